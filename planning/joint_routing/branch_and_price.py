"""The best plans for some flights together, proved by prices on the places that they contest.

At any prices, what each flight pays alone, less the worth of all the priced room, is a floor under
every way to fly them together. The LP over the plans found so far proposes prices, and each
flight's cheapest plan at those prices joins it. Plans that fit together and meet the floor are
optimal, whatever the LP got wrong. If none do, the search branches on who keeps out of a crowded
place. Past a budget of branches a MILP decides, on the arcs that the floor leaves.

Scores are scaled so that two which differ do so by at least 1.
"""

import heapq
import math
from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import count
from typing import NamedTuple, TypeAlias

import numpy as np

from planning.joint_routing.master import Master, Mix
from planning.joint_routing.reduced_milp import best_on_arcs
from planning.milp.solver import Solver
from planning.routing.labels import Fares
from planning.routing.time_space import Lattice
from planning.sky.arrays import Floats, Ints, Mask, members_of_each, positions
from planning.sky.cost import DelayCost
from planning.sky.database import FlightDatabase
from planning.sky.flights import Plan

NOISE = 0.01
"""More than rounding can add to a score."""

MOST_ITERATIONS = 200
# Past this many branches, the MILP is the cheaper proof.
MOST_BRANCHES = 25


class Quote(NamedTuple):
    """What flights pay at some prices. `worth` is that of all the room at those prices."""

    fares: Fares
    worth: float


@dataclass(frozen=True)
class Goal:
    """Score least, and under `ceiling`.

    Each flight flies with an L from `shortest` to `longest`, or else adds its `not_flying`. Plans
    add their own scores, unless `plans_count` is off. `watch` is shown every quote on the way.
    """

    not_flying: Floats
    shortest: Ints
    longest: Ints
    ceiling: float
    plans_count: bool = True
    watch: Callable[[Quote], None] | None = None

    def allows(self, column: "Column") -> bool:
        shortest, longest = self.shortest.item(column.flight), self.longest.item(column.flight)
        return bool(shortest <= column.plan.length <= longest)

    def score(self, chosen: list["Column"]) -> float:
        saved = sum(self.not_flying.item(c.flight) - c.score * self.plans_count for c in chosen)
        return float(self.not_flying.sum() - saved)


class Column(NamedTuple):
    flight: int
    plan: Plan
    places: list[int]
    score: float


Bar: TypeAlias = tuple[int, int]
"""A flight, and a place that it must keep out of."""


@dataclass(order=True)
class _Branch:
    floor: float
    bars: tuple[Bar, ...]
    clash: list[Bar] = field(compare=False)


@dataclass
class _Search:
    goal: Goal
    landings: Ints
    ceiling: float
    best: list[Column] = field(default_factory=list)

    def offer(self, plans: list[Column]) -> None:
        if plans and (score := self.goal.score(plans)) < self.ceiling - 0.5:
            self.best, self.ceiling = plans, score

    def is_open(self, floor: float) -> bool:
        """Whether something better could lie above this floor."""
        return floor <= self.ceiling - 1 + NOISE


class Market:
    """A plan's score is `scale` times its cost, plus L and, if `sparing`, its steps en route."""

    def __init__(
        self,
        lattice: Lattice,
        database: FlightDatabase,
        cost: DelayCost,
        solver: Solver,
        scale: float,
        *,
        sparing: bool = False,
    ) -> None:
        self._cost, self._solver, self._scale = cost, solver, scale
        self._spared = database.airspace.enroute if sparing else 0
        self._flights, self._width = len(lattice.graphs), database.airspace.slot_count
        self._contested, self._free = _contested(lattice, database)
        self._master = Master(solver, self._flights, self._free.item, size=20 * self._flights)
        self._columns: list[Column] = []
        self._known: set[tuple[int, Plan]] = set()
        # The last price is that of every place with room for all, and stays 0.
        self._prices = np.zeros(len(self._free) + 1)
        self.use(lattice)

    def use(self, lattice: Lattice) -> None:
        """Search this part of the first lattice. Split by length, it lets goals bound L."""
        self.lattice = lattice
        self._place = positions(self._contested, lattice.step * self._width + lattice.slot)
        self._tolls = lattice.tolls(self._cost) * self._scale
        self._tolls[lattice.takeoffs] += 1
        if self._spared:
            self._tolls += np.isin(lattice.slot, members_of_each([self._spared], self._width)[1])
        self._entries = lattice.enters.astype(float)

    def highest_score(self) -> float:
        """No plans for these flights together score further from 0 than this."""
        lattice = self.lattice
        dearest = np.zeros((self._flights, lattice.tick[-1] + 1))
        np.maximum.at(dearest, (lattice.flight, lattice.tick), abs(self._tolls) + 1)
        return float(dearest.sum())

    def quotes_at_hand(self) -> list[Quote]:
        return [self._quote(np.zeros_like(self._prices)), self._quote(self._prices)]

    def within(self, score: float, flying: Mask) -> Lattice:
        """The arcs that can be used, if these flights are to fly for no more than this score."""
        landings = self.lattice.landings[flying[self.lattice.flight[self.lattice.landings]]]
        not_flying = np.where(flying, math.inf, 0)
        by_arc, _ = self._floors(self._quote(self._prices), landings, not_flying)
        return self.lattice.only(by_arc <= score + NOISE)

    def best(self, goal: Goal) -> list[Plan | None] | None:
        """The optimum, or None if nothing scores under the ceiling."""
        lattice = self.lattice
        flight, length = lattice.flight[lattice.landings], lattice.length[lattice.landings]
        fits = (goal.shortest[flight] <= length) & (length <= goal.longest[flight])
        landings = lattice.landings[np.where(length > 0, fits, goal.longest[flight] > 0)]
        search = _Search(goal, landings, goal.ceiling)
        root, quote = self._relax(search, ())
        frontier = [root]
        for _ in range(MOST_BRANCHES):
            if not (frontier and search.is_open(frontier[0].floor) and frontier[0].clash):
                break
            branch = heapq.heappop(frontier)
            for bar in branch.clash:
                heapq.heappush(frontier, self._relax(search, (*branch.bars, bar))[0])
        if frontier and search.is_open(frontier[0].floor):
            self._settle(search, quote)
        by_flight = {column.flight: column.plan for column in search.best}
        return list(map(by_flight.get, range(self._flights))) if search.best else None

    def _relax(self, search: _Search, bars: tuple[Bar, ...]) -> tuple[_Branch, Quote]:
        """Generate plans within these bars, until the floor stops rising. A quote is large."""
        goal, floor, firmest = search.goal, -math.inf, None
        barred = np.zeros(len(self._place))
        for flight, place in bars:
            barred[(self._place == place) & (self.lattice.flight == flight)] = math.inf
        mix = self._reweigh(goal, bars)
        for iteration in count():
            clash = self._read(mix, search) if mix else []
            if firmest and not search.is_open(floor):
                break
            quote = self._quote(self._prices, barred, plans_count=goal.plans_count)
            if goal.watch and not bars:
                goal.watch(quote)
            least, ends = quote.fares.best_landings(search.landings)
            if (bound := np.minimum(least, goal.not_flying).sum() - quote.worth) > floor:
                floor, firmest = bound, quote
            if not search.is_open(floor) or iteration == MOST_ITERATIONS:
                break
            wanted = ends[least < (mix.values - 1e-6 if mix else goal.not_flying)]
            if not (self._add(quote.fares, wanted, goal) and (mix := self._master.solve())):
                break
        assert firmest
        return _Branch(floor, bars, clash), firmest

    def _quote(
        self, prices: Floats, barred: Floats | float = 0, *, plans_count: bool = True
    ) -> Quote:
        tolls, worth = prices[self._place] + barred, float(prices[:-1] @ self._free)
        if plans_count:
            return Quote(Fares(self.lattice, tolls + self._tolls, self._entries), worth)
        return Quote(Fares(self.lattice, tolls), worth)

    def _floors(self, quote: Quote, landings: Ints, not_flying: Floats) -> tuple[Floats, Floats]:
        """The floor under the score if each arc is used, and if each flight does not fly."""
        pays = np.minimum(quote.fares.best_landings(landings)[0], not_flying)
        of_others = pays.sum() - quote.worth - pays
        by_arc = (
            quote.fares.through_arcs(landings) + of_others[self.lattice.flight[self.lattice.head]]
        )
        return by_arc, not_flying + of_others

    def _reweigh(self, goal: Goal, bars: tuple[Bar, ...]) -> Mix | None:
        scores = np.array([column.score * goal.plans_count for column in self._columns])
        allowed = np.array(list(map(goal.allows, self._columns)), dtype=bool)
        for flight, place in bars:
            allowed &= [c.flight != flight or place not in c.places for c in self._columns]
        self._master.reweigh(goal.not_flying, scores, allowed)
        self._prices[:] = 0
        return self._master.solve() if self._columns else None

    def _read(self, mix: Mix, search: _Search) -> list[Bar]:
        """Take the mix's prices and the plans that it favours. Gives flights that clash in it."""
        # Among equally cheap plans, a slight price on every known place leads to fresh ones.
        places = self._master.places
        self._prices[places] = mix.prices + 0.25 / (1 + self._free[places].sum())
        shares = mix.shares[self._flights :]
        used = (shares > 1e-6).nonzero()[0]
        chosen: dict[int, Column] = {}
        users: defaultdict[int, set[int]] = defaultdict(set)
        taken: Counter[int] = Counter()
        for index in used[(-shares[used]).argsort(kind="stable")].tolist():
            column = self._columns[index]
            for place in column.places:
                users[place].add(column.flight)
            fits = all(taken[place] < self._free.item(place) for place in column.places)
            if fits and column.flight not in chosen and search.goal.allows(column):
                chosen[column.flight] = column
                taken.update(column.places)
        search.offer(list(chosen.values()))
        crowded = [
            place for place, flights in users.items() if len(flights) > self._free.item(place)
        ]
        place = max(crowded, key=self._prices.item, default=None)
        # Of any flights that are one too many for a place, at least one must keep out.
        return (
            []
            if place is None
            else [(f, place) for f in sorted(users[place])[: self._free[place] + 1]]
        )

    def _add(self, fares: Fares, landings: Ints, goal: Goal) -> bool:
        found = (self._column(fares.path(landing)) for landing in landings.tolist())
        if new := [column for column in found if (column.flight, column.plan) not in self._known]:
            self._columns += new
            self._known.update((column.flight, column.plan) for column in new)
            scores = [column.score * goal.plans_count for column in new]
            self._master.add([(column.flight, column.places) for column in new], scores)
        return bool(new)

    def _column(self, nodes: list[int]) -> Column:
        plan = self.lattice.plan(nodes)
        places = [place for place in map(self._place.item, nodes) if place >= 0]
        score = sum(map(self._tolls.item, nodes)) + plan.length - 1
        return Column(self.lattice.flight.item(nodes[0]), plan, places, score)

    def _settle(self, search: _Search, quote: Quote) -> None:
        """Solve the MILP on the arcs that can meet a target, and raise it until that is a proof."""
        lattice, goal = self.lattice, search.goal
        by_arc, by_deferral = self._floors(quote, search.landings, goal.not_flying)
        floors = np.concatenate([by_arc, by_deferral])
        floor = floors.min()
        tolls = self._tolls * goal.plans_count
        fares = tolls[lattice.head] + self._entries * goal.plans_count
        fares += np.isin(lattice.tail, lattice.takeoffs) * tolls[lattice.tail]
        target = floor + 1 + goal.plans_count * self._scale * min(self._cost.alpha, 1)
        while True:
            target = min(target, search.ceiling - 1) + NOISE
            arcs = by_arc <= target
            not_flying = np.where(by_deferral <= target, goal.not_flying, math.inf)
            paths = best_on_arcs(
                lattice.only(arcs), fares[arcs], not_flying, self._place, self._free, self._solver
            )
            search.offer(list(map(self._column, paths)))
            left_out = floors[floors > target].min(initial=math.inf)
            if not search.is_open(left_out) or self._solver.effort.gap is not None:
                return
            target = math.inf if paths else floor + 3 * (left_out - floor)


def _contested(lattice: Lattice, database: FlightDatabase) -> tuple[Ints, Ints]:
    """The places that more flights can reach than fit, as step × slots + slot, and their room."""
    flights = len(lattice.graphs)
    keys = lattice.step * database.airspace.slot_count + lattice.slot
    visits = np.sort(keys * flights + lattice.flight)
    places = np.concatenate([visits[:1], visits[1:][visits[1:] != visits[:-1]]]) // flights
    shared, rivals = np.unique(places[1:][places[1:] == places[:-1]], return_counts=True)
    free = database.free_at(shared)
    return shared[rivals >= free], free[rivals >= free]
