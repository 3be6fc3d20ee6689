"""The public API. docs/python.md lists it, and what it does not list may change."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from analysis.checks.verify import verify as verify
    from analysis.measures.summary import summarise as summarise
    from analysis.report.writing import write_report as write_report
    from analysis.saved.files import ResultsError as ResultsError
    from analysis.saved.run import Run as Run
    from analysis.saved.run import load_run as load_run
    from analysis.saved.study import Study as Study
    from analysis.saved.study import load_study as load_study
    from analysis.studies.capacity import Capacity as Capacity
    from planning.errors import InputError as InputError
    from planning.routing.options import Options as Options
    from planning.sky.flights import Plan as Plan
    from simcore.behaviour.operators import Objective as Objective
    from simcore.behaviour.resubmission import Failure as Failure
    from simcore.behaviour.resubmission import GiveUp as GiveUp
    from simcore.behaviour.resubmission import Policy as Policy
    from simcore.behaviour.resubmission import Retry as Retry
    from simcore.capacity.search import find_capacity as find_capacity
    from simcore.day.saving import save_run as save_run
    from simcore.day.simulation import simulate as simulate
    from simcore.day.single_round import plan_round as plan_round
    from simcore.scenario.keys import Scenario as Scenario
    from simcore.scenario.loading import load_scenario as load_scenario
    from simcore.study.runner import run_study as run_study

# Imported on first use, so that `faircoplan --help` loads no solver and no Polars.
_HOMES = {
    "Capacity": "analysis.studies.capacity",
    "Failure": "simcore.behaviour.resubmission",
    "GiveUp": "simcore.behaviour.resubmission",
    "InputError": "planning.errors",
    "Objective": "simcore.behaviour.operators",
    "Options": "planning.routing.options",
    "Plan": "planning.sky.flights",
    "Policy": "simcore.behaviour.resubmission",
    "ResultsError": "analysis.saved.files",
    "Retry": "simcore.behaviour.resubmission",
    "Run": "analysis.saved.run",
    "Scenario": "simcore.scenario.keys",
    "Study": "analysis.saved.study",
    "find_capacity": "simcore.capacity.search",
    "load_run": "analysis.saved.run",
    "load_scenario": "simcore.scenario.loading",
    "load_study": "analysis.saved.study",
    "plan_round": "simcore.day.single_round",
    "run_study": "simcore.study.runner",
    "save_run": "simcore.day.saving",
    "simulate": "simcore.day.simulation",
    "summarise": "analysis.measures.summary",
    "verify": "analysis.checks.verify",
    "write_report": "analysis.report.writing",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'simcore' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
