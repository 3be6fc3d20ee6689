"""Everything that a day needs before its clock starts."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from demand.inputs import Inputs, load_inputs
from demand.trips import Trip
from planning.baselines.central import Central
from planning.baselines.first_come import FirstComeFirstServed
from planning.baselines.tfmp import Tfmp
from planning.coplan.planner import FairCoPlan
from planning.errors import InputError
from planning.fleet.hindsight import hindsight_floor
from planning.limits import MAX_HORIZON
from planning.milp.model import Limits
from planning.milp.solver import Solver
from planning.rounds.round import Planner
from planning.sky.airspace import FOREVER
from planning.sky.cost import DelayCost
from simcore.behaviour.operators import proposers
from simcore.behaviour.policies import POLICIES
from simcore.behaviour.resubmission import Policy
from simcore.day.bookings import PAPER_HORIZON, Booking, RequestRules, crossing_steps
from simcore.scenario.keys import Scenario
from simcore.scenario.plugins import create
from simcore.scenario.streams import Source, Streams
from simcore.scenario.watch import watch_new_day

DEFAULT_OPERATOR = "default"
PLANNERS: dict[str, Callable[..., Planner]] = {
    "fair-coplan": FairCoPlan,
    "coplan": FairCoPlan,
    "tfmp": Tfmp,
    "fcfs": FirstComeFirstServed,
    "central": Central,
}


class Day:
    """A scenario's files read and its plug-ins loaded. Building one checks the whole scenario."""

    def __init__(self, scenario: Scenario, inputs: Inputs | None = None) -> None:
        self.scenario = scenario
        self.watch = watch_new_day()
        self.warnings = _speed_warnings(scenario)
        self.inputs = inputs or load_inputs(
            scenario.airspace,
            scenario.demand,
            step_minutes=scenario.step_minutes,
            hours=scenario.hours,
        )
        self.warnings += self.inputs.warnings
        self.airspace = self.inputs.airspace
        self.streams = Streams(scenario.seed, scenario.replication)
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
        self.policy_random = self.streams.generator(Source.POLICY)
        self.policy: Policy = create(
            scenario.resubmission.policy,
            scenario.resubmission.parameters,
            built_in=POLICIES,
            method="decide",
            key="resubmission.policy",
        )

    def draw_demand(self) -> "Demand":
        return self.book(self.inputs.sources(partial(self.streams.generator, Source.DEMAND)))

    def book(self, sources: Sequence[Sequence[Trip]]) -> "Demand":
        """Number the trips in order of asking, and give each its operator and its arrival."""
        trips = [(source, trip) for source, listed in enumerate(sources) for trip in listed]
        trips.sort(key=lambda entry: entry[1].submitted)
        by_share = self._draw_operators(len(trips))
        bookings: list[list[Booking]] = [[] for _ in sources]
        # Copies are numbered last, so that flooding leaves every real flight's dwell as it was.
        next_copy = len(trips)
        for flight, (source, trip) in enumerate(trips):
            operator = trip.operator or by_share[flight]
            bookings[source].append(self.rules.book(flight, flight, operator, trip))
            if settings := self.scenario.operators.get(operator):
                for copy in range(1, settings.copies + 1):
                    later = _later(trip, copy * settings.copy_spacing)
                    bookings[source].append(self.rules.book(next_copy, flight, operator, later))
                    next_copy += 1
        return Demand.of(bookings, self)

    def hindsight_floor(self, demand: "Demand") -> float | None:
        """No planner that flies every flyable trip has a lower mean TDC from the first request."""
        bookings = (booking for source in demand.sources for booking in source)
        requests = [
            self.rules.request(b) for b in bookings if not b.refusal and b.flight == b.original
        ]
        floor = hindsight_floor(self.airspace, requests, self.cost.alpha, self.solver)
        return floor / len(requests) if requests else None

    def _draw_operators(self, count: int) -> list[str]:
        operators = self.scenario.operators
        if not operators:
            return [DEFAULT_OPERATOR] * count
        names = sorted(operators)
        edges = np.cumsum([operators[name].share for name in names])
        draws = self.streams.generator(Source.OPERATOR_SHARES).random(count) * edges[-1]
        return [names[index] for index in np.searchsorted(edges, draws, side="right")]


@dataclass(frozen=True)
class Demand:
    """The day's bookings, source by source, the horizon that holds them, and the last round."""

    sources: list[list[Booking]]
    count: int
    horizon: int
    last_round: int
    warnings: list[str]

    @classmethod
    def of(cls, sources: list[list[Booking]], day: Day) -> "Demand":
        scenario = day.scenario
        everyone = [booking for source in sources for booking in source]
        flyable = [(b.trip, b.arrival) for b in everyone if b.arrival is not None and not b.refusal]
        longest = max((arrival - trip.departure for trip, arrival in flyable), default=0)
        needed = longest + scenario.demand.flexibility + 1
        warnings = []
        if moved := sum(trip.arrival not in (None, arrival) for trip, arrival in flyable):
            warnings.append(
                f"{moved} requests asked to arrive sooner than their fastest trip allows. "
                "Their arrivals were moved to it."
            )
        flying = {booking.operator for booking in everyone}
        if everyone and (idle := sorted(scenario.operators.keys() - flying)):
            warnings.append(f"These operators have no flights: {', '.join(idle)}.")
        return cls(
            sources,
            count=len(everyone),
            horizon=scenario.planner.horizon or max(PAPER_HORIZON, needed),
            last_round=_last_round(day, max((trip.departure for trip, _ in flyable), default=0)),
            warnings=warnings,
        )


def _last_round(day: Day, last_departure: int) -> int:
    """`drain_hours` after demand has ended and restrictions have stopped changing."""
    ends = (step for cap in day.airspace.restrictions for step in (cap.first_step, cap.last_step))
    calm = max(day.inputs.end_step, last_departure - 1, *(step for step in ends if step < FOREVER))
    return calm + math.floor(day.scenario.drain_hours * 60 / day.scenario.step_minutes + 1e-9)


def _later(trip: Trip, steps: int) -> Trip:
    arrival = None if trip.arrival is None else trip.arrival + steps
    return replace(trip, departure=trip.departure + steps, arrival=arrival)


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
