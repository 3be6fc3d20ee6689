"""What becomes of the filed plans when new restrictions become known."""

from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import chain

from planning.milp.solver import Solver
from planning.sky.airspace import FOREVER, Airspace
from planning.sky.flights import Plan, SlotStep
from planning.surprises.airborne import Rerouting, Traffic, reroute
from planning.surprises.giving_way import Holder, fewest_to_remove, users_of

_MOST_ORDERS = 20


@dataclass(frozen=True)
class News:
    """The airspace as it was known `before`, and as it is from `step`, the first not yet flown.

    The `unparked` are about to land where they have no stand. `first_stand` gives the step from
    which a flight would have one at a vertiport, once some others have their new plans.
    """

    step: int
    before: Airspace
    airspace: Airspace
    unparked: Mapping[Holder, SlotStep] = field(default_factory=dict)
    first_stand: Callable[[int, int, Mapping[int, Plan]], int] = lambda *_: -FOREVER

    def stand_from(self, holder: Holder, others: Mapping[Holder, Rerouting], port: int) -> int:
        plans = {other.request.flight: way.plan for other, way in others.items()}
        return self.first_stand(holder.request.flight, port, plans)

    def lowers(self, place: SlotStep) -> bool:
        return self.airspace.capacity(*place) < self.before.capacity(*place)

    def blocking(self, holder: Holder, is_full: Callable[[int, int], bool]) -> SlotStep | None:
        """The place that takes the flight's plan, if any ahead has no room for it.

        One that the news shuts comes first, since the plan is lost whatever the others do. Then
        comes one that the news caps, and then one that others have filled.
        """

        def rank(place: SlotStep) -> tuple[bool, bool, int]:
            return not self.lowers(place), self.airspace.capacity(*place) > 0, place[1]

        return min((p for p in self.ahead(holder.plan) if is_full(*p)), key=rank, default=None)

    def ahead(self, plan: Plan) -> list[SlotStep]:
        """The room that the steps yet to be flown need."""
        to_fly = plan.slots(self.airspace)[max(self.step - plan.departure, 0) :]
        return self.airspace.footprint.of_all(to_fly)

    def kept(self, plan: Plan) -> list[SlotStep]:
        """The room that the steps already flown still take. No new plan can give it back."""
        flown = plan.slots(self.airspace)[: max(self.step - plan.departure, 0)]
        return [place for place in self.airspace.footprint.of_all(flown) if place[1] >= self.step]


@dataclass(frozen=True)
class Replanning:
    """`causes` has, for each flight that is touched, the place that took its plan."""

    rerouted: dict[Holder, Rerouting]
    revoked: list[Holder]
    causes: dict[Holder, SlotStep]


def replan(
    news: News,
    holders: Sequence[Holder],
    solver: Solver,
    unflown: Sequence[Holder] = (),
    landed: Sequence[Plan] = (),
) -> Replanning:
    """Flights in the air go first, and those on the ground give way to them.

    The plans of `unflown` copies come last of all, and keep only what room is left. Those that
    have `landed` may still keep a sector or a pad.
    """
    airspace, step, not_real = news.airspace, news.step, set(unflown)
    flying = [h for h in holders if h.plan.departure < step and h not in not_real]
    waiting = [h for h in holders if h.plan.departure >= step and h not in not_real]
    kept = {holder: news.kept(holder.plan) for holder in flying}
    taken = Counter(chain(*kept.values(), *map(news.kept, landed)))
    in_air: defaultdict[SlotStep, list[Holder]] = defaultdict(list)
    for holder in flying:
        for place in filter(news.lowers, news.ahead(holder.plan)):
            # To move a flight that keeps the place frees nothing, but it may not overstay.
            if place not in kept[holder] or taken[place] > airspace.capacity(*place):
                in_air[place].append(holder)
    room = {place: airspace.capacity(*place) - taken[place] for place in in_air}
    crowded = [place for place in room if len(in_air[place]) > room[place]]

    def urgency(holder: Holder) -> tuple[float, int, int]:
        soonest = min(place[1] for place in crowded if holder in in_air[place])
        return -holder.request.priority, soonest, holder.number

    order = [*news.unparked, *sorted(fewest_to_remove(in_air, room, solver), key=urgency)]
    rerouted, causes = _prioritised_planning(news, order, flying, waiting, landed)

    plans = (rerouted[h].plan if h in rerouted else h.plan for h in flying)
    taken = Counter(place for plan in chain(plans, landed) for place in plan.room(airspace))
    on_ground = users_of(airspace, waiting, step)
    room = {place: airspace.capacity(*place) - taken[place] for place in on_ground}
    going = set(fewest_to_remove(on_ground, room, solver))

    def is_full(slot: int, when: int) -> bool:
        return len(set(on_ground[slot, when]) - going) >= room[slot, when]

    # A solve that a limit cut short may have removed a plan that fits.
    for holder in sorted(going, key=lambda holder: (-holder.request.priority, holder.number)):
        if cause := news.blocking(holder, is_full):
            causes[holder] = cause
        else:
            going.remove(holder)
    taken.update(place for h in waiting if h not in going for place in h.plan.room(airspace))
    for holder in unflown:
        if cause := news.blocking(holder, lambda *place: taken[place] >= airspace.capacity(*place)):
            causes[holder] = cause
            going.add(holder)
        else:
            taken.update(holder.plan.room(airspace))
    return Replanning(rerouted, sorted(going, key=lambda holder: holder.number), causes)


def _prioritised_planning(
    news: News,
    order: list[Holder],
    flying: Sequence[Holder],
    waiting: Sequence[Holder],
    landed: Sequence[Plan],
) -> tuple[dict[Holder, Rerouting], dict[Holder, SlotStep]]:
    """Reroute one flight at a time. If others box one in, start again with that one first."""
    airspace = news.airspace
    tried: dict[tuple[Holder, ...], tuple[dict[Holder, Rerouting], dict[Holder, SlotStep]]] = {}
    while tuple(order) not in tried and len(tried) < _MOST_ORDERS:
        others = (holder.plan for holder in flying if holder not in order)
        traffic = Traffic(airspace, chain(others, landed), (holder.plan for holder in waiting))
        traffic.take(chain.from_iterable(news.kept(holder.plan) for holder in order))
        found, causes = tried[tuple(order)] = {}, {}
        crowded: dict[Holder, set[SlotStep]] = {}
        for holder in order:
            traffic.take(news.kept(holder.plan), count=-1)
            if cause := news.unparked.get(holder) or news.blocking(holder, traffic.is_full):
                stand_from = partial(news.stand_from, holder, found)
                found[holder] = reroute(holder, news.step, traffic, stand_from)
                causes[holder] = cause
                breached = (traffic.overfilled_by(*p) or [p] for p in found[holder].breaches)
                crowded[holder] = {p for p in chain(*breached) if airspace.capacity(*p)}
            traffic.take((found[holder].plan if holder in found else holder.plan).room(airspace))
        if boxed_in := [holder for holder in found if crowded[holder]]:
            places = set().union(*crowded.values())
            blocking = [h for h in flying if not places.isdisjoint(h.plan.room(airspace))]
            order = list(dict.fromkeys([*boxed_in, *order, *blocking]))
    return min(tried.values(), key=lambda each: sum(len(way.breaches) for way in each[0].values()))
