"""A day's demand: its trips drawn, numbered, and given their operators and arrivals."""

import math
from bisect import bisect_right
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from analysis.tables.endings import Ending
from demand.schedule import Flights, Schedule
from demand.trips import Trip
from planning.joint_routing.hindsight import hindsight_floor
from planning.limits import MAX_FLEXIBILITY, MAX_HORIZON
from planning.milp.solver import Solver
from simcore.day.bookings import PAPER_HORIZON, Booking, RequestRules
from simcore.day.clock import steps_within
from simcore.day.problem import Problem, refuse_too_many
from simcore.inputs.trips.drawn import DemandModel, read_drawn
from simcore.plugins.loading import blamed_on, describe
from simcore.scenario.keys import Scenario
from simcore.scenario.streams import Source
from simcore.scenario.tables import AircraftType, OperatorSettings

DEFAULT_OPERATOR = "default"
_AFTER_ALL_TRIPS = 2**48


@dataclass(frozen=True)
class Demand:
    """The day's bookings, source by source in order of asking.

    `horizons` has each moment at which a request makes the horizon grow, and what it grows to.
    """

    sources: list[list[Booking]]
    count: int
    trip_count: int
    horizons: list[tuple[float, int]]
    last_departure: int
    warnings: list[str]

    @property
    def trips(self) -> list[Booking]:
        return [each for source in self.sources for each in source if each.flight == each.original]

    def horizon_at(self, time: float) -> int:
        """It holds every request so far, and owes nothing to those that come later."""
        return self.horizons[bisect_right(self.horizons, (time, math.inf)) - 1][1]

    def lasting_number(self, flight: int) -> int:
        """Copies and empty flights come after all trips, whose count must decide nothing."""
        return flight if flight < self.trip_count else _AFTER_ALL_TRIPS + flight - self.trip_count

    def hindsight_floor(
        self, problem: Problem, solver: Solver, warn: Callable[[str], None]
    ) -> float | None:
        """No planner that flies every flyable trip has a lower mean TDC from the first request."""
        rules = RequestRules(problem)
        requests = [rules.request(trip) for trip in self.trips if not trip.refusal]
        at_the_latest = (each.later(MAX_FLEXIBILITY + len(each.steps)) for each in requests)
        if problem.restrictions.held and any(
            isinstance(rules.flyable(r), Ending) for r in at_the_latest
        ):
            warn(
                "This day has no floor. A place closes for good while trips may still need it, so "
                "no planner may be able to fly them all. Give that restriction an end."
            )
            return None
        floor = hindsight_floor(problem.airspace, requests, problem.cost.alpha, solver)
        return floor / len(requests) if requests else None


def draw_trips(problem: Problem, model: DemandModel | None) -> tuple[list[list[Trip]], list[str]]:
    """Each source's trips, and any warnings. `model` is the day's own instance, if there is one."""
    if model is None:
        return problem.inputs.sources(partial(problem.streams.generator, Source.DEMAND)), []
    return _modelled(problem, model)


def draw_demand(problem: Problem, model: DemandModel | None = None) -> Demand:
    sources, warnings = draw_trips(problem, model)
    # A trip asks a period ahead, not just a step, so that a round comes before its departure.
    demand = book(problem, sources, more_lead=problem.scenario.period - 1)
    return replace(demand, warnings=[*warnings, *demand.warnings])


def book(problem: Problem, sources: Sequence[Sequence[Trip]], more_lead: int | None) -> Demand:
    """Number the trips in order of asking, and give each its operator, type and arrival.

    Each gets its operator's lead time and `more_lead`. With None, they keep their times.
    """
    trips = [(source, trip) for source, listed in enumerate(sources) for trip in listed]
    trips.sort(key=lambda entry: entry[1].submitted)
    numbers = [trip.draw_number(flight) for flight, (_, trip) in enumerate(trips)]
    scenario, plain = problem.scenario, OperatorSettings()
    operators = _by_share(problem, Source.OPERATOR_SHARES, scenario.operators, numbers)
    types = _by_share(problem, Source.AIRCRAFT_TYPES, scenario.aircraft_types, numbers)
    bookings: list[list[Booking]] = [[] for _ in sources]
    # Copies are numbered last, so that flooding leaves every real flight's dwell as it was.
    next_copy, rules = len(trips), RequestRules(problem)
    for flight, (source, trip) in enumerate(trips):
        operator = trip.operator or (operators[flight] if operators else DEFAULT_OPERATOR)
        settings = problem.scenario.operators.get(operator, plain)
        if settings.lead_minutes is not None and more_lead is not None:
            (share,) = problem.streams.shares(Source.LEADS, numbers[flight], 1)
            trip = trip.with_lead(
                steps_within(settings.lead_minutes, share, problem.scenario.step_minutes)
            )
        if more_lead:
            trip = trip.with_lead(trip.lead + more_lead)
        priority = settings.priority if trip.priority is None else trip.priority
        kind = trip.aircraft_type or (types[flight] if types else "")
        booking = Booking(flight, flight, operator, priority, trip, aircraft_type=kind)
        bookings[source].append(rules.checked(booking))
        for copy in range(1, settings.copies + 1):
            later = trip.later(copy * settings.copy_spacing)
            bookings[source].append(rules.checked(booking._replace(flight=next_copy, trip=later)))
            next_copy += 1
    return _demand_of(problem, [sorted(each, key=lambda b: b.trip.submitted) for each in bookings])


def _modelled(problem: Problem, model: DemandModel) -> tuple[list[list[Trip]], list[str]]:
    """At a `scale` of 2.5, three independent draws, of which the last keeps half its trips."""
    settings, window = problem.scenario.demand, problem.inputs.requests.window
    sources, outside, unknown = [], 0, set[str]()
    for number in range(math.ceil(settings.scale)):
        random = problem.streams.generator(Source.DEMAND_MODEL, number)
        inside, left_out, others = draw_from(problem, model, random)
        if not number:
            people = int(inside["passengers"].sum()) * settings.scale
            refuse_too_many(problem.scenario, len(inside) * settings.scale, people)
        outside, unknown = outside + left_out, unknown | others
        in_order = inside[inside["departure"].argsort(kind="stable")]
        kept = min(1.0, settings.scale - number)
        schedule = Schedule(in_order, window, kept, settings.lead_minutes)
        sources += schedule.sources(partial(_stream_of_draw, problem, number))
    warnings = []
    if outside:
        warnings.append(
            f"demand.model drew {outside:,} departures outside 0 to {60 * window.hours:g} minutes, "
            "which are left out. To fly later ones, raise hours."
        )
    if unknown:
        warnings.append(
            f"demand.model gave columns that are not used: {', '.join(sorted(unknown))}."
        )
    return sources, warnings


def draw_from(
    problem: Problem, model: DemandModel, random: np.random.Generator
) -> tuple[Flights, int, set[str]]:
    """One draw's flights in the time of the demand, how many others it had, and unknown columns."""
    window, airspace = problem.inputs.requests.window, problem.airspace
    ports = {port.name: airspace.vertiport(port.name) for port in airspace.vertiports}
    with blamed_on(f"demand.model = {describe(problem.scenario.demand.model)!r} failed"):
        drawn = model.draw(list(ports), 60 * window.hours, random)
        types, for_fleet = problem.scenario.aircraft_types, problem.inputs.for_fleet
        flights, others = read_drawn(drawn, ports, window, types, for_fleet=for_fleet)
    inside = flights[(window.begin <= flights["departure"]) & (flights["departure"] <= window.end)]
    return inside, len(flights) - len(inside), others


def _stream_of_draw(problem: Problem, number: int, use: int) -> np.random.Generator:
    return problem.streams.generator(Source.DEMAND, 8 * number + use)


def _by_share(
    problem: Problem,
    source: Source,
    tables: Mapping[str, OperatorSettings | AircraftType],
    numbers: list[int],
) -> list[str]:
    """One table's name for each of these trips, unless there are no tables."""
    if not (names := sorted(tables)):
        return []
    edges = np.cumsum([tables[name].share for name in names])
    shares = problem.streams.generator(source).random(max(numbers, default=0) + 1)
    draws = shares[numbers] * edges[-1]
    return [names[index] for index in np.searchsorted(edges, draws, side="right")]


def _demand_of(problem: Problem, sources: list[list[Booking]]) -> Demand:
    scenario = problem.scenario
    everyone = [booking for source in sources for booking in source]
    flyable = [(b.trip, b.arrival) for b in everyone if b.arrival is not None and not b.refusal]
    warnings = []
    if moved := sum(trip.arrival not in (None, arrival) for trip, arrival in flyable):
        warnings.append(
            f"{moved} requests asked to arrive sooner than their fastest trip allows. "
            "Their arrivals were moved to it."
        )
    flying = {booking.operator for booking in everyone}
    if everyone and (idle := sorted(scenario.operators.keys() - flying)):
        warnings.append(f"These operators have no flights: {', '.join(idle)}.")
    between = {stage.planner.fair_between for _, stage in scenario.stages}
    if "operators" in between and len(flying | {*scenario.operators}) == 1:
        warnings.append(
            'planner.fair_between = "operators" has no effect, since there is only one operator. '
            'Name some under [operators], or use "origins" or "pairs".'
        )
    if "aircraft_types" in between and len(scenario.aircraft_types) < 2:
        warnings.append(
            'planner.fair_between = "aircraft_types" has no effect with fewer than two types. '
            "Name them under [aircraft_types]."
        )
    typed = (each for each in everyone if each.aircraft_type and not each.refusal)
    trips = {(each.aircraft_type, each.trip.origin, each.trip.destination) for each in typed}
    if problem.fleets.aircraft:  # A party that names no type may go in any of its fleet's.
        flying = {each.aircraft_type for each in problem.fleets.aircraft}
        trips |= {(kind, origin, end) for _, origin, end in trips for kind in flying}
    warnings += problem.true_times.warnings(trips)
    return Demand(
        sources,
        count=len(everyone),
        trip_count=sum(booking.flight == booking.original for booking in everyone),
        horizons=_horizons(scenario, flyable),
        last_departure=max((trip.departure for trip, _ in flyable), default=0),
        warnings=warnings,
    )


def _horizons(scenario: Scenario, flyable: list[tuple[Trip, int]]) -> list[tuple[float, int]]:
    if scenario.planner.horizon:
        return [(-math.inf, scenario.planner.horizon)]
    horizons = [(-math.inf, min(PAPER_HORIZON * scenario.period, MAX_HORIZON))]
    beyond_the_trip = scenario.flexibility + scenario.period
    for trip, arrival in sorted(flyable, key=lambda each: each[0].submitted):
        if (needed := arrival - trip.departure + beyond_the_trip) > horizons[-1][1]:
            horizons.append((trip.submitted, needed))
    return horizons
