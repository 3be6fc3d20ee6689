"""The one interface between the simulation and any planner, ours or a user's."""

import copy
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import wraps
from time import perf_counter
from typing import Literal, Protocol, TypeVar, cast

import numpy as np

from planning.errors import PlanningError
from planning.formulations.joint import FairnessName
from planning.milp.solver import Effort, Solver
from planning.rounds.accounts import Accounts
from planning.rounds.places import Places
from planning.rounds.record import Attempt, RoundRecord
from planning.routing.causes import Cause, why_no_plan
from planning.routing.graph import FlightGraph
from planning.routing.options import Options, Proposer
from planning.sky.cost import DelayCost
from planning.sky.database import FlightDatabase
from planning.sky.flights import Plan, Request
from planning.sky.legality import as_plan

OfferRule = Literal["secured", "printed"]
FormulationName = Literal["fast", "arc-flow", "reference"]
_Step = TypeVar("_Step", bound=Callable[..., object])


@dataclass(frozen=True)
class Context:
    """What the scenario gives our own planners to work with, also as parts of a user's.

    `proposers` holds the operators that do not simply take the cheapest plan. `route_seed` gives
    each flight a seed that is the same at every attempt. `trace` asks for every offer. There
    are `accounts` only with `planner.fair_between`. Rounds are `period` steps apart.
    """

    solver: Solver
    random: np.random.Generator
    step_minutes: float = 5.0
    gamma: float = 1.0
    offers: OfferRule = "secured"
    formulation: FormulationName = "fast"
    counterfactual: bool = False
    proposers: Mapping[str, Proposer] = field(default_factory=dict)
    route_seed: Callable[[int], int] = int
    horizon: int = 0
    trace: bool = False
    fairness: FairnessName = "range"
    accounts: Accounts | None = None
    period: int = 1


class Round:
    """What a planner sees in one round, and where it files its plans. Nothing in it is the future.

    requests            its `Request`s, highest priority first. `waiting` are not filed yet.
    options(request)    its plans through the room left at this moment
    file(request, plan) checks a plan and makes it final. What is not filed resubmits.
    room(place, step)   how many more flights fit, each with its buffer or its pad
    filed               the plan of every flight that has not landed, by flight
    airspace            `places`, `moves(place)`, `kind`, `name`, `capacity` and `distance`
    step, minutes       now, counted from midnight. Plans use later steps.
    price(place, step)  what `planner.look_ahead` charges
    burdens             with `planner.fair_between`, each `group(request)`'s mean delay so far
    weight(request)     how much its delay counts, given its group's burden
    random              the planner's own NumPy generator. With any other, days will not repeat.
    only(requests)      the same round with some of its requests, to hand to another planner

    Its other attributes serve our own planners, and may change.
    """

    def __init__(
        self,
        step: int,
        database: FlightDatabase,
        requests: Sequence[Request],
        cost: DelayCost,
        context: Context,
    ) -> None:
        self.step, self.minutes = step, step * context.step_minutes
        accounts = context.accounts
        self.requests = tuple(accounts.in_order(requests, cost) if accounts else requests)
        self.airspace, self.random = Places(database.airspace), context.random
        self.database, self.cost, self.context = database, cost, context
        self.record = RoundRecord({request.flight: Attempt(request) for request in requests})

    @property
    def waiting(self) -> list[Request]:
        """The requests that are not filed yet, highest priority first."""
        return [request for request in self.requests if not self.attempt(request).plan]

    @property
    def filed(self) -> dict[int, Plan]:
        """The plan of each flight that has one and has not landed, this round's included."""
        return {f: plan for f, plan in self.database.plans.items() if plan.arrival >= self.step}

    def options(self, request: Request) -> Options:
        """The flight's plans through the room that is left at this moment."""
        return Options(self.graph(self.attempt(request).request), self.cost)

    def file(self, request: Request, plan: Plan) -> None:
        """File a plan. One that breaks a rule or exceeds a capacity stops the day."""
        attempt = self.attempt(request)
        refused = f"The plan for flight {request.flight} is refused"
        if attempt.plan or self.record.is_over:
            problem = "the flight already has one" if attempt.plan else "its round is over"
            raise PlanningError(f"{refused}: {problem}.")
        try:
            plan = as_plan(plan)
        except TypeError as error:
            raise PlanningError(f"{refused}: {error}.") from None
        self.database.file(attempt.request, plan)
        attempt.outcome, attempt.cause, attempt.plan = "filed", None, plan
        self.record.plans_without_fairness.pop(request.flight, None)  # It was deferred before.

    def room(self, place: int, step: int, *, arriving: bool = False) -> int:
        """How many more flights fit. At a vertiport: departures, unless `arriving` is set.

        Each is counted with its buffer or its pad, so a plan fits if it has room at every step.
        """
        slot = self.airspace.slot(place, arriving=arriving)
        return max(0, self.database.fit(slot, int(step))) if step > self.step else 0

    def price(self, place: int, step: int, *, arriving: bool = False) -> float:
        """What `planner.look_ahead` charges for a step in a place, in steps of TDC."""
        slot, prices = self.airspace.slot(place, arriving=arriving), self.cost.prices
        return prices(np.array([slot]), np.array([step])).item() if prices else 0.0

    @property
    def burdens(self) -> dict[Hashable, float]:
        """By group, the TDC that earlier rounds have cost its flights, on average.

        It is empty without `planner.fair_between`, and lacks a group that has not asked yet.
        """
        return self.context.accounts.burdens if self.context.accounts else {}

    def group(self, request: Request) -> Hashable:
        """Its `operator`, `origin`, or (`origin`, `destination`). None if there are no groups."""
        accounts, request = self.context.accounts, self.attempt(request).request
        return accounts.group(request) if accounts else None

    def weight(self, request: Request) -> float:
        """What the flight's TDC is multiplied by. Without `planner.fair_between`, 1."""
        return self.cost.weight(self.attempt(request).request)

    def only(self, requests: Iterable[Request]) -> "Round":
        """This round with just these of its requests, in this order of priority."""
        part = copy.copy(self)
        part.requests = tuple(dict.fromkeys(self.attempt(each).request for each in requests))
        return part

    def attempt(self, request: Request) -> Attempt:
        attempt = self.record.attempts.get(getattr(request, "flight", -1))
        if attempt is None or (attempt.request is not request and attempt.request != request):
            raise PlanningError(f"{request!r} is not one of this round's requests.")
        return attempt

    def graph(self, request: Request) -> FlightGraph:
        return FlightGraph.within(self.database.airspace, request, self.database.open_slots)

    def file_or_defer(self, requests: Sequence[Request], plans: Sequence[Plan | None]) -> None:
        """File plans that were just found together. A flight with none gave way to the rest."""
        cause: Cause = "conflict" if self.context.solver.effort.gap is None else "solve_limit"
        for request, plan in zip(requests, plans, strict=True):
            if plan:
                self.file(request, plan)
            else:
                self.attempt(request).note_refusal("deferred", cause)

    @contextmanager
    def timed(self, number: int | None) -> Iterator[Effort]:
        """Count time and solves towards Step 1, 2 or 3, or with None towards nothing.

        What is timed within counts towards its own step alone.
        """
        record, solver = self.record, self.context.solver
        outer, start = solver.effort, perf_counter() - record.timed_seconds
        effort = solver.effort = Effort()
        try:
            yield effort
        finally:
            solver.effort, seconds = outer, perf_counter() - record.timed_seconds - start
            record.timed_seconds += seconds
            if number:
                record.note_work(number, seconds, effort)

    def run(self, plan: Callable[["Round"], None]) -> RoundRecord:
        """Have a planner plan, and account for whatever it left."""
        record, start = self.record, perf_counter()
        plan(self)
        record.seconds[2] += perf_counter() - start - record.timed_seconds
        for attempt in record.attempts.values():
            if not (attempt.plan or attempt.cause):
                cause = why_no_plan(self.graph(attempt.request))
                attempt.note_refusal("no_route" if cause else "deferred", cause or "passed_over")
        record.close(self.cost)
        return record


def timed_as_step(number: int) -> Callable[[_Step], _Step]:
    """Have `Round.timed` count each call of a function whose first argument is the round."""

    def decorate(function: _Step) -> _Step:
        @wraps(function)
        def timed(round: Round, *rest: object) -> object:
            with round.timed(number):
                return function(round, *rest)

        return cast(_Step, timed)

    return decorate


class Planner(Protocol):
    """What plans each round. Any class with this method will do.

        class FirstCome:
            def plan(self, round):
                for request in round.requests:
                    if plan := round.options(request).cheapest():
                        round.file(request, plan)

    Give it as `planner.method`, and its arguments as `planner.parameters`. Each day gets a fresh
    instance, so it may keep what it learns. `help(Round)` says what it sees.
    """

    def plan(self, round: Round) -> None:
        """File plans for any of the round's requests."""
        ...
