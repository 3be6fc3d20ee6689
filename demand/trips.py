"""A wish to fly, before it has a flight number."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Trip:
    """One request between two vertiports, which are given as resource numbers.

    `submitted` is continuous time in steps, so the round at step ceil(submitted) is the first to
    see the request. It is negative for a flight that leaves at the very start of a schedule.
    """

    submitted: float
    origin: int
    destination: int
    departure: int
    arrival: int | None = None
    operator: str | None = None
