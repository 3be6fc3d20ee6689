"""Seeded random rounds that are small enough for the oracles."""

from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import pairwise
from random import Random

import numpy as np

from planning.coplan.planner import offer, propose
from planning.coplan.steps import steps_for
from planning.milp.solver import Solver
from planning.rounds.round import Context, Round
from planning.routing.empty_sky import fastest_trip
from planning.routing.options import Options
from planning.sky.aircraft.timing import Performance, Timing
from planning.sky.airspace import Airspace, Restriction, Vertiport
from planning.sky.bitsets import bitset, members
from planning.sky.cost import DelayCost
from planning.sky.database import FlightDatabase
from planning.sky.flights import Dwell, Request
from planning.sky.grid import CellGrid
from planning.sky.network import Network

TINY = {"rows": (1, 2), "cols": (5, 6), "flights": (2, 3), "flexibility": (0, 2)}
CROWDED = {"rows": (3, 5), "cols": (6, 8), "flights": (6, 9), "flexibility": (1, 3)}


def grid(rows, cols, ports, *, neighbours=8, overflight=False, **rest):
    return Airspace(
        CellGrid(rows, cols, ports, neighbours=neighbours, overflight=overflight), ports, **rest
    )


def random_network(random, sectors, ports, **rest):
    """A chain from the first vertiport to the second, with any other links and joins on top."""
    count = max(3, sectors * 2 // 3)
    chain = random.sample(range(count), min(count, random.randint(3, 5)))
    links = [*pairwise(chain), *(random.sample(range(count), 2) for _ in range(count))]
    links += [(head, tail) for tail, head in links if random.random() < 0.6]
    exits, approaches = (
        [
            {chain[-(port % 2)], *random.sample(range(count), random.random() < 0.2)}
            for port in range(len(ports))
        ]
        for _ in range(2)
    )
    points = np.array(
        [(random.uniform(0, 4), random.uniform(0, 4)) for _ in range(count + len(ports))]
    )
    names = [f"s{sector}" for sector in range(count)]
    return Airspace(Network(names, points, map(tuple, links), exits, approaches), ports, **rest)


def round_of(database, requests, cost, solver="highs", **context):
    return Round(
        0, database, requests, cost, Context(Solver(solver), np.random.default_rng(0), **context)
    )


@dataclass
class Case:
    """`prices` has one for each slot and step, in hundredths, or is None.

    `weights` has tenths by flight.
    """

    database: FlightDatabase
    requests: list[Request]
    alpha: float
    gamma: float
    offers: str
    random: Random
    prices: np.ndarray | None
    weights: dict[int, int]
    fairness: str

    @property
    def cost(self):
        if self.prices is None:
            return DelayCost(self.alpha, None, self.weights)
        return DelayCost(
            self.alpha, lambda slots, steps: self.prices[slots, steps] / 100, self.weights
        )

    def steps(self, formulation, solver="highs"):
        return steps_for(self.round(solver=solver), formulation)

    def round(self, **context):
        return round_of(self.database, self.requests, self.cost, fairness=self.fairness, **context)

    def through_step_2(self):
        """The default path's round, its steps, and every offer and proposal."""
        round_ = self.round(offers=self.offers, proposers={"whim": self._any_plan}, trace=True)
        steps = steps_for(round_, "fast")
        offers = offer(round_, steps)
        return round_, steps, offers, propose(round_, steps, offers)

    def _any_plan(self, options: Options):
        plans = options.plans()
        return self.random.choice(plans) if plans else None

    def tdc(self, request, plan):
        alpha = Fraction(str(self.alpha))
        late_in, late_out = plan.arrival - request.arrival, plan.departure - request.departure
        return alpha * late_in + (1 - alpha) * late_out

    def weighted_tdc(self, request, plan):
        return Fraction(self.weights.get(request.flight, 10), 10) * self.tdc(request, plan)

    def price(self, plan):
        slots = [] if self.prices is None else plan.slots(self.database.airspace)
        return Fraction(sum(int(self.prices[place]) for place in slots), 100)

    def paid(self, request, plan):
        return self.weighted_tdc(request, plan) + self.price(plan)

    def rank(self, contenders, plans):
        """What every Step 3 optimum shares: who is deferred, the objective, and Σ L."""
        deferred = [plan is None for plan in plans]
        filed = [(flight, plan) for flight, plan in zip(contenders, plans, strict=True) if plan]
        ratios = [Fraction(plan.length, flight.plan.length) for flight, plan in filed] or [0]
        objective = sum(self.paid(flight.graph.request, plan) for flight, plan in filed)
        least = min(ratios) if self.fairness == "range" else 0
        objective += Fraction(str(self.gamma)) * (max(ratios) - least)
        return sum(deferred), deferred, objective, sum(plan.length for _, plan in filed)


def random_case(
    seed,
    *,
    rows=(1, 3),
    cols=(5, 6),
    flights=(2, 4),
    flexibility=(0, 2),
    priced=None,
    networks=0.35,
    weighted=None,
    fairness=None,
    typed=False,
):
    """Vertiports at both ends of a strip, so that flights meet in its narrow middle.

    In its place, this share of the cases has a random directed network.
    """
    random = Random(seed)
    height, width = random.randint(*rows), random.randint(*cols)
    ends = [0, width - 1] + [random.choice([0, width - 1]) for _ in range(random.randint(0, 2))]
    ports = [
        Vertiport(
            f"P{i}", random.randrange(height), col, random.randint(1, 3), random.randint(1, 3)
        )
        for i, col in enumerate(ends)
    ]
    capacities = {
        "terminal_capacity": random.choice([1, 2, 3, 4]),
        "enroute_capacity": random.choice([1, 1, 1, 1, 2]),
    }
    if random.random() < networks:
        airspace = random_network(random, height * width, ports, **capacities)
    else:
        shape = {"neighbours": random.choice([4, 8, 8]), "overflight": random.random() < 0.4}
        airspace = grid(height, width, ports, **shape, **capacities)
    airspace = airspace.under(
        [
            Restriction(random.choice(airspace.resources), step, step + random.randint(0, 2))
            for step in random.choices(range(1, 7), k=random.randint(0, 3))
        ]
    )
    count, requests = random.randint(*flights), []
    while len(requests) < count:
        requests.append(_random_request(random, airspace, len(requests), flexibility))
    if typed:
        requests = [with_a_type(random, Timing(airspace), request) for request in requests]
    alpha = random.choice([0.3, 0.3, 0.5, 1, 1.7, 3, 0.123457])
    gamma = random.choice([0, 0.2, 1, 1, 5, 20])
    offers = random.choice(["secured"] * 5 + ["printed"])
    prices = None
    if priced if priced is not None else random.random() < 0.3:
        prices = np.random.default_rng(seed).choice([0, 0, 1, 10, 35], (airspace.slot_count, 60))
    fair, weights = Random(f"fairness {seed}"), {}
    if weighted if weighted is not None else fair.random() < 0.3:
        weights = {request.flight: fair.choice([1, 3, 7, 10, 19, 30]) for request in requests}
    fairness = fairness or fair.choice(["range", "range", "worst"])
    database = FlightDatabase(airspace)
    return Case(database, requests, alpha, gamma, offers, random, prices, weights, fairness)


def with_a_type(random, timing, request):
    aircraft = Performance(random.uniform(0.8, 1.5), *random.choices([0, 0, 0, 0.4, 1.1], k=2))
    pace, steps, _ = timing.fit(aircraft, request.origin, request.destination)
    arrival = request.departure + (steps or 4) + random.choice([0, 0, 0, 1])
    return replace(request, dwell=pace, arrival=arrival)


def _random_request(random, airspace, flight, flexibility):
    names = ["P0", "P1"] if random.random() < 0.5 else [port.name for port in airspace.vertiports]
    origin, destination = map(airspace.vertiport, random.sample(names, 2))
    slow = bitset(sector for sector in members(airspace.sectors) if random.random() < 0.2)
    dwell = Dwell({random.choice([2, 2, 2, 3]): slow})
    trip = fastest_trip(airspace, origin, destination, dwell, airspace.unrestricted_slots)
    departure = random.choice([1, 1, 2])
    arrival = departure + (trip.steps if trip else 4) + random.choice([0, 0, 0, 1])
    slack = random.randint(*flexibility)
    operator = random.choice(["", "", "", "whim"])
    return Request(flight, origin, destination, departure, arrival, slack, dwell, operator)
