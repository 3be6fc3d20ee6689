"""Where a target is just met, estimated from days simulated at several levels of one key."""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import polars as pl

from analysis.measures.control_variates import controls_by, with_controls
from analysis.measures.statistics import mean_interval, within_bounds
from analysis.measures.summary import MEASURES
from analysis.measures.targets import Target

SERVICE = "share_served_at_once"


def means_by_level(days: pl.DataFrame, measure: str, controls: pl.DataFrame | None) -> pl.DataFrame:
    values = days.select("level", value=pl.col(measure).cast(pl.Float64))
    controls_of = None if controls is None else controls_by(controls, "level")
    plain = mean_interval(values, "value", ["level"]).sort("level")
    return with_controls(plain, values, ["level"], controls_of)


@dataclass(frozen=True, eq=False)
class Capacity:
    """The value of a key at which a measure's mean across days just meets a `target`.

    With no `target`, the share of trips planned at first try must be `service_level`. A trip that
    falls short only by being called off or late says nothing against the airspace, so it counts
    too, as in `share_served_at_once`. `is_met_above` says on which side the target is met.

    `estimate`, `low` and `high` are values of the scenario key `key`. Each is None if it lies
    beyond the levels tried, and whole if the key is, or in whole steps of `step_minutes` if it is
    rounded to them. A search's estimate `is_settled`: it is a level whose days met the target.
    Read its `cautions` before you quote it. The three tables have `level` and `replication`, then
    a study's measures and the columns of `resource_use` and `failure_causes`. Any `controls`
    have the same two, and then each day's control variates.
    """

    key: str
    service_level: float
    hours: float
    requests_per_level: float
    days: pl.DataFrame
    use: pl.DataFrame
    failures: pl.DataFrame
    measures: tuple[str, ...] = ()
    target: str | None = None
    is_met_above: bool = False
    is_whole: bool = False
    step_minutes: float = 0.0
    warm_up_minutes: float = 0.0
    is_settled: bool = False
    cautions: tuple[str, ...] = ()
    controls: pl.DataFrame | None = None

    @cached_property
    def goal(self) -> Target:
        served = SERVICE if SERVICE in self.days else "share_first_try"
        return (
            Target.parse(self.target) if self.target else Target(served, ">=", self.service_level)
        )

    @cached_property
    def levels(self) -> pl.DataFrame:
        """The mean of the target's measure at each level, with its 95% confidence interval."""
        return within_bounds(self._means, pl.lit(MEASURES.named(self.goal.measure).is_share))

    @property
    def estimate(self) -> float | None:
        between = self._first_crossing("mean")
        return self.last_level_met if self.is_settled and between is not None else between

    @property
    def low(self) -> float | None:
        """Below this, the whole interval of the mean is on one side of the target."""
        end = self._last_crossing("best") if self.is_met_above else self._first_crossing("worst")
        return end if end is None or self.estimate is None else min(end, self.estimate)

    @property
    def high(self) -> float | None:
        """Above this, the whole interval of the mean is on the other side."""
        end = self._first_crossing("worst") if self.is_met_above else self._last_crossing("best")
        return end if end is None or self.estimate is None else max(end, self.estimate)

    @property
    def open_sides(self) -> list[int]:
        """Where more levels could bound the interval: -1 for below these, and 1 for above."""
        met_side = 1 if self.is_met_above else -1
        is_surely_met = self.goal.is_met(self._curves["worst"][0])
        may_be_met = self.goal.is_met(self._curves["best"][-1])
        return [met_side] * (not is_surely_met) + [-met_side] * may_be_met

    @property
    def last_level_met(self) -> float | None:
        """The one before `first_level_missed`, going from the side that meets the target."""
        met = self._curves.filter(self.goal.is_met_by(pl.col("mean")).cum_min())["level"]
        return met[-1] if len(met) else None

    @property
    def first_level_missed(self) -> float | None:
        missed = self._curves.filter(~self.goal.is_met_by(pl.col("mean")))["level"]
        return missed[0] if len(missed) else None

    @property
    def why_not_found(self) -> str:
        """In words, for a search that has no `estimate`."""
        levels = self.levels
        span = f"of {self.key} tried, from {levels['level'][0]:g} to {levels['level'][-1]:g}"
        met = levels.select(self.goal.is_met_by(pl.col("mean"))).to_series()
        if met.n_unique() == 1:
            return f"the target is {'met' if met[0] else 'missed'} at every value {span}"
        return f"the target is met and missed in no order at the values {span}"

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

    def means_of(self, measure: str) -> pl.DataFrame:
        """At each level, as a study's summary would have it."""
        return means_by_level(self.days, measure, self.controls)

    @cached_property
    def _means(self) -> pl.DataFrame:
        return self.means_of(self.goal.measure)

    @cached_property
    def _curves(self) -> pl.DataFrame:
        """The mean and its interval's ends, from the side that meets the target to the other.

        A level at which the measure is undefined misses the target.
        """
        missed = -math.inf if self.goal.wants_more else math.inf
        worst, best = ("low", "high") if self.goal.wants_more else ("high", "low")
        unknown = pl.when(pl.col("mean").is_null()).then(missed).otherwise(-missed)
        return self._means.sort("level", descending=self.is_met_above).select(
            "level",
            pl.col("mean").fill_null(missed),
            worst=pl.col(worst).fill_null(missed),
            best=pl.col(best).fill_null(unknown),
        )

    def _first_crossing(self, curve: str) -> float | None:
        crossings = self._crossings(curve)
        return crossings[0] if crossings and self.goal.is_met(self._curves[curve][0]) else None

    def _last_crossing(self, curve: str) -> float | None:
        crossings = self._crossings(curve)
        return (
            crossings[-1] if crossings and not self.goal.is_met(self._curves[curve][-1]) else None
        )

    def _crossings(self, curve: str) -> list[float]:
        """Where straight lines between the levels stop meeting the target."""
        found = []
        for (met, before), (missed, after) in pairwise(self._curves["level", curve].rows()):
            if self.goal.is_met(before) and not self.goal.is_met(after):
                part = 1 if math.isinf(before) else (before - self.goal.value) / (before - after)
                step = (missed - met) * part
                if grain := int(self.is_whole) or self.step_minutes:  # The last that meets it.
                    grains = min(int(abs(step) / grain), round(abs(missed - met) / grain) - 1)
                    step = grains * (grain if step > 0 else -grain)
                found.append(met + step)
        return found

    def __repr__(self) -> str:
        return f"<Capacity {self.key} = {self.estimate}, from {self.low} to {self.high}>"
