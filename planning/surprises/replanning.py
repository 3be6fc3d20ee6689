"""What becomes of the filed plans when new restrictions become known."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from planning.milp.solver import Solver
from planning.sky.airspace import Airspace, Restriction
from planning.sky.flights import SlotStep
from planning.surprises.airborne import Rerouting, Traffic, reroute
from planning.surprises.giving_way import Holder, fewest_to_remove, users_of

_MOST_ORDERS = 20


@dataclass(frozen=True)
class Replanning:
    """`causes` has, for each flight that is touched, a place that no longer had room for it."""

    rerouted: dict[Holder, Rerouting]
    revoked: list[Holder]
    causes: dict[Holder, SlotStep]


def replan(
    airspace: Airspace,
    news: Sequence[Restriction],
    step: int,
    holders: Sequence[Holder],
    solver: Solver,
) -> Replanning:
    """Flights in the air go first. `airspace` knows the news, and `step` is the first not flown."""
    flying = [holder for holder in holders if holder.plan.departure < step]
    waiting = [holder for holder in holders if holder.plan.departure >= step]
    in_air = users_of(airspace, flying, step)
    spans: dict[int, list[range]] = {}
    for cap in news:
        for slot in airspace.slots(cap.resource):
            spans.setdefault(slot, []).append(range(cap.first_step, cap.last_step + 1))
    touched = (p for p in in_air if any(p[1] in span for span in spans.get(p[0], ())))
    causes = fewest_to_remove(in_air, {p: airspace.capacity(*p) for p in touched}, solver)
    order = sorted(causes, key=lambda h: (-h.request.priority, causes[h][1], h.number))
    rerouted = _prioritised_planning(airspace, step, order, flying, waiting)

    plans = (rerouted[h].plan if h in rerouted else h.plan for h in flying)
    taken = Counter(place for plan in plans for place in plan.slots(airspace))
    for holder in rerouted.keys() - causes.keys():  # It makes way for another.
        ahead = [place for place in holder.plan.slots(airspace) if place[1] >= step]
        causes[holder] = next((p for p in ahead if taken[p] >= airspace.capacity(*p)), ahead[0])
    on_ground = users_of(airspace, waiting, step)
    room = {place: airspace.capacity(*place) - taken[place] for place in on_ground}
    revoked = fewest_to_remove(on_ground, room, solver)
    return Replanning(rerouted, sorted(revoked, key=lambda h: h.number), causes | revoked)


def _prioritised_planning(
    airspace: Airspace,
    step: int,
    order: list[Holder],
    flying: Sequence[Holder],
    waiting: Sequence[Holder],
) -> dict[Holder, Rerouting]:
    """Reroute one flight at a time. If others box one in, start again with that one first."""
    tried: dict[tuple[Holder, ...], dict[Holder, Rerouting]] = {}
    while tuple(order) not in tried and len(tried) < _MOST_ORDERS:
        others = (holder.plan for holder in flying if holder not in order)
        traffic = Traffic(airspace, others, (holder.plan for holder in waiting))
        found = tried[tuple(order)] = {}
        for holder in order:
            ahead = (place for place in holder.plan.slots(airspace) if place[1] >= step)
            if any(traffic.is_full(*place) for place in ahead):
                found[holder] = reroute(holder, step, traffic)
            traffic.take(found[holder].plan if holder in found else holder.plan)
        crowded = {h: {p for p in found[h].breaches if airspace.capacity(*p)} for h in found}
        if boxed_in := [holder for holder in found if crowded[holder]]:
            places = set().union(*crowded.values())
            blocking = [h for h in flying if not places.isdisjoint(h.plan.slots(airspace))]
            order = list(dict.fromkeys([*boxed_in, *order, *blocking]))
    return min(tried.values(), key=lambda found: sum(len(each.breaches) for each in found.values()))
