"""Which plans give way where a place has too many: a set multicover, solved as a MILP."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from planning.milp.model import Model, Objective, total
from planning.milp.solver import Solver
from planning.sky.airspace import Airspace
from planning.sky.flights import Plan, Request, SlotStep


@dataclass(frozen=True, eq=False)
class Holder:
    """A flight with a plan. `number` counts plans in order of filing.

    It may land where its plan ends until `latest_landing`, and after that must divert. It
    must be down somewhere by `reserve_ends`.
    """

    request: Request
    plan: Plan
    number: int
    latest_landing: int
    reserve_ends: int


def users_of(
    airspace: Airspace, holders: Iterable[Holder], since: int
) -> dict[SlotStep, list[Holder]]:
    users = defaultdict(list)
    for holder in holders:
        for place in holder.plan.room(airspace):
            if place[1] >= since:
                users[place].append(holder)
    return users


def fewest_to_remove(
    users: Mapping[SlotStep, Sequence[Holder]], room: Mapping[SlotStep, int], solver: Solver
) -> list[Holder]:
    """Who must go so that each of these places is within its room.

    The fewest of the highest priority go, then the fewest of the next, and then the latest filed.
    """
    crowded = [place for place in room if len(users[place]) > room[place]]
    crowded.sort(key=lambda place: place[1])
    in_the_way = list(dict.fromkeys(holder for place in crowded for holder in users[place]))
    if all(room[place] <= 0 for place in crowded):
        return in_the_way
    model = Model()
    latest_first = sorted(in_the_way, key=lambda holder: -holder.number)
    goes = dict(zip(latest_first, model.binaries(len(latest_first)), strict=True))
    for place in crowded:
        excess = len(users[place]) - max(room[place], 0)
        model.require(total(goes[holder] for holder in users[place]), at_least=excess)
    point = solver.minimise(model, [*by_priority(goes), by_filing_order(goes)])
    return [holder for holder in goes if point is None or point[goes[holder]]]


def by_priority(goes: Mapping[Holder, int]) -> list[Objective]:
    """How many of each priority go, highest first."""
    levels = sorted({holder.request.priority for holder in goes}, reverse=True)
    each = ([goes[h] for h in goes if h.request.priority == level] for level in levels)
    return [Objective(total(variables), unit=1, span=len(variables)) for variables in each]


def by_filing_order(goes: Mapping[Holder, int]) -> Objective:
    latest_first = sorted(goes, key=lambda holder: -holder.number)
    ranks = {goes[holder]: float(rank) for rank, holder in enumerate(latest_first, 1)}
    return Objective(ranks, unit=1, span=sum(ranks.values()))
