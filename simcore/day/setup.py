"""Everything that a day needs before its clock starts."""

import math
from collections.abc import Callable

from demand.schedule import Schedule
from planning.baselines.central import Central
from planning.baselines.first_come import FirstComeFirstServed
from planning.baselines.tfmp import Tfmp
from planning.coplan.planner import FairCoPlan
from planning.errors import InputError
from planning.limits import MAX_HORIZON
from planning.milp.model import Limits
from planning.milp.solver import Solver
from planning.rounds.round import Planner
from planning.sky.airspace import FOREVER, Airspace, Restriction
from planning.sky.cost import DelayCost
from simcore.behaviour.dispatch import Dispatcher
from simcore.behaviour.dispatchers import DISPATCHERS
from simcore.behaviour.operators import proposers
from simcore.behaviour.policies import POLICIES
from simcore.behaviour.resubmission import Policy
from simcore.day.bookings import RequestRules, crossing_steps
from simcore.day.forks import refuse_hanging_fork
from simcore.inputs.loading import load_inputs
from simcore.inputs.memo import Memo
from simcore.inputs.trips.drawn import DemandModel
from simcore.plugins.loading import create
from simcore.plugins.watch import watch_new_day
from simcore.scenario.keys import Scenario
from simcore.scenario.streams import Source, Streams

PLANNERS: dict[str, Callable[..., Planner]] = {
    "fair-coplan": FairCoPlan,
    "coplan": FairCoPlan,
    "tfmp": Tfmp,
    "fcfs": FirstComeFirstServed,
    "central": Central,
}


class Day:
    """A scenario's files read and its plug-ins loaded. Building one checks the whole scenario.

    `airspace` has what is known all along, and `restrictions` the surprises too.
    """

    def __init__(
        self, scenario: Scenario, memo: Memo | None = None, *, for_fleet: bool = False
    ) -> None:
        refuse_hanging_fork()
        self.scenario = scenario
        self.watch = watch_new_day()
        self.warnings = _speed_warnings(scenario)
        model = scenario.demand.model
        self.inputs = load_inputs(
            scenario.airspace,
            # A model draws for each day, so only the time of the demand is read here.
            scenario.demand.model_copy(update={} if model is None else {"rate": 0.0}),
            step_minutes=scenario.step_minutes,
            hours=scenario.hours,
            for_fleet=for_fleet or bool(scenario.fleets),
            memo=memo,
        )
        self.warnings += self.inputs.warnings
        self.streams = Streams(scenario.seed, scenario.replication)
        caps = self.inputs.airspace.restrictions
        self.airspace = self.inputs.airspace.under([c for c in caps if c.known_step == -FOREVER])
        self.restrictions = [*caps, *self._random_closures()]
        self.model: DemandModel | None = None
        if model is not None:
            parameters = scenario.demand.parameters
            self.model = create(model, parameters, built_in={}, method="draw", key="demand.model")
        self.cost = DelayCost(scenario.planner.alpha)
        self.rules = RequestRules(scenario, self.airspace, self.streams, self.cost)
        limits = Limits(scenario.planner.node_limit, scenario.planner.time_limit_seconds)
        self.solver = Solver(scenario.planner.solver, limits)
        self.proposers = proposers(scenario.operators, self.streams)
        self.planner: Planner = create(
            scenario.planner.method,
            {} if scenario.planner.is_built_in else scenario.planner.parameters,
            built_in=PLANNERS,
            method="plan",
            key="planner.method",
        )
        if scenario.planner.is_built_in and scenario.planner.parameters:
            self.warnings.append(
                f"planner.parameters has no effect on {scenario.planner.method}. "
                "It is for a planner of your own."
            )
        planner = scenario.planner
        if planner.fairness != "range" and planner.is_built_in and not planner.effective_gamma:
            self.warnings.append(
                f'planner.fairness = "{planner.fairness}" has no effect on {planner.method} here. '
                "It is for fair-coplan, with a gamma above 0."
            )
        self.policy_random = self.streams.generator(Source.POLICY)
        self.policy: Policy = create(
            scenario.resubmission.policy,
            scenario.resubmission.parameters,
            built_in=POLICIES,
            method="decide",
            key="resubmission.policy",
        )
        self.dispatchers: dict[str | None, Dispatcher] = {
            owner: create(
                scenario.fleet.dispatcher,
                scenario.fleet.parameters,
                built_in=DISPATCHERS,
                method="dispatch",
                key="fleet.dispatcher",
            )
            for owner in scenario.fleets
        }
        self.warnings += _fleet_warnings(scenario, self.airspace)
        self.warnings += dict.fromkeys(self.watch.warnings)

    def _random_closures(self) -> list[Restriction]:
        """A Poisson process over the time of the demand. Each shuts from the next step on.

        It runs from a schedule's own beginning, so a later start meets the same closures.
        """
        settings, requests = self.scenario.disruptions, self.inputs.requests
        window, span = requests.window, isinstance(requests, Schedule) and requests.span
        random, closures = self.streams.generator(Source.CLOSURES), []
        time = min(window.begin, span[0]) if span else window.begin
        step_minutes = self.scenario.step_minutes
        while rate := settings.closures_per_hour:
            time += random.exponential(60 / rate / step_minutes)
            if time >= window.end:
                break
            port = self.airspace.sector_count + int(random.integers(len(self.airspace.vertiports)))
            first = math.ceil(time)
            steps = max(1, steps_within(settings.closure_minutes, random.random(), step_minutes))
            if time >= window.begin:
                closures.append(Restriction(port, first, first + steps - 1, 0, known_step=first))
        return closures


def steps_within(minutes: float | list[float], share: float, step_minutes: float) -> int:
    """A fixed time, or the one this share of the way through a range, rounded up to whole steps."""
    shortest, longest = minutes if isinstance(minutes, list) else (minutes, minutes)
    return math.ceil((shortest + share * (longest - shortest)) / step_minutes - 1e-9)


def whole_steps_in(minutes: float, step_minutes: float) -> int:
    """The steps that fit in a limit on time, so rounded down."""
    return math.floor(minutes / step_minutes + 1e-9)


def _speed_warnings(scenario: Scenario) -> list[str]:
    exact, speed = crossing_steps(scenario), scenario.airspace.cruise_kmh
    if exact > MAX_HORIZON / 4:
        raise InputError(
            f"airspace.cruise_kmh = {speed:g} needs {exact:,.0f} steps to cross one cell. "
            "Raise it or step_minutes, or lower airspace.cell_km."
        )
    share = exact / math.ceil(exact - 1e-9)
    if speed is None or share > 0.95:
        return []
    return [
        f"Flights cross a cell in whole steps, so they fly at {speed * share:.3g} km/h, not at "
        f"airspace.cruise_kmh = {speed:g}. Shorter steps or larger cells would come closer."
    ]


def _fleet_warnings(scenario: Scenario, airspace: Airspace) -> list[str]:
    """Idle keys are not refused, since a study may compare a fleet with none."""
    keys = scenario.fleet.model_dump(exclude_defaults=True)
    if not scenario.fleets:
        return [f"fleet.{key} has no effect without fleet.aircraft." for key in keys]
    warnings = []
    if "charge_minutes" in keys and "battery_minutes" not in keys:
        warnings.append("fleet.charge_minutes has no effect without fleet.battery_minutes.")
    fleet = scenario.fleet
    if fleet.seats > 1 and fleet.pool_minutes > (fleet.patience_minutes or fleet.pool_minutes):
        warnings.append(
            "fleet.pool_minutes is longer than fleet.patience_minutes, so the first passenger "
            "gives up unless others fill the aircraft."
        )
    listed = [port.aircraft for port in airspace.vertiports if port.aircraft is not None]
    if listed and (size := sum(scenario.fleets.values())) != sum(listed):
        how = "in those proportions" if any(listed) else "evenly"
        warnings.append(
            f"The vertiports list {sum(listed):,} aircraft, and the scenario has {size:,}. "
            f"Those {size:,} are placed {how}."
        )
    return warnings
