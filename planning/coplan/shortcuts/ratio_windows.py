"""Step 3 without F in any model.

F is the width of the narrowest window that holds every ratio L(v)/L(u). Fix a window, and what
is left is a least-TDC problem in which each flight's L has bounds, and which falls apart into
small groups. Windows are tried in order of a lower bound, until none can beat the best so far.
"""

import math
from collections.abc import Iterator, Sequence

from planning.coplan.conflicts import Contender, Deconfliction
from planning.coplan.shortcuts.conflict_search import Fleet, Plans
from planning.coplan.shortcuts.groups import Group, GroupRouter
from planning.formulations.joint import JointModel
from planning.routing.paths import ANY_LENGTH, cost_by_length
from planning.sky.flights import as_fraction


def deconflict_by_windows(
    contenders: Sequence[Contender], gamma: float, joint: JointModel
) -> Deconfliction:
    # Ratios are counted in whole multiples of 1/scale, so that every comparison is exact.
    scale = math.lcm(*(flight.proposal.length for flight in contenders))
    weight = as_fraction(gamma)
    graphs = [flight.graph.pruned() for flight in contenders]
    fleet = Fleet(joint.database, graphs, joint.cost, spare=scale * weight.denominator)
    router = GroupRouter(fleet, joint)

    everyone = range(len(contenders))
    routed = router.route(
        {(flight,): 0 for flight in everyone}, dict.fromkeys(everyone, ANY_LENGTH)
    )
    assert routed, "with no ceiling, deferring flights is always an answer"
    plans, groups = routed
    without_fairness = [plans[flight] for flight in everyone]
    # Who flies is settled here, because no flight is deferred merely to lower the objective.
    flying: Plans = {flight: plan for flight, plan in plans.items() if plan}
    if weight and flying:
        windows = _Windows(
            fleet,
            ratio_per_entry={
                flight: scale // contenders[flight].proposal.length for flight in flying
            },
            per_width=weight.numerator * joint.cost.units_per_step * fleet.above_lengths,
        )
        plans |= windows.improve(router, flying, groups)
    return Deconfliction([plans[flight] for flight in everyone], without_fairness)


class _Windows:
    def __init__(self, fleet: Fleet, ratio_per_entry: dict[int, int], per_width: int) -> None:
        self._fleet, self._ratio_per_entry, self._per_width = fleet, ratio_per_entry, per_width

    def improve(self, router: GroupRouter, unweighted: Plans, groups: list[Group]) -> Plans:
        """The optimum with F, given the optimum without it and the groups that it took."""
        best, best_score = unweighted, self._score(unweighted)
        if best_score == self._fleet.total(unweighted):
            return best
        floors: dict[Group, int] = {}
        for group in groups:
            if part := {flight: unweighted[flight] for flight in group if flight in unweighted}:
                router.remember(part, dict.fromkeys(part, ANY_LENGTH))
                floors[tuple(part)] = self._fleet.total(part)

        for bound, low, high, window_floors in sorted(self._promising(floors, best_score)):
            if bound >= best_score:
                break
            lengths = {
                flight: range(-(-low // per_entry), high // per_entry + 1)
                for flight, per_entry in self._ratio_per_entry.items()
            }
            # The second term keeps deferrals out, however much a narrower window would gain.
            ceiling = min(best_score - (high - low) * self._per_width, self._fleet.above_delays)
            if routed := router.route(
                dict(zip(floors, window_floors, strict=True)), lengths, ceiling
            ):
                best, best_score = routed[0], self._score(routed[0])
        return best

    def _score(self, plans: Plans) -> int:
        ratios = [plan.length * self._ratio_per_entry[f] for f, plan in plans.items() if plan]
        return self._fleet.total(plans) + (max(ratios) - min(ratios)) * self._per_width

    def _promising(
        self, floors: dict[Group, int], to_beat: int
    ) -> Iterator[tuple[int, int, int, list[int]]]:
        """Each window that might beat a score: its bound, its two ends, and each group's floor."""
        fleet = self._fleet
        scores_by_ratio: dict[int, list[tuple[int, int]]] = {}
        for flight, per_entry in self._ratio_per_entry.items():
            for length, units in cost_by_length(fleet.graphs[flight], fleet.cost).items():
                score = units * fleet.per_unit + length
                scores_by_ratio.setdefault(length * per_entry, []).append((flight, score))
        ratios = sorted(scores_by_ratio)
        widest = (to_beat - sum(floors.values())) // self._per_width

        for first, low in enumerate(ratios):
            alone: dict[int, int] = {}
            for high in ratios[first:]:
                if high - low > widest:
                    break
                for flight, score in scores_by_ratio[high]:
                    alone[flight] = min(score, alone.get(flight, score))
                if len(alone) == len(self._ratio_per_entry):
                    inside = [
                        max(floor, sum(alone[f] for f in group)) for group, floor in floors.items()
                    ]
                    bound = sum(inside) + (high - low) * self._per_width
                    if bound < to_beat:
                        yield bound, low, high, inside
