"""Giving lines the same vertices wherever they meet, cross or run along each other."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import shapely
from scipy.spatial import KDTree

from planning.errors import InputError
from planning.limits import MAX_CORRIDOR_POINTS
from planning.sky.arrays import Ints
from planning.sky.projection import Points

_SEGMENTS_AT_ONCE = 50
_PAIRS_PER_POINT = 10


def shared_vertices(lines: Sequence[Points], snap: float) -> tuple[Points, list[list[int]]]:
    """Vertices more than `snap` apart, and each line as a path through all that are so near it."""
    drawn = np.concatenate(lines)
    _check_size(len(drawn))
    lasts = np.cumsum([len(line) for line in lines]) - 1
    # Ends come first, so that they stay where they were drawn.
    order = np.concatenate([[0], lasts[:-1] + 1, lasts, np.arange(len(drawn))])
    vertices, moved_to = _thinned(drawn[order], snap)
    paths = np.split(moved_to[2 * len(lines) :], lasts[:-1] + 1)

    legs = np.concatenate([np.column_stack([path[:-1], path[1:]]) for path in paths])
    legs = np.unique(np.sort(legs[legs[:, 0] != legs[:, 1]]), axis=0)
    segments = shapely.linestrings(vertices[legs])
    vertices, _ = _thinned(np.concatenate([vertices, _crossings(segments, legs)]), snap)
    _check_size(len(vertices))

    stops: dict[tuple[int, int], list[int]] = {}
    for leg, vertex in _pairs(segments, shapely.points(vertices), "dwithin", snap):
        start, end = vertices[legs[leg, 0]], vertices[legs[leg, 1]]
        order = np.argsort(((vertices[vertex] - start) * (end - start)).sum(axis=1), kind="stable")
        for (one, other), stop in zip(
            legs[leg[order]].tolist(), vertex[order].tolist(), strict=True
        ):
            if stop not in (one, other):
                stops.setdefault((one, other), []).append(stop)
    return vertices, [_through(path.tolist(), stops) for path in paths]


def _through(path: list[int], stops: dict[tuple[int, int], list[int]]) -> list[int]:
    full = path[:1]
    for vertex in path:
        if vertex != (last := full[-1]):
            full += [*(stops.get((last, vertex)) or stops.get((vertex, last), [])[::-1]), vertex]
    return full


def _thinned(points: Points, snap: float) -> tuple[Points, Ints]:
    """The points that have no kept one near before them, and which of those stands for each."""
    tree, stand_in, kept = KDTree(points), np.full(len(points), -1), list[int]()
    for at in range(len(points)):
        if stand_in[at] < 0:
            near = np.array(tree.query_ball_point(points[at], snap))
            stand_in[near[stand_in[near] < 0]] = len(kept)
            kept.append(at)
    return points[kept], stand_in


def _crossings(segments: Any, legs: Ints) -> Points:
    found, count = [], 0
    for one, other in _pairs(segments, segments, "intersects"):
        apart = (legs[one, :, np.newaxis] != legs[other, np.newaxis]).all(axis=(1, 2))
        found.append(np.array([one, other])[:, apart & (one < other)])
        _check_size(count := count + found[-1].shape[1])
    pairs: Any = segments[np.hstack(found)] if found else ([], [])
    return np.asarray(shapely.get_coordinates(shapely.intersection(*pairs)))


def _pairs(
    segments: Any, others: Any, predicate: str, distance: float | None = None
) -> Iterator[tuple[Ints, Ints]]:
    """A few segments at a time, so that a tangle is refused before it fills the memory."""
    tree, count = shapely.STRtree(others), 0
    for first in range(0, len(segments), _SEGMENTS_AT_ONCE):
        one, other = tree.query(segments[first : first + _SEGMENTS_AT_ONCE], predicate, distance)
        _check_size((count := count + len(one)) // _PAIRS_PER_POINT)
        yield one + first, other


def _check_size(points: int) -> None:
    if points > MAX_CORRIDOR_POINTS:
        raise InputError(
            f"airspace.corridors: the lines have over {MAX_CORRIDOR_POINTS:,} points and "
            "crossings, which is the limit. Simplify them, or use a part of the network."
        )
