"""How many requests to expect, and when."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from demand.clock import Floats, Window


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
