"""Random demand: Poisson processes whose rate may vary in time, and whose requests may bunch."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from demand.clock import Floats, Window
from demand.trips import LeadMinutes, Streams, Trip, draw_lead_steps


@dataclass(frozen=True)
class Intensity:
    """Periods in steps, each with its expected requests spread evenly. Overlaps add up."""

    begins: Floats
    ends: Floats
    counts: Floats

    @classmethod
    def of(cls, periods: Iterable[tuple[float, float, float]]) -> "Intensity":
        """From (begin, end, count) triples, whose order makes no difference to what is drawn."""
        return cls(*np.array(sorted(periods), dtype=float).reshape(-1, 3).T)

    @property
    def total(self) -> float:
        return float(self.counts.sum())

    @property
    def span(self) -> tuple[float, float]:
        return float(self.begins.min()), float(self.ends.max())

    def scaled(self, factor: float) -> "Intensity":
        return replace(self, counts=self.counts * factor)

    def repeated(self, every: float, window: Window) -> "Intensity":
        """Again and again, for as long as the window lasts."""
        first, last = self.span
        cycles = np.arange(
            math.floor((window.begin - last) / every) + 1, math.ceil((window.end - first) / every)
        )
        shifts = cycles[:, np.newaxis] * every
        counts = np.tile(self.counts, len(cycles))
        return Intensity((self.begins + shifts).ravel(), (self.ends + shifts).ravel(), counts)

    def within(self, window: Window) -> "Intensity":
        begins, ends = np.maximum(self.begins, window.begin), np.minimum(self.ends, window.end)
        counts = self.counts * (ends - begins) / (self.ends - self.begins)
        kept = counts > 0
        return Intensity(begins[kept], ends[kept], counts[kept])

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        """Independent times with this density."""
        periods = rng.choice(len(self.counts), count, p=self.counts / self.total)
        return rng.uniform(self.begins[periods], self.ends[periods])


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

    @property
    def expected_departures(self) -> dict[int, float]:
        """By vertiport."""
        totals: dict[int, float] = defaultdict(float)
        for flow in self.flows:
            totals[self.resources[flow.origin]] += flow.expected_requests
        return totals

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
