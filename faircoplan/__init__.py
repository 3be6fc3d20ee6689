"""Simulate negotiated, fair flight planning for Urban Air Mobility.

    import faircoplan

    run = faircoplan.simulate(faircoplan.load_scenario(overrides={"demand.rate": 50}))
    faircoplan.summarise(run)

The names here, in `faircoplan.plots` and in `faircoplan.learning` are the public API. They keep
working in later versions.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from faircoplan import _packages

if TYPE_CHECKING:
    from analysis.checks.verify import verify as verify
    from analysis.measures.causes import delay_by_place as delay_by_place
    from analysis.measures.delay import delay_by as delay_by
    from analysis.measures.delay import delays as delays
    from analysis.measures.delay import failure_causes as failure_causes
    from analysis.measures.equity import order_changes as order_changes
    from analysis.measures.fleet import aircraft_days as aircraft_days
    from analysis.measures.fleet import stands as stands
    from analysis.measures.ground import ground_use as ground_use
    from analysis.measures.load import queue_over_time as queue_over_time
    from analysis.measures.load import resource_use as resource_use
    from analysis.measures.resilience import recoveries as recoveries
    from analysis.measures.safety import crowding as crowding
    from analysis.measures.summary import summarise as summarise
    from analysis.saved.files import ResultsError as ResultsError
    from analysis.saved.run import Run as Run
    from analysis.saved.run import load_run as load_run
    from analysis.saved.study import Study as Study
    from analysis.saved.study import load_study as load_study
    from analysis.studies.capacity import Capacity as Capacity
    from faircoplan import learning as learning
    from faircoplan import plots as plots
    from faircoplan._report import write_report as write_report
    from planning.baselines.central import Central as Central
    from planning.baselines.first_come import FirstComeFirstServed as FirstComeFirstServed
    from planning.baselines.tfmp import Tfmp as Tfmp
    from planning.coplan.planner import FairCoPlan as FairCoPlan
    from planning.errors import InputError as InputError
    from planning.rounds.round import Planner as Planner
    from planning.rounds.round import Round as Round
    from planning.routing.options import Options as Options
    from planning.sky.flights import Plan as Plan
    from planning.sky.flights import Request as Request
    from simcore.behaviour.dispatch import Dispatcher as Dispatcher
    from simcore.behaviour.dispatch import Fleet as Fleet
    from simcore.behaviour.operators import Objective as Objective
    from simcore.behaviour.resubmission import Failure as Failure
    from simcore.behaviour.resubmission import GiveUp as GiveUp
    from simcore.behaviour.resubmission import Policy as Policy
    from simcore.behaviour.resubmission import Retry as Retry
    from simcore.capacity.search import find_capacity as find_capacity
    from simcore.day.fleet.least import least_fleet as least_fleet
    from simcore.day.saving import save_run as save_run
    from simcore.day.simulation import Simulation as Simulation
    from simcore.day.simulation import simulate as simulate
    from simcore.day.single_round import plan_round as plan_round
    from simcore.inputs.backdrop import read_backdrop as read_backdrop
    from simcore.inputs.trips.drawn import DemandModel as DemandModel
    from simcore.scenario.keys import Scenario as Scenario
    from simcore.scenario_file import load_scenario as load_scenario
    from simcore.study.runner import run_study as run_study

__version__ = (_packages.HOME / "simcore" / "VERSION").read_text().strip()

# Imported on first use, so that `faircoplan --help` loads no solver and no Polars.
_HOMES = {
    "Capacity": "analysis.studies.capacity",
    "Central": "planning.baselines.central",
    "DemandModel": "simcore.inputs.trips.drawn",
    "Dispatcher": "simcore.behaviour.dispatch",
    "Failure": "simcore.behaviour.resubmission",
    "FairCoPlan": "planning.coplan.planner",
    "FirstComeFirstServed": "planning.baselines.first_come",
    "Fleet": "simcore.behaviour.dispatch",
    "GiveUp": "simcore.behaviour.resubmission",
    "InputError": "planning.errors",
    "Objective": "simcore.behaviour.operators",
    "Options": "planning.routing.options",
    "Plan": "planning.sky.flights",
    "Planner": "planning.rounds.round",
    "Policy": "simcore.behaviour.resubmission",
    "Request": "planning.sky.flights",
    "ResultsError": "analysis.saved.files",
    "Retry": "simcore.behaviour.resubmission",
    "Round": "planning.rounds.round",
    "Run": "analysis.saved.run",
    "Scenario": "simcore.scenario.keys",
    "Simulation": "simcore.day.simulation",
    "Study": "analysis.saved.study",
    "Tfmp": "planning.baselines.tfmp",
    "aircraft_days": "analysis.measures.fleet",
    "crowding": "analysis.measures.safety",
    "delay_by": "analysis.measures.delay",
    "delay_by_place": "analysis.measures.causes",
    "delays": "analysis.measures.delay",
    "failure_causes": "analysis.measures.delay",
    "find_capacity": "simcore.capacity.search",
    "least_fleet": "simcore.day.fleet.least",
    "load_run": "analysis.saved.run",
    "load_scenario": "simcore.scenario_file",
    "load_study": "analysis.saved.study",
    "order_changes": "analysis.measures.equity",
    "plan_round": "simcore.day.single_round",
    "queue_over_time": "analysis.measures.load",
    "read_backdrop": "simcore.inputs.backdrop",
    "recoveries": "analysis.measures.resilience",
    "resource_use": "analysis.measures.load",
    "run_study": "simcore.study.runner",
    "save_run": "simcore.day.saving",
    "simulate": "simcore.day.simulation",
    "ground_use": "analysis.measures.ground",
    "stands": "analysis.measures.fleet",
    "summarise": "analysis.measures.summary",
    "verify": "analysis.checks.verify",
    "write_report": "faircoplan._report",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name in ("plots", "learning"):
        return import_module(f"faircoplan.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'faircoplan' has no attribute {name!r}")
    # Reading results needs only `analysis`, so a user's own `demand` need not clash with it.
    _packages.claim(*["analysis"] if _HOMES[name].startswith(("analysis", "faircoplan")) else [])
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "plots", "__version__"]


_packages.claim_name_of_script()
