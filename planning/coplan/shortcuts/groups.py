"""Route flights in separate groups, and merge two groups only when their plans clash.

Scores add up, so if the groups' own optima fit together they are the optimum of the whole.
"""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

from planning.coplan.conflicts import filled_by_others, overfilled
from planning.coplan.shortcuts.conflict_search import Fleet, Plans, search
from planning.coplan.shortcuts.pricing import Lengths, PricedRouter
from planning.formulations import arc_flow
from planning.formulations.joint import JointModel

Group = tuple[int, ...]

# The search seldom settles a larger group within its budget.
LARGEST_SEARCH = 7


@dataclass(frozen=True)
class _Finding:
    """With its lengths held to these, a group scores at least `floor`, and `plans` meet that."""

    lengths: Lengths
    floor: float
    plans: Plans | None


class GroupRouter:
    def __init__(self, fleet: Fleet, joint: JointModel) -> None:
        self._fleet, self._joint = fleet, joint
        self._priced = PricedRouter(fleet.graphs, joint)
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
        """The group's optimum, or None if it is no lower than the ceiling."""
        for known in self._wider_findings(group, lengths):
            if known.plans and all(p and p.length in lengths[f] for f, p in known.plans.items()):
                return known.plans
        floor, plans = self._search(group, lengths, ceiling, around)
        if plans is None and floor < ceiling:
            if ceiling == math.inf:
                plans = self._solve_or_defer(group, lengths, around)
            elif found := self._priced.route_all(group, lengths, self._fleet.tdc_within(ceiling)):
                plans = dict(found)
            floor = ceiling if plans is None else self._fleet.total(plans)
        self._findings[group].append(_Finding(lengths, floor, plans))
        return plans

    def _search(
        self, group: Group, lengths: Lengths, ceiling: float, around: Plans
    ) -> tuple[float, Plans | None]:
        fleet = self._fleet
        if len(group) == 1:
            (flight,) = group
            avoid = filled_by_others(fleet.database, around, flight)
            plan = fleet.route(fleet.graphs[flight], lengths[flight], avoid)
            return fleet.score(flight, plan), {flight: plan}
        if len(group) > LARGEST_SEARCH:
            return -math.inf, None
        alone: Plans = {}
        for flight in group:
            alone |= self._best((flight,), lengths, math.inf, around) or {}
        return search(fleet, alone, lengths, ceiling)

    def _solve_or_defer(self, group: Group, lengths: Lengths, parts: Plans) -> Plans:
        """Whom the group's parts had to defer, it must too. Often that is enough."""
        fleet = self._fleet
        plans: Plans = dict.fromkeys(group)
        if routed := self._priced.route_all(tuple(f for f in group if parts[f]), lengths):
            return plans | routed
        flights = [arc_flow.encoding(fleet.graphs[flight], fleet.cost) for flight in group]
        plans.update(zip(group, self._joint.most_that_can_fly(flights), strict=True))
        return plans | (self._priced.route_all(tuple(f for f in group if plans[f]), lengths) or {})

    def _clashes_left(self, plans: Plans, lengths: Lengths) -> list[list[int]]:
        """Move flights out of the way where that costs nothing, and list who still clashes."""
        fleet = self._fleet
        clashes = overfilled(fleet.database, plans)
        for flight in sorted({flight for users in clashes.values() for flight in users}):
            if any(flight in users for users in clashes.values()):
                clear = fleet.graphs[flight].without(
                    filled_by_others(fleet.database, plans, flight)
                )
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
