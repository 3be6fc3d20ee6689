"""An airspace's capacity, estimated from days simulated at several levels of demand."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import polars as pl

from analysis.measures.statistics import mean_interval

SERVICE = "share_served_at_once"


@dataclass(frozen=True, eq=False)
class Capacity:
    """The demand at which the mean share of trips planned at first try falls to `service_level`.

    A trip that falls short only by being called off or late says nothing against the airspace, so
    it counts too, as in `share_served_at_once`.

    `estimate`, `low` and `high` are values of the scenario key `key`. Each is None if it lies
    beyond the levels tried. The three tables have `level` and `replication`, then the columns of
    `summarise`, `resource_use` and `failure_causes`.
    """

    key: str
    service_level: float
    hours: float
    requests_per_level: float
    days: pl.DataFrame
    use: pl.DataFrame
    failures: pl.DataFrame
    measures: tuple[str, ...] = ()

    @cached_property
    def levels(self) -> pl.DataFrame:
        """The share served at each level, with its 95% confidence interval."""
        served = SERVICE if SERVICE in self.days else "share_first_try"
        return mean_interval(self.days, served, ["level"]).sort("level")

    @property
    def estimate(self) -> float | None:
        return min(self._crossings("mean"), default=None) if self._starts_above("mean") else None

    @property
    def low(self) -> float | None:
        """Below this, the whole interval of the share is above the service level."""
        return min(self._crossings("low"), default=None) if self._starts_above("low") else None

    @property
    def high(self) -> float | None:
        """Above this, the whole interval of the share is below the service level."""
        last = self.levels["high"][-1]
        ends_below = last is not None and last < self.service_level
        return max(self._crossings("high"), default=None) if ends_below else None

    @property
    def first_level_missed(self) -> float | None:
        missed = self.levels.filter(pl.col("mean") < self.service_level)["level"]
        return missed[0] if len(missed) else None

    @property
    def bottlenecks(self) -> pl.DataFrame:
        """At `first_level_missed`, the share of steps at which each resource was full."""
        use = self.use.filter(pl.col("level").eq_missing(self.first_level_missed))
        slot = ["resource", "kind", "name", "use", "capacity"]
        shares = mean_interval(use, "share_full", slot).filter(pl.col("mean") > 0)
        return shares.sort("mean", "resource", "use", descending=[True, False, False])

    @property
    def causes(self) -> pl.DataFrame:
        """At `first_level_missed`, the failed attempts of all days by cause, commonest first."""
        failures = self.failures.filter(pl.col("level").eq_missing(self.first_level_missed))
        totals = failures.group_by("cause").agg(pl.col("attempts").sum())
        shares = totals.with_columns(share=pl.col("attempts") / pl.col("attempts").sum())
        return shares.sort("attempts", "cause", descending=[True, False])

    def _starts_above(self, curve: str) -> bool:
        first = self.levels[curve][0]
        return first is not None and first >= self.service_level

    def _crossings(self, curve: str) -> list[float]:
        """Where straight lines between the levels fall through the service level."""
        points = self.levels.select("level", curve).drop_nulls().rows()
        return [
            left + (right - left) * (above - self.service_level) / (above - below)
            for (left, above), (right, below) in pairwise(points)
            if above >= self.service_level > below
        ]

    def __repr__(self) -> str:
        return f"<Capacity {self.key} = {self.estimate}, from {self.low} to {self.high}>"
