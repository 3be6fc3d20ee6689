"""Where a fleet's aircraft are when the day starts."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cache, partial

from demand.schedule import Schedule
from planning.sky.airspace import FOREVER
from simcore.day.actors import Actors
from simcore.day.drawing import DEFAULT_OPERATOR, draw_from
from simcore.day.fleet.makeup import apportion
from simcore.day.problem import Problem
from simcore.inputs.listed import Listed
from simcore.scenario.streams import Source, Streams

Expected = Counter[tuple[int, str | None, str | None]]
"""Trips by origin, and by the operator and the type that they name, if any."""

# A model is drawn from until it has given so many trips, or so many days.
_ENOUGH_TRIPS, _MOST_DRAWS = 5_000, 100
_KNOWN_OF_A_TRIP = ["origin", "operator", "aircraft_type"]


def placed_aircraft(problem: Problem, actors: Actors) -> list[Listed]:
    """Each starts where the roster or the vertiports' table says, or by expected departures.

    Those for which a vertiport has no stand are shared among the others.
    """
    aircraft, ports = list(problem.fleets.aircraft), problem.airspace.vertiports
    expected = cache(partial(_expected_trips, problem, actors))
    rostered = Counter(each.vertiport for each in aircraft)
    room = [(FOREVER if p.stands is None else p.stands) - rostered[p.name] for p in ports]
    for owner in problem.fleets.owners:
        unplaced = [at for at, a in enumerate(aircraft) if a.operator == owner and not a.vertiport]
        groups: list[tuple[list[int], list[float]]] = [(unplaced, [p.aircraft or 0 for p in ports])]
        if unplaced and all(port.aircraft is None for port in ports):
            groups = list(_by_departures(problem, owner, unplaced, expected()))
        for group, weights in groups:
            counts = _within(room, len(group), weights)
            room = [free - count for free, count in zip(room, counts, strict=True)]
            places = (port.name for port, n in zip(ports, counts, strict=True) for _ in range(n))
            for at, place in zip(group, places, strict=True):
                aircraft[at] = aircraft[at]._replace(vertiport=place)
    return aircraft


def _by_departures(
    problem: Problem, owner: str | None, unplaced: list[int], expected: Expected
) -> Iterator[tuple[list[int], list[float]]]:
    """Groups of aircraft, each with the departures that it can expect at every vertiport.

    If trips name types, each type is a group, with its own trips and its part of those for any.
    """
    aircraft, types = problem.fleets.aircraft, problem.scenario.aircraft_types
    is_split = len(types) > 1 and any(named for _, _, named in expected)
    own = Counter(each.aircraft_type for each in aircraft if each.operator == owner)
    in_fleets = sum(each.share for name, each in types.items() if name in problem.fleets.types)
    for kind in sorted(own) if is_split else [None]:
        parts: dict[str | None, float] = {}
        if kind:
            for_any = in_fleets / sum(each.share for each in types.values())
            parts = {kind: 1, None: for_any * own[kind] / own.total()}
        weights = [0.0] * len(problem.airspace.vertiports)
        for (origin, operator, named), trips in expected.items():
            carried = trips * _share_carried(problem, owner, operator)
            part = parts.get(named or None, 0) if kind else 1
            weights[origin - problem.airspace.sector_count] += carried * part
        yield [at for at in unplaced if kind in (None, aircraft[at].aircraft_type)], weights


def _within(room: Sequence[int], total: int, weights: Sequence[float]) -> list[int]:
    """In these proportions as far as there is room, or evenly where they say nothing."""
    counts = [0] * len(room)
    while left := total - sum(counts):
        is_open = [count < most for count, most in zip(counts, room, strict=True)]
        shares = [weight * each for weight, each in zip(weights, is_open, strict=True)]
        more = apportion(left, shares if any(shares) else is_open)
        counts = [min(most, n + m) for most, n, m in zip(room, counts, more, strict=True)]
    return counts


def _expected_trips(problem: Problem, actors: Actors) -> Expected:
    """None of the day's own draws. A model's come from other draws, the same for every day."""
    requests, expected = problem.inputs.requests, Expected()
    if (model := actors.fresh_model()) is not None:
        random = Streams(problem.scenario.seed, 0).generator(Source.EXPECTED_DEMAND)
        for _ in range(_MOST_DRAWS):
            if expected.total() < _ENOUGH_TRIPS:
                expected.update(draw_from(problem, model, random)[0][_KNOWN_OF_A_TRIP].tolist())
    elif isinstance(requests, Schedule):
        expected.update(requests.flights[requests.is_flown][_KNOWN_OF_A_TRIP].tolist())
    else:
        departures = requests.expected_departures.items()
        expected.update({(port, None, None): trips for port, trips in departures})
    return expected


def _share_carried(problem: Problem, owner: str | None, operator: str | None) -> float:
    """Of the trips that name this operator, or that are shared out because they name none."""
    scenario = problem.scenario
    shares = {name: each.share for name, each in scenario.operators.items()}
    shares = shares if shares and not operator else {operator or DEFAULT_OPERATOR: 1}
    carried = sum(share for name, share in shares.items() if problem.fleets.owner(name) == owner)
    return carried / sum(shares.values())
