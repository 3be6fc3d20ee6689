"""Random demand: Poisson processes whose rate may vary in time, and whose requests may bunch."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from demand.clock import Floats, Window
from demand.intensity import Intensity
from demand.process import LeadMinutes, Streams, draw_lead_steps
from demand.trips import Trip


@dataclass(frozen=True)
class Flow:
    """`scale` times the requests of `intensity`, from one vertiport to some others, by index.

    Each destination gets its share. With none given, every other vertiport gets the same.
    """

    origin: int
    intensity: Intensity
    scale: float
    destinations: Sequence[int] = ()
    shares: Floats | None = None

    @property
    def expected_requests(self) -> float:
        return self.intensity.total * self.scale


@dataclass(frozen=True)
class PoissonDemand:
    """Each origin is a source with a stream of its own. `resources` numbers the vertiports."""

    flows: Sequence[Flow]
    resources: range
    window: Window
    burst_size: float
    lead_minutes: LeadMinutes

    @property
    def expected_requests(self) -> float:
        return sum(flow.expected_requests for flow in self.flows)

    def sources(self, stream: Streams) -> list[list[Trip]]:
        by_origin = defaultdict(list)
        for flow in self.flows:
            by_origin[flow.origin].append(flow)
        return [self._source(at, by_origin[at], stream(at)) for at in sorted(by_origin)]

    def _source(self, origin: int, flows: list[Flow], rng: np.random.Generator) -> list[Trip]:
        requests = [request for flow in flows for request in self._draw(flow, rng)]
        requests.sort(key=lambda request: request[0])
        # Drawn last, so that a change of lead time leaves the requests as they were.
        leads = draw_lead_steps(self.lead_minutes, len(requests), self.window.clock, rng)
        return [
            Trip(
                time,
                self.resources[origin],
                self.resources[end],
                math.ceil(time) + 1 + lead,
                lead=lead,
            )
            for (time, end), lead in zip(requests, leads.tolist(), strict=True)
        ]

    def _draw(self, flow: Flow, rng: np.random.Generator) -> list[tuple[float, int]]:
        """Each request's time and destination. Larger bursts are rarer, so the rate holds."""
        bursts = int(rng.poisson(flow.expected_requests / self.burst_size))
        if not bursts:
            return []
        sizes = rng.geometric(1 / self.burst_size, bursts)
        times = np.repeat(flow.intensity.draw(bursts, rng), sizes)
        choices = flow.destinations or np.delete(np.arange(len(self.resources)), flow.origin)
        destinations = rng.choice(choices, len(times), p=flow.shares)
        return list(zip(times.tolist(), destinations.tolist(), strict=True))
