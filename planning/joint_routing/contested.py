"""The places that more flights can take than fit, and what each node and arc takes of them."""

import numpy as np

from planning.routing.time_space import TimeSpaceNetwork
from planning.sky.arrays import Floats, Ints
from planning.sky.cost import DelayCost
from planning.sky.database import FlightDatabase
from planning.sky.flights import dwell_table
from planning.sky.footprint import NOWHERE


def contested_places(network: TimeSpaceNetwork, database: FlightDatabase) -> tuple[Ints, Ints]:
    """The places, as step × slots + slot, and their room."""
    flights, taken = len(network.graphs), places_taken(network)
    visits = np.sort((taken * flights + network.flight[:, None])[taken != NOWHERE])
    places = np.concatenate([visits[:1], visits[1:][visits[1:] != visits[:-1]]]) // flights
    shared, rivals = np.unique(places[1:][places[1:] == places[:-1]], return_counts=True)
    free = database.free_at(shared)
    return shared[rivals >= free], free[rivals >= free]


def places_taken(network: TimeSpaceNetwork) -> Ints:
    """A row for each node. In a sector, it runs from the node's step to the end of its buffer."""
    return network.graphs[0].airspace.footprint.of_each(network.slot, network.step)


def gains_by_returning(network: TimeSpaceNetwork, cost: DelayCost) -> bool:
    """Whether to leave a sector and come back within the buffer can beat holding in it.

    Holding takes no more room. But it has a shorter L, and may pay other prices. With an aircraft
    type it carries another fraction of a step, which may lengthen a later stay.
    """
    has_types = any(graph.request.dwell.per_step > 1 for graph in network.graphs)
    return bool(has_types or cost.prices or network.length.any())


def already_kept(network: TimeSpaceNetwork, *, returns: bool) -> Ints:
    """For each arc, how many of the places in its head's row the flight may have taken before.

    A flight that stays has taken all but the last. One that enters has taken none, unless it
    `returns` within its own buffer. An arc cannot tell that, so it is given the benefit of the
    doubt, and no path is charged more than it takes.
    """
    airspace, tail, head = network.graphs[0].airspace, network.tail, network.head
    buffer = airspace.footprint.buffer
    kept: Ints = np.where(network.enters, 0, buffer)
    if not returns or buffer < 2:
        return kept
    width, sectors = airspace.slot_count, airspace.sector_count
    stay = network.flight * width + network.slot
    first_tick, least_length = np.full((2, len(network.graphs) * width), 2**31)
    np.minimum.at(first_tick, stay, network.tick)
    np.minimum.at(least_length, stay, network.length)
    dwell = dwell_table([graph.request.dwell for graph in network.graphs], width)
    away = dwell.ravel()[stay[tail]]
    may_be_back = network.enters & (network.slot[tail] < sectors) & (network.slot[head] < sectors)
    may_be_back &= network.tick[head] - away > first_tick[stay[head]]
    if network.length.any():
        may_be_back &= network.length[head] >= least_length[stay[head]] + 2
    return np.where(may_be_back, np.maximum(buffer - away, 0), kept)


def charges(network: TimeSpaceNetwork, prices: Floats, kept: Ints) -> tuple[Floats, Floats | float]:
    """From the `prices` of each node's row: what the node pays, and what each arc gets back."""
    if prices.shape[1] == 1:
        return prices[:, 0], 0.0
    before = np.zeros((len(prices), prices.shape[1] + 1))
    np.cumsum(prices, axis=1, out=before[:, 1:])
    return before[:, -1], before[network.head, kept]
