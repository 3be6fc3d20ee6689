"""Where a fleet's aircraft are when the day starts."""

from collections import Counter
from collections.abc import Callable, Sequence
from fractions import Fraction

from demand.schedule import Schedule
from simcore.day.actors import Actors
from simcore.day.drawing import DEFAULT_OPERATOR, draw_from
from simcore.day.problem import Problem
from simcore.scenario.streams import Source, Streams

Expected = Counter[tuple[int, str | None]]
"""Trips by origin, and by the operator that they name, if any."""

# A model is drawn from until it has given so many trips, or so many days.
_ENOUGH_TRIPS, _MOST_DRAWS = 5_000, 100


def starting_places(
    problem: Problem, owner: str | None, expected: Callable[[], Expected]
) -> list[int]:
    """A vertiport for each aircraft: as the vertiports' table says, or by expected departures."""
    ports = [problem.airspace.vertiport(port.name) for port in problem.airspace.vertiports]
    listed = [port.aircraft for port in problem.airspace.vertiports]
    weights: list[float] = [count or 0 for count in listed]
    if set(listed) == {None}:
        departures = dict.fromkeys(ports, 0.0)
        for (origin, operator), trips in expected().items():
            departures[origin] += trips * _share_carried(problem, owner, operator)
        weights = list(departures.values())
    counts = apportion(
        problem.scenario.fleets[owner], weights if any(weights) else [1] * len(ports)
    )
    return [port for port, count in zip(ports, counts, strict=True) for _ in range(count)]


def expected_trips(problem: Problem, actors: Actors) -> Expected:
    """None of the day's own draws. A model's come from other draws, the same for every day."""
    requests, expected = problem.inputs.requests, Expected()
    if (model := actors.fresh_model()) is not None:
        random = Streams(problem.scenario.seed, 0).generator(Source.EXPECTED_DEMAND)
        for _ in range(_MOST_DRAWS):
            if expected.total() < _ENOUGH_TRIPS:
                expected.update(
                    draw_from(problem, model, random)[0][["origin", "operator"]].tolist()
                )
    elif isinstance(requests, Schedule):
        expected.update(requests.flights[requests.is_flown][["origin", "operator"]].tolist())
    else:
        expected.update({(port, None): n for port, n in requests.expected_departures.items()})
    return expected


def _share_carried(problem: Problem, owner: str | None, operator: str | None) -> float:
    """Of the trips that name this operator, or that are shared out because they name none."""
    scenario = problem.scenario
    shares = {name: each.share for name, each in scenario.operators.items()}
    shares = shares if shares and not operator else {operator or DEFAULT_OPERATOR: 1}
    carried = sum(share for name, share in shares.items() if scenario.owner(name) == owner)
    return carried / sum(shares.values())


def apportion(total: int, weights: Sequence[float]) -> list[int]:
    """Hamilton's method of largest remainders. Ties go to the first."""
    exact = [Fraction(f"{weight:.12g}") for weight in weights]  # So that equal shares tie.
    whole = sum(exact)
    counts, remainders = zip(*(divmod(total * weight, whole) for weight in exact), strict=True)
    by_remainder = sorted(range(len(exact)), key=lambda at: -remainders[at])
    lucky = set(by_remainder[: total - sum(counts)])
    return [count + (at in lucky) for at, count in enumerate(counts)]
