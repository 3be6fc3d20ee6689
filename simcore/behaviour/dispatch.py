"""What a dispatcher is told of its fleet, and the orders that it may give."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any, ClassVar, NamedTuple, Protocol


class _State(NamedTuple):
    number: int
    vertiport: str
    ready: int
    charged: float
    is_free: bool


class AircraftState(_State):
    """Where an aircraft is, or is bound for, and the step at which it is `ready` to leave there.

    With a charger from now on, its battery is full at step `charged`. It takes an order only if it
    `is_free`: on the ground, with no flight asked for. Until then, both steps are estimates.
    """

    __slots__ = ()
    aircraft_type: ClassVar[str] = ""

    @staticmethod
    @cache
    def of_type(name: str) -> type["AircraftState"]:
        """The type is no sixth field, since dispatchers may unpack the five."""
        keys = {"aircraft_type": name, "__slots__": ()}
        return type("AircraftState", (AircraftState,), keys) if name else AircraftState


class Specification(NamedTuple):
    """Of a type. Its `turnaround` is in steps, and its `battery` in steps of flight."""

    seats: int
    turnaround: int
    battery: float


class Leg(NamedTuple):
    """A flight as it is forecast: its take-off, and the aircraft as it would `then` be."""

    departure: int
    then: AircraftState


class _Asked(NamedTuple):
    origin: str
    destination: str
    departure: int
    passengers: int


class Reservation(_Asked):
    """Some passengers have asked to leave together at the step `departure`.

    Any `aircraft_type` that they need is no fifth field, since dispatchers may unpack the four.
    """

    aircraft_type: str | None = None


@dataclass(frozen=True, eq=False)
class Load:
    """Waiting passengers who would fly together, of whom the first asked to leave at `since`.

    They are due to leave at `departure`, unless others fill the aircraft sooner. They `can_board`
    in the round before that, or earlier if they fill it. The last of them waits for a take-off
    `until` that step. `party` is the number of the first. The load is made up for one
    `aircraft_type`, and any other takes its own `split` of it.
    """

    origin: str
    destination: str
    passengers: int
    priority: float
    since: int
    departure: int
    can_board: bool
    _parties: Sequence[Any] = field(repr=False)
    party: int = 0
    until: float = math.inf
    aircraft_type: str | None = ""


class Fleet(Protocol):
    """One fleet at one step, as its dispatcher sees it. Times are steps, and places are names.

    step, step_minutes      a flight asked for now can leave at step + 1
    period                  the steps until the dispatcher is next called
    vertiports, turnaround  the names, and the most steps from a landing to the next take-off
    aircraft                each one's `vertiport`, when it is `ready`, and whether it `is_free`
    types                   the seats, turnaround and battery of each `aircraft_type`
    reservations            what passengers have asked for since the last call
    random                  the dispatcher's own NumPy generator. With any other, days won't repeat.
    """

    step: int
    step_minutes: float
    period: int
    vertiports: Sequence[str]
    turnaround: int
    types: Mapping[str, Specification]
    reservations: Sequence[Reservation]
    random: Any

    @property
    def aircraft(self) -> list[AircraftState]: ...

    def loads(self, origin: str | None = None) -> Iterator[Load]:
        """Who waits at this vertiport or at any: first those due, by priority and then age."""
        ...

    def split(self, aircraft: AircraftState, load: Load) -> tuple[Load | None, Load | None]:
        """The load that this aircraft would take in place of this one, and who would be left."""
        ...

    def travel_steps(
        self, origin: str, destination: str, aircraft_type: str | None = None
    ) -> int | None:
        """The most that an empty flight needs in an empty sky. None if it cannot be flown."""
        ...

    def earliest(self, aircraft: AircraftState, job: Load | str) -> int | None:
        """When it is ready and charged to leave with this load, or empty for this vertiport.

        The queue for a charger counts. None if it cannot fly that, or cannot get the charge.
        """
        ...

    def free_stands(self, vertiport: str) -> float:
        """Once all fleets have flown what they have been given. Infinite if there is no limit.

        Below 0, flights wait for a stand there and idle aircraft are moved away.
        """
        ...

    def free_chargers(self, vertiport: str) -> float:
        """Those that no aircraft wants now. Below 0 they queue, and those with flights go first."""
        ...

    def forecast(
        self, aircraft: AircraftState, job: Load | str, *, at_best: bool = False
    ) -> Leg | None:
        """That flight with known closures counted, or None. Forecasts can be chained.

        An empty flight takes its longest dwell, or `at_best` its shortest.
        """
        ...

    def stops(self, origin: str, destination: str, aircraft_type: str) -> list[str]:
        """Where an empty aircraft must land to get there, that place last. Empty if it cannot."""
        ...

    def reconsider(self) -> dict[int, str]:
        """Free the aircraft whose empty flights have no plan, and give those flights' destinations.

        Each flight is dropped, unless its aircraft is sent to the same place again in this step.
        """
        ...

    def board(self, aircraft: AircraftState, load: Load) -> None:
        """Have a free aircraft take a load from where it stands, as soon as both are ready."""
        ...

    def send(self, aircraft: AircraftState, vertiport: str) -> None:
        """Have a free aircraft fly there empty, as soon as it is ready."""
        ...


class Dispatcher(Protocol):
    """What gives a fleet's aircraft their flights. Any class with this method will do.

        class NeverEmpty:
            def dispatch(self, fleet):
                for aircraft in fleet.aircraft:
                    load = next(fleet.loads(aircraft.vertiport), None)
                    if aircraft.is_free and load and load.can_board:
                        fleet.board(aircraft, load)

    Give it as `fleet.dispatcher`, and its arguments as `fleet.parameters`. Each fleet gets a fresh
    instance for each day.
    """

    def dispatch(self, fleet: Fleet) -> None:
        """Called just before each of the provider's rounds."""
        ...
