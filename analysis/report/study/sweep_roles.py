"""Which swept key runs along the x axis, and which is compared. The rest make the panels."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import polars as pl

from analysis.plots.study.points import PLANNER

POLICY = "resubmission.policy"
_DEMAND = ("demand.rate", "demand.scale")
_UNORDERED = ("seed", "replication")


@dataclass(frozen=True)
class Roles:
    keys: Sequence[str]
    x: str | None
    compared: str | None

    @classmethod
    def of(cls, keys: Sequence[str], days: pl.DataFrame) -> Self:
        """Demand goes along x, or else the number with most values. Planners are compared first."""
        numbers = [key for key in keys if days.schema[key].is_numeric() and key not in _UNORDERED]
        x = max(numbers, key=lambda key: (key in _DEMAND, days[key].n_unique()), default=None)
        others = [key for key in keys if key != x]
        compared = max(others, key=lambda key: (key == PLANNER, key == POLICY), default=None)
        return cls(keys, x, compared)

    @property
    def rows(self) -> str | None:
        """What a figure with no x axis for a key compares."""
        return self.compared or self.x

    def besides(self, *used: str | None) -> list[str]:
        """The keys left over for panels. The x key is last, so that it runs across the page."""
        return sorted((key for key in self.keys if key not in used), key=lambda key: key == self.x)
