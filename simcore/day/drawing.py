"""A day's demand: its trips drawn, numbered, and given their operators and arrivals."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from analysis.tables.endings import Ending
from demand.schedule import Schedule
from demand.trips import Trip
from planning.errors import InputError
from planning.joint_routing.hindsight import hindsight_floor
from planning.limits import MAX_FLEXIBILITY, MAX_HORIZON, MAX_REQUESTS
from planning.milp.solver import Solver
from simcore.day.bookings import PAPER_HORIZON, Booking, RequestRules
from simcore.day.clock import steps_within
from simcore.day.problem import Problem
from simcore.inputs.trips.drawn import DemandModel, read_drawn
from simcore.plugins.loading import blamed_on, describe
from simcore.scenario.keys import OperatorSettings
from simcore.scenario.streams import Source

DEFAULT_OPERATOR = "default"


@dataclass(frozen=True)
class Demand:
    """The day's bookings, source by source in order of asking, and the horizon that holds them."""

    sources: list[list[Booking]]
    count: int
    horizon: int
    last_departure: int
    warnings: list[str]

    @property
    def trips(self) -> list[Booking]:
        return [each for source in self.sources for each in source if each.flight == each.original]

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


def draw_demand(problem: Problem, model: DemandModel | None = None) -> Demand:
    """`model` is the day's own instance of `demand.model`, if that is set."""
    if model is None:
        sources = problem.inputs.sources(partial(problem.streams.generator, Source.DEMAND))
        warnings: list[str] = []
    else:
        sources, warnings = _modelled(problem, model)
    # A trip asks a period ahead, not just a step, so that a round comes before its departure.
    demand = book(problem, sources, more_lead=problem.scenario.period - 1)
    return replace(demand, warnings=[*warnings, *demand.warnings])


def book(problem: Problem, sources: Sequence[Sequence[Trip]], more_lead: int = 0) -> Demand:
    """Number the trips in order of asking, and give each its operator and its arrival."""
    trips = [(source, trip) for source, listed in enumerate(sources) for trip in listed]
    trips.sort(key=lambda entry: entry[1].submitted)
    numbers = [trip.draw_number(flight) for flight, (_, trip) in enumerate(trips)]
    by_share, plain = _draw_operators(problem, numbers), OperatorSettings()
    bookings: list[list[Booking]] = [[] for _ in sources]
    # Copies are numbered last, so that flooding leaves every real flight's dwell as it was.
    next_copy, rules = len(trips), RequestRules(problem)
    for flight, (source, trip) in enumerate(trips):
        operator = trip.operator or by_share[flight]
        settings = problem.scenario.operators.get(operator, plain)
        if settings.lead_minutes is not None:
            (share,) = problem.streams.shares(Source.LEADS, numbers[flight], 1)
            trip = trip.with_lead(
                steps_within(settings.lead_minutes, share, problem.scenario.step_minutes)
            )
        if more_lead:
            trip = trip.with_lead(trip.lead + more_lead)
        priority = settings.priority if trip.priority is None else trip.priority
        booking = Booking(flight, flight, operator, priority, trip)
        bookings[source].append(rules.checked(booking))
        for copy in range(1, settings.copies + 1):
            later = trip.later(copy * settings.copy_spacing)
            bookings[source].append(rules.checked(booking._replace(flight=next_copy, trip=later)))
            next_copy += 1
    return _demand_of(problem, [sorted(each, key=lambda b: b.trip.submitted) for each in bookings])


def _modelled(problem: Problem, model: DemandModel) -> tuple[list[list[Trip]], list[str]]:
    """At a `scale` of 2.5, three independent draws, of which the last keeps half its trips."""
    settings, window, airspace = (
        problem.scenario.demand,
        problem.inputs.requests.window,
        problem.airspace,
    )
    ports = {port.name: airspace.vertiport(port.name) for port in airspace.vertiports}
    sources, outside, unknown = [], 0, set[str]()
    for number in range(math.ceil(settings.scale)):
        random = problem.streams.generator(Source.DEMAND_MODEL, number)
        with blamed_on(f"demand.model = {describe(settings.model)!r} failed"):
            flights, others = read_drawn(
                model.draw(list(ports), 60 * window.hours, random),
                ports,
                window,
                for_fleet=problem.inputs.for_fleet,
            )
        inside = flights[
            (window.begin <= flights["departure"]) & (flights["departure"] <= window.end)
        ]
        if not number and (expected := len(inside) * settings.scale) > MAX_REQUESTS:
            raise InputError(
                f"This demand is about {expected:,.0f} requests, over the limit of "
                f"{MAX_REQUESTS:,}. Lower demand.scale."
            )
        outside, unknown = outside + len(flights) - len(inside), unknown | others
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


def _stream_of_draw(problem: Problem, number: int, use: int) -> np.random.Generator:
    return problem.streams.generator(Source.DEMAND, 8 * number + use)


def _draw_operators(problem: Problem, numbers: list[int]) -> list[str]:
    operators = problem.scenario.operators
    if not operators:
        return [DEFAULT_OPERATOR] * len(numbers)
    names = sorted(operators)
    edges = np.cumsum([operators[name].share for name in names])
    shares = problem.streams.generator(Source.OPERATOR_SHARES).random(max(numbers, default=0) + 1)
    draws = shares[numbers] * edges[-1]
    return [names[index] for index in np.searchsorted(edges, draws, side="right")]


def _demand_of(problem: Problem, sources: list[list[Booking]]) -> Demand:
    scenario = problem.scenario
    everyone = [booking for source in sources for booking in source]
    flyable = [(b.trip, b.arrival) for b in everyone if b.arrival is not None and not b.refusal]
    longest = max((arrival - trip.departure for trip, arrival in flyable), default=0)
    needed = longest + scenario.flexibility + scenario.period
    usual = min(PAPER_HORIZON * scenario.period, MAX_HORIZON)
    warnings = []
    if moved := sum(trip.arrival not in (None, arrival) for trip, arrival in flyable):
        warnings.append(
            f"{moved} requests asked to arrive sooner than their fastest trip allows. "
            "Their arrivals were moved to it."
        )
    flying = {booking.operator for booking in everyone}
    if everyone and (idle := sorted(scenario.operators.keys() - flying)):
        warnings.append(f"These operators have no flights: {', '.join(idle)}.")
    if scenario.planner.fair_between == "operators" and len(flying | {*scenario.operators}) == 1:
        warnings.append(
            'planner.fair_between = "operators" has no effect, since there is only one operator. '
            'Name some under [operators], or use "origins" or "pairs".'
        )
    return Demand(
        sources,
        count=len(everyone),
        horizon=scenario.planner.horizon or max(usual, needed),
        last_departure=max((trip.departure for trip, _ in flyable), default=0),
        warnings=warnings,
    )
