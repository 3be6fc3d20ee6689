"""Where a fleet's aircraft are when the day starts."""

from collections import Counter
from collections.abc import Sequence
from fractions import Fraction

from simcore.day.drawing import Demand
from simcore.day.problem import Problem


def starting_places(problem: Problem, demand: Demand, owner: str | None) -> list[int]:
    """A vertiport for each aircraft: as the vertiports' table says, or by expected departures."""
    ports = [problem.airspace.vertiport(port.name) for port in problem.airspace.vertiports]
    listed = [port.aircraft for port in problem.airspace.vertiports]
    weights: list[float] = [count or 0 for count in listed]
    if set(listed) == {None}:
        departures = _expected_departures(problem, demand, owner)
        weights = [departures.get(port, 0) for port in ports]
    counts = apportion(
        problem.scenario.fleets[owner], weights if any(weights) else [1] * len(ports)
    )
    return [port for port, count in zip(ports, counts, strict=True) for _ in range(count)]


def _expected_departures(problem: Problem, demand: Demand, owner: str | None) -> dict[int, float]:
    """A user's model tells no expectation, and a schedule may give each fleet its own trips."""
    trips = [each.trip for each in demand.trips if problem.scenario.owner(each.operator) == owner]
    is_divided = len(trips) < demand.count and any(trip.operator for trip in trips)
    if problem.scenario.demand.model is None and not is_divided:
        return problem.inputs.requests.expected_departures
    return dict(Counter(trip.origin for trip in trips))


def apportion(total: int, weights: Sequence[float]) -> list[int]:
    """Hamilton's method of largest remainders. Ties go to the first."""
    exact = [Fraction(f"{weight:.12g}") for weight in weights]  # So that equal shares tie.
    whole = sum(exact)
    counts, remainders = zip(*(divmod(total * weight, whole) for weight in exact), strict=True)
    by_remainder = sorted(range(len(exact)), key=lambda at: -remainders[at])
    lucky = set(by_remainder[: total - sum(counts)])
    return [count + (at in lucky) for at, count in enumerate(counts)]
