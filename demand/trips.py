"""A wish to fly, before it has a flight number."""

from dataclasses import dataclass, replace


@dataclass(frozen=True, slots=True)
class Trip:
    """One request between two vertiports, which are given as resource numbers.

    `submitted` is continuous time in steps, so the round at step ceil(submitted) is the first to
    see the request. It is negative for a flight that leaves at the very start of a schedule.
    Only a scheduled trip has a `row`. Those of a row's repeats count on past the schedule's end.
    """

    submitted: float
    origin: int
    destination: int
    departure: int
    arrival: int | None = None
    operator: str | None = None
    priority: float | None = None
    lead: int = 0
    row: int | None = None

    def with_lead(self, lead: int) -> "Trip":
        """A scheduled trip keeps its departure, and any other the moment at which it asks."""
        if self.row is not None:
            return replace(self, submitted=self.submitted + self.lead - lead, lead=lead)
        return replace(self, departure=self.departure - self.lead + lead, lead=lead)
