"""Where plans made apart overfill the airspace together."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

from planning.routing.graph import FlightGraph
from planning.sky.database import FlightDatabase
from planning.sky.flights import Plan, SlotStep


@dataclass(frozen=True)
class Contender:
    """A conflicting flight: the plans still open to it, and the one that it proposed."""

    graph: FlightGraph
    proposal: Plan


@dataclass(frozen=True)
class Deconfliction:
    """Step 3's plans, with None for a deferred flight, and those at γ = 0 if found on the way."""

    plans: list[Plan | None]
    without_fairness: list[Plan | None] | None = None


def overfilled(database: FlightDatabase, plans: Mapping[int, Plan]) -> dict[SlotStep, list[int]]:
    """The keys of the plans in each en-route sector at each step that they overfill together."""
    enroute = database.airspace.enroute
    users: defaultdict[SlotStep, list[int]] = defaultdict(list)
    for key, plan in plans.items():
        for step, resource in plan.visits():
            if enroute >> resource & 1:
                users[resource, step].append(key)
    return {
        place: keys
        for place, keys in users.items()
        if len(keys) > 1 and len(keys) > database.free(*place)
    }
