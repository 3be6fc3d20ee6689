"""Route flights in separate groups, and merge two groups only when their plans clash.

Scores add up, so if the groups' own optima fit together they are the optimum of the whole.
"""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

from planning.conflicts import overfilled
from planning.formulations import arc_flow
from planning.formulations.joint import JointModel
from planning.shortcuts.conflict_search import Fleet, Lengths, Plans, search

Group = tuple[int, ...]


@dataclass(frozen=True)
class _Finding:
    """With its lengths held to these, a group scores at least `floor`, and `plans` meet that."""

    lengths: Lengths
    floor: float
    plans: Plans | None


class GroupRouter:
    def __init__(self, fleet: Fleet, joint: JointModel) -> None:
        self._fleet, self._joint = fleet, joint
        self._findings: defaultdict[Group, list[_Finding]] = defaultdict(list)

    def remember(self, plans: Plans, lengths: Lengths) -> None:
        """Note that these plans are their group's best within these lengths."""
        self._findings[tuple(plans)].append(_Finding(lengths, self._fleet.total(plans), plans))

    def route(
        self, floors: dict[Group, float], lengths: Lengths, ceiling: float = math.inf
    ) -> tuple[Plans, list[Group]] | None:
        """The best plans and the groups that they took, or None if none score under `ceiling`.

        `floors` holds the groups to start from, each with a lower bound on its score. With no
        ceiling, flights may be deferred.
        """
        floors = {
            group: max([floor, *(known.floor for known in self._wider_findings(group, lengths))])
            for group, floor in floors.items()
        }
        plans: Plans = {}
        pending = sorted(floors, key=len)
        while pending:
            for group in pending:
                others = sum(floor for other, floor in floors.items() if other != group)
                if others + floors[group] >= ceiling:
                    return None
                found = self._best(group, lengths, _less(ceiling, others), plans)
                if found is None:
                    return None
                plans |= found
                floors[group] = self._fleet.total(found)
            pending = _merge(floors, self._clashes_left(plans, lengths))
        return (plans, list(floors)) if self._fleet.total(plans) < ceiling else None

    def _wider_findings(self, group: Group, lengths: Lengths) -> list[_Finding]:
        return [
            finding
            for finding in self._findings[group]
            if all(
                finding.lengths[flight].start <= lengths[flight].start
                and lengths[flight].stop <= finding.lengths[flight].stop
                for flight in group
            )
        ]

    def _best(self, group: Group, lengths: Lengths, ceiling: float, around: Plans) -> Plans | None:
        for known in self._wider_findings(group, lengths):
            if known.plans and all(p and p.length in lengths[f] for f, p in known.plans.items()):
                return known.plans
        fleet = self._fleet
        floor: float
        if len(group) == 1:
            (flight,) = group
            avoid = fleet.filled_by_others(flight, around)
            plans: Plans | None = {
                flight: fleet.route(fleet.graphs[flight], lengths[flight], avoid)
            }
        else:
            alone: Plans = {}
            for flight in group:
                alone |= self._best((flight,), lengths, math.inf, around) or {}
            floor, plans = search(fleet, alone, lengths, ceiling)
            if plans is None and floor < ceiling:
                floor, plans = math.inf, self._solve(group, lengths, may_defer=ceiling == math.inf)
        if plans is not None:
            floor = fleet.total(plans)
        self._findings[group].append(_Finding(lengths, floor, plans))
        return plans

    def _solve(self, group: Group, lengths: Lengths, *, may_defer: bool) -> Plans | None:
        fleet = self._fleet
        flights = [arc_flow.encoding(fleet.graphs[f], fleet.cost, lengths[f]) for f in group]
        plans = self._joint.route_or_defer(flights) if may_defer else self._joint.route_all(flights)
        return None if plans is None else dict(zip(group, plans, strict=True))

    def _clashes_left(self, plans: Plans, lengths: Lengths) -> list[list[int]]:
        """Move flights out of the way where that costs nothing, and list who still clashes."""
        fleet = self._fleet
        clashes = overfilled(fleet.database, plans)
        for flight in sorted({flight for users in clashes.values() for flight in users}):
            if any(flight in users for users in clashes.values()):
                clear = fleet.graphs[flight].without(fleet.filled_by_others(flight, plans))
                plan = fleet.route(clear, lengths[flight], {})
                if fleet.score(flight, plan) == fleet.score(flight, plans[flight]):
                    plans[flight] = plan
                    clashes = overfilled(fleet.database, plans)
        return list(clashes.values())


def _less(ceiling: float, score: float) -> float:
    """Scores can be too large for a float, so they are never subtracted from infinity."""
    return ceiling if ceiling == math.inf else ceiling - score


def _merge(floors: dict[Group, float], clashes: Iterable[list[int]]) -> list[Group]:
    """Join, in `floors`, the groups that share a clash. Returns the new groups."""
    before = set(floors)
    for users in clashes:
        parts = [group for group in floors if any(flight in group for flight in users)]
        merged = tuple(sorted(flight for part in parts for flight in part))
        floors[merged] = sum(floors.pop(part) for part in parts)
    return sorted((group for group in floors if group not in before), key=len)
