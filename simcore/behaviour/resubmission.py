"""What a resubmission policy is told, and what it may answer."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Literal, Protocol, TypeAlias

import numpy as np

from planning.limits import MAX_FLEXIBILITY
from planning.rounds.record import Outcome
from planning.routing.causes import Cause
from planning.routing.graph import FlightGraph
from planning.sky.bitsets import members
from planning.sky.database import FlightDatabase
from planning.sky.flights import Request
from planning.sky.grid import CellGrid

Setback: TypeAlias = Outcome | Literal["revoked", "displaced"]
Reason: TypeAlias = Cause | Literal["gave_way", "outranked"]


@dataclass(frozen=True, slots=True)
class FailedAttempt:
    """What a flight asked for, and why at `step` it was not filed or its plan was taken back."""

    step: int
    departure: int
    arrival: int
    flexibility: int
    outcome: Setback
    cause: Reason


@dataclass(frozen=True)
class AirspaceView:
    """Questions that a policy may put to the flight database. It holds no way to change it."""

    free_departures: Callable[[str, int], int]
    """How many more flights a named vertiport can send off at a step."""

    free_arrivals: Callable[[str, int], int]
    """How many more flights a named vertiport can take in at a step."""

    free_in_sector: Callable[[int, int, int], int]
    """How many more flights fit in the sector at a row and column, at a step."""

    can_depart: Callable[[int], bool]
    """Whether this flight, asking for this departure step, has a plan that leaves just then."""

    free_beside: Callable[[str, int], int]
    """How many more flights fit in the terminal sectors of a named vertiport, at a step."""

    @classmethod
    def of(cls, database: FlightDatabase, asking_for: Callable[[int], Request]) -> "AirspaceView":
        """`asking_for` gives the request that the flight would make for a departure step."""
        airspace = database.airspace

        def free_in_sector(row: int, col: int, step: int) -> int:
            if not isinstance(grid := airspace.topology, CellGrid):
                raise ValueError("corridors have no rows and cols. Use can_depart")
            inside = 0 <= row < grid.rows and 0 <= col < grid.cols
            return database.fit(grid.sector(row, col), step) if inside else 0

        def free_beside(name: str, step: int) -> int:
            port = airspace.vertiport(name)
            sectors = members(airspace.after(port) | airspace.before(port))
            return sum(max(0, database.fit(sector, step)) for sector in sectors)

        def can_depart(step: int) -> bool:
            graph = FlightGraph.within(airspace, asking_for(int(step)), database.open_slots)
            return 0 in graph.takeoffs_to(graph.landings)

        return cls(
            lambda name, step: database.fit(airspace.vertiport(name), step),
            lambda name, step: database.fit(airspace.arrival_slot(airspace.vertiport(name)), step),
            free_in_sector,
            can_depart,
            free_beside,
        )


@dataclass(frozen=True)
class Failure:
    """What a policy is told about a flight that was just refused, or whose plan was taken back.

    flight, operator, origin, destination, aircraft_type
    attempt     the round's `step`, the `departure`, `arrival` and `flexibility` that were asked
                for, and the `outcome`, such as "deferred" or "revoked", and its `cause`
    history     all the flight's attempts, this one last
    airspace    `can_depart(step)`, `free_departures(name, step)`, `free_arrivals(name, step)`
                and `free_beside(name, step)`
    random      the policy's own NumPy generator. With any other, days will not repeat.
    queue       how many flights wait for a plan, this one included
    period      the steps between rounds, and `next_round`: the step of the first that it can join
    """

    flight: int
    operator: str
    origin: str
    destination: str
    history: tuple[FailedAttempt, ...]
    airspace: AirspaceView
    random: np.random.Generator
    queue: int = 1
    aircraft_type: str = ""
    period: int = 1

    @property
    def attempt(self) -> FailedAttempt:
        """The attempt that has just failed."""
        return self.history[-1]

    @property
    def next_round(self) -> int:
        # A plan is revoked before its step's round, if that has one.
        soonest = self.attempt.step + (self.attempt.outcome != "revoked")
        return soonest + -soonest % self.period


@dataclass(frozen=True)
class Retry:
    """Ask again `after` this many steps, in the first round at or after that moment.

    `departure`, `arrival` and `flexibility` stay as last asked unless given. A departure that
    has passed moves to the first usable step, and the arrival moves with the departure.
    Higher `priority` goes first, oldest flight first. At 0, a flight queues with new requests in
    order of asking. With `own_round`, it is planned in a round before the new requests' round.
    A plan is revoked between rounds, so then `after` counts from the round before.
    """

    after: float = 1
    departure: int | None = None
    arrival: int | None = None
    flexibility: int | None = None
    priority: float = 1
    own_round: bool = False

    def __post_init__(self) -> None:
        if not (isinstance(self.after, Real) and 0 < self.after < math.inf):
            raise ValueError(f"after is {self.after!r}, but must be a number of steps above 0")
        if not (isinstance(self.priority, Real) and math.isfinite(self.priority)):
            raise ValueError(f"priority is {self.priority!r}, but must be a number")
        if not isinstance(self.own_round, bool | np.bool_):
            raise ValueError(f"own_round is {self.own_round!r}, but must be True or False")
        for name in ("departure", "arrival", "flexibility"):
            if (value := getattr(self, name)) is not None:
                if not isinstance(value, Integral):
                    raise ValueError(f"{name} is {value!r}, but must be a whole number of steps")
                # NumPy integers would overflow in the planner's bit sets.
                object.__setattr__(self, name, int(value))
        if self.flexibility is not None and not 0 <= self.flexibility <= MAX_FLEXIBILITY:
            raise ValueError(f"flexibility is {self.flexibility}, outside 0 to {MAX_FLEXIBILITY}")


@dataclass(frozen=True)
class GiveUp:
    """A policy's answer that leaves the flight unplanned."""


class Policy(Protocol):
    """What a flight does when a round does not file it. Any class with this method will do.

        class Twice:
            def decide(self, failure):
                return Retry() if len(failure.history) < 2 else GiveUp()

    Give it as `resubmission.policy`, and its arguments as `resubmission.parameters`. Each day gets
    a fresh instance.
    """

    def decide(self, failure: Failure) -> Retry | GiveUp:
        """Whether, when and for what the flight asks again."""
        ...


class AskTheDriver:
    """In a policy's place, it stops the day at each refusal until whoever drives it answers."""

    def decide(self, failure: Failure) -> Retry | GiveUp:
        raise AssertionError("a flight that meets this policy waits for the driver instead")
