"""Step 1's MILP: share out the choices at vertiports and in terminal sectors."""

from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from planning.milp.model import Model, Objective, Terms, total
from planning.milp.solver import Solver
from planning.sky.airspace import Airspace
from planning.sky.bitsets import Bitset, members
from planning.sky.database import FlightDatabase
from planning.sky.flights import Request, SlotStep

Choice: TypeAlias = tuple[int, int]
"""A resource and a step."""

Offer: TypeAlias = list[Bitset]
"""One flight's choices, for each step from its requested departure on."""

ChoiceVariables: TypeAlias = list[dict[Choice, int]]


@dataclass(frozen=True)
class Claim:
    """What one flight may be offered, and what it has been granted whatever the MILP decides."""

    request: Request
    candidates: Offer
    granted: Offer
    added_tdc: Callable[[Offer], Mapping[Choice, float]] | None = None

    @property
    def undecided(self) -> Offer:
        return [may & ~has for may, has in zip(self.candidates, self.granted, strict=True)]


@dataclass(frozen=True)
class ChoiceProblem:
    database: FlightDatabase
    flights: Sequence[Claim]


def slots_of(airspace: Airspace, request: Request, offer: Offer) -> list[SlotStep]:
    """The capacity that an offer sets aside."""
    arrival_slot = airspace.arrival_slot(request.destination)
    return [
        (arrival_slot if resource == request.destination else resource, step)
        for step, resources in zip(request.steps, offer, strict=True)
        if resources
        for resource in members(resources)
    ]


def share_out(
    problem: ChoiceProblem,
    encode: Callable[[Model, ChoiceProblem], ChoiceVariables],
    solver: Solver,
    *,
    relax_first: bool = False,
) -> list[Offer] | None:
    """Offer the most choices. Among optima, offer those that add the least TDC."""
    model = Model()
    variables = encode(model, problem)
    offers = [list(flight.granted) for flight in problem.flights]
    if not any(variables):
        return offers
    added_tdc: Terms = {}
    for flight, choices in zip(problem.flights, variables, strict=True):
        extra = flight.added_tdc(flight.undecided) if choices and flight.added_tdc else {}
        added_tdc |= {variable: extra.get(choice, 0) for choice, variable in choices.items()}
    # One more choice outweighs every tie-break together.
    worth = 1 + sum(added_tdc.values())
    objective = Objective({variable: extra - worth for variable, extra in added_tdc.items()})
    point = solver.minimise(model, [objective], relax_first=relax_first)
    if point is None:
        return None
    chosen = point.tolist()
    for flight, choices, offer in zip(problem.flights, variables, offers, strict=True):
        for (resource, step), variable in choices.items():
            if chosen[variable]:
                offer[step - flight.request.departure] |= 1 << resource
    return offers


def encode_sparse(model: Model, problem: ChoiceProblem) -> ChoiceVariables:
    """A variable for each candidate that is not already granted."""
    airspace = problem.database.airspace
    variables: ChoiceVariables = []
    for flight in problem.flights:
        undecided = [
            (resource, step)
            for step, resources in zip(flight.request.steps, flight.undecided, strict=True)
            for resource in members(resources)
        ]
        choices = dict(zip(undecided, model.binaries(len(undecided)), strict=True))
        _need_adjacent_choices(model, airspace, flight, choices)
        _come_in_runs(model, flight, choices)
        variables.append(choices)
    _keep_within_capacity(model, problem, variables)
    return variables


def _is_granted(flight: Claim, resources: Bitset, step: int) -> bool:
    tick = step - flight.request.departure
    return 0 <= tick < len(flight.granted) and flight.granted[tick] & resources != 0


def _need_adjacent_choices(
    model: Model, airspace: Airspace, flight: Claim, choices: Mapping[Choice, int]
) -> None:
    """A departure needs an adjacent choice one step later, and an arrival one step earlier."""
    request = flight.request
    for vertiport, window, lag in (
        (request.origin, request.departures, +1),
        (request.destination, request.arrivals, -1),
    ):
        adjacent = airspace.adjacent_sectors(vertiport)
        for step in window:
            if (vertiport, step) in choices and not _is_granted(flight, adjacent, step + lag):
                options = ((sector, step + lag) for sector in members(adjacent))
                support = total(choices[option] for option in options if option in choices)
                model.require(support | {choices[vertiport, step]: -1}, at_least=0)


def _come_in_runs(model: Model, flight: Claim, choices: Mapping[Choice, int]) -> None:
    """A choice that starts a run brings the next l − 1 with it: c[t] − c[t − 1] ≤ c[t + k].

    What is granted already comes in whole runs, so it needs no rows of its own.
    """
    for (sector, step), variable in choices.items():
        dwell = flight.request.dwell.of(sector)
        if dwell == 1 or _is_granted(flight, 1 << sector, step - 1):
            continue
        for later in range(step + 1, step + dwell):
            if not _is_granted(flight, 1 << sector, later):
                options = ((sector, step - 1), (sector, later))
                support = total(choices[option] for option in options if option in choices)
                model.require(support | {variable: -1}, at_least=0)


def _keep_within_capacity(model: Model, problem: ChoiceProblem, variables: ChoiceVariables) -> None:
    airspace = problem.database.airspace
    takers: defaultdict[SlotStep, list[int]] = defaultdict(list)
    at_stake: defaultdict[int, Bitset] = defaultdict(int)
    for flight, choices in zip(problem.flights, variables, strict=True):
        destination = flight.request.destination
        for (resource, step), variable in choices.items():
            slot = airspace.arrival_slot(resource) if resource == destination else resource
            takers[slot, step].append(variable)
            at_stake[step] |= 1 << resource
    granted: Counter[SlotStep] = Counter()
    for flight in problem.flights:
        steps = zip(flight.request.steps, flight.granted, strict=True)
        relevant = [resources & at_stake[step] for step, resources in steps]
        granted.update(slots_of(airspace, flight.request, relevant))
    for slot_step, rivals in takers.items():
        free = problem.database.free(*slot_step) - granted[slot_step]
        if len(rivals) > free:
            model.require(total(rivals), at_most=free)
