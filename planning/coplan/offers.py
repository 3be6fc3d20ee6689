"""Step 1: what each flight may be offered at vertiports and in terminal sectors."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from planning.coplan.steps import Steps
from planning.formulations.choices import Choices, Offer, room_of
from planning.rounds.record import Outcome
from planning.rounds.round import Round
from planning.routing.causes import Cause, why_no_plan
from planning.routing.graph import FlightGraph
from planning.routing.labels import Labels
from planning.routing.paths import cheapest_plan
from planning.routing.time_space import TimeSpaceNetwork, batches
from planning.sky.airspace import Airspace
from planning.sky.arrays import Floats, Ints, members_of_each
from planning.sky.bitsets import Bitset
from planning.sky.cost import DelayCost
from planning.sky.database import FlightDatabase, Reservations
from planning.sky.flights import Plan, Request, SlotStep


class Offers:
    """A round's offers. `requests` are the flights that have a departure and an arrival on offer.

    The choices are allocated only once somebody looks at them. A flight with a secured plan often
    does not: its offer holds that plan, and nothing that was not there when it was the cheapest.
    """

    def __init__(self, round: Round, steps: Steps) -> None:
        self._round, self._steps, self.requests = round, steps, round.waiting
        self._secured: dict[Request, Plan] = {}

    def secure_a_plan_each(self) -> None:
        self._secured, refusals = secure(self._round.database, self.requests, self._round.cost)
        self.requests = list(self._secured)
        for request, cause in refusals.items():
            self._round.attempt(request).note_refusal("no_offer", cause)

    def allocate_choices(self) -> None:
        """It waits until the choices are read, if every flight has a plan and no trace is kept."""
        if not self._secured:
            graphs = {request: self.graph(request) for request in self._allocated}
            self.requests = [r for r, graph in graphs.items() if graph.takeoffs and graph.landings]
            for request in graphs.keys() - self.requests:
                self.note_unusable(request, "no_offer")
        elif self._round.context.trace:
            _ = self._allocated

    def graph(self, request: Request) -> FlightGraph:
        """The plans within the flight's offer."""
        return offered_graph(self._round.database, request, self._in_use[request])

    def secured_graph(self, request: Request) -> FlightGraph:
        """The part of the flight's `graph` that is known before any choice is allocated."""
        database, granted = self._round.database, [0] * len(request.steps)
        for slot, step in self._secured[request].slots(database.airspace):
            granted[step - request.departure] = 1 << slot & ~database.airspace.enroute
        return offered_graph(database, request, granted)

    def has_secured_optimum(self, request: Request, steps: Steps) -> bool:
        """Whether Step 2 may take the secured plan for the flight's proposal."""
        has_objective = request.operator in self._round.context.proposers
        return steps.takes_shortcuts and request in self._secured and not has_objective

    def cheapest_plan(self, request: Request, steps: Steps) -> Plan | None:
        if self.has_secured_optimum(request, steps):
            return self._secured[request]
        return steps.checked(graph := self.graph(request), steps.propose(graph))

    def note_unusable(self, request: Request, outcome: Outcome) -> None:
        cause = why_no_plan(self._round.graph(request))
        self._round.attempt(request).note_refusal(outcome, cause or "offers_unusable")

    @cached_property
    def _allocated(self) -> dict[Request, Offer]:
        """It is Step 1's work on the database as Step 1 saw it, whenever it is done."""
        round, database, offers = self._round, self._round.database, None
        with round.timed(1), database.without(request.flight for request in self.requests):
            is_printed = round.context.offers == "printed"
            if is_printed and self.requests:
                offers = self._steps.allocate(printed_choices(database, self.requests))
                if offers is None:  # The limit came before any solution. This needs no solver.
                    self.secure_a_plan_each()
            if self._secured:
                choices = secured_choices(database, self._secured, round.cost)
                offers = None if is_printed else self._steps.allocate(choices)
                offers = offers or choices.offers(choices.granted)
        allocated = dict(zip(self.requests, offers or (), strict=True))
        for request, offer in allocated.items():
            round.attempt(request).note_offer(offer)
        return allocated

    @cached_property
    def _in_use(self) -> dict[Request, Offer]:
        """Only offers that a flight has to choose from can hold it up, traced or not."""
        offered: defaultdict[int, Bitset] = defaultdict(int)
        for request, offer in self._allocated.items():
            self._round.attempt(request).offered_to_all.append(offered)
            for step, slots in enumerate(offer, request.departure):
                offered[step] |= slots
        for slot, step in self._filled_by_buffers_and_pads():
            offered[step] |= 1 << slot
        return self._allocated

    def _filled_by_buffers_and_pads(self) -> list[SlotStep]:
        database, airspace = self._round.database, self._round.database.airspace
        if airspace.footprint.is_plain:
            return []
        offers = self._allocated.items()
        claims = Counter(place for each in offers for place in room_of(airspace, *each))
        with database.without(request.flight for request in self._allocated):
            return [place for place, count in claims.items() if count >= database.free(*place)]


def secure(
    database: FlightDatabase, requests: Sequence[Request], cost: DelayCost
) -> tuple[dict[Request, Plan], dict[Request, Cause | None]]:
    """Grant each flight, in priority order, its cheapest plan through the terminal room left.

    A flight with no such plan gets a cause instead. En-route conflicts are left to Step 3.
    """
    airspace = database.airspace
    reservations = Reservations(database)
    secured, refusals = {}, dict[Request, Cause | None]()
    for request in requests:
        graph = FlightGraph.within(airspace, request, reservations.open_slots)
        # Once some are refused most are, and that is quicker to tell than the cheapest plan.
        if (refusals and not graph.has_plan()) or not (plan := cheapest_plan(graph, cost)):
            refusals[request] = why_no_plan(graph)
            continue
        secured[request] = plan
        reservations.take(airspace.footprint.of_all(_terminal_part(airspace, plan)))
    return secured, refusals


def secured_choices(
    database: FlightDatabase, secured: Mapping[Request, Plan], cost: DelayCost
) -> Choices:
    """The choices that lie on some plan of a flight, with those of its secured plan granted."""
    airspace, requests = database.airspace, list(secured)
    graphs = [FlightGraph.within(airspace, request, database.open_slots) for request in requests]
    parts = [_on_a_plan(graphs[some], some.start, cost) for some in batches(requests)]
    flight, slot, tick, added = map(np.concatenate, zip(*parts, strict=True))
    choices = Choices(database, requests, flight, slot, tick, np.zeros(len(slot), bool), added)
    granted = [
        (number, slot, step - request.departure)
        for number, (request, plan) in enumerate(secured.items())
        for slot, step in _terminal_part(airspace, plan)
    ]
    choices.granted[choices.find(*np.array(granted).T)] = True
    return choices


def printed_choices(database: FlightDatabase, requests: Sequence[Request]) -> Choices:
    """The paper's candidates: any terminal sector while the flight may be airborne."""
    airspace = database.airspace
    sets, labels = [], []
    for flight, request in enumerate(requests):
        for tick, step in enumerate(request.steps):
            wanted = airspace.terminal if step < request.steps[-1] else 0
            wanted |= (step in request.departures) << request.origin
            wanted |= (step in request.arrivals) << airspace.arrival_slot(request.destination)
            sets.append(wanted & database.open_slots(step))
            labels.append((flight, tick))
    which, slot = members_of_each(sets, airspace.slot_count)
    flights, ticks = np.array(labels)[which].T
    order = np.lexsort((ticks, slot, flights))
    zeros = np.zeros(len(order))
    return Choices(database, requests, flights[order], slot[order], ticks[order], zeros > 0, zeros)


def offered_graph(database: FlightDatabase, request: Request, offer: Offer) -> FlightGraph:
    """The flight's offers, and the en-route sectors that the filed plans leave free."""
    airspace, open_slots = database.airspace, database.open_slots
    room = [
        offered | open_slots(step) & airspace.enroute
        for step, offered in zip(request.steps, offer, strict=True)
    ]
    return FlightGraph(airspace, request, room)


def _terminal_part(airspace: Airspace, plan: Plan) -> list[SlotStep]:
    return [place for place in plan.slots(airspace) if not airspace.enroute >> place[0] & 1]


def _on_a_plan(
    graphs: Sequence[FlightGraph], first_flight: int, cost: DelayCost
) -> tuple[Ints, Ints, Ints, Floats]:
    """Each choice's flight, slot and tick, and what it adds to the cheapest plan's cost."""
    network, airspace = TimeSpaceNetwork.of(graphs), graphs[0].airspace
    labels = Labels(network, network.node_costs(cost))
    least = labels.best_landings(network.landings)[0]
    added = labels.through_nodes(network.landings) - least[network.flight]
    nodes = (~airspace.is_enroute[network.slot] & np.isfinite(added)).nonzero()[0]
    keys = ((network.flight * airspace.slot_count + network.slot) * 2**16 + network.tick)[nodes]
    order = keys.argsort()
    # A choice is several nodes if the flight can have more or less of its dwell to serve.
    firsts = np.diff(keys[order], prepend=-1).nonzero()[0]
    extra_cost = np.minimum.reduceat(added[nodes[order]], firsts).round(9)
    nodes = nodes[order[firsts]]
    flight = network.flight[nodes] + first_flight
    return flight, network.slot[nodes], network.tick[nodes], extra_cost
