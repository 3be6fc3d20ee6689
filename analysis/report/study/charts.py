"""A study's figures, chosen from what it swept."""

import re
from functools import partial

import polars as pl

from analysis import plots
from analysis.plots.labels import axis_label
from analysis.plots.study.days import FLOOR, has_floor
from analysis.plots.study.points import PLANNER, at_distinct_points, compared_keys
from analysis.plots.study.tail import count_delays
from analysis.plots.study.trade_off import but_for_gamma
from analysis.report.content import Chart
from analysis.report.study.panels import Panels
from analysis.report.study.sweep_roles import POLICY, Roles
from analysis.saved.study import Study
from analysis.text.estimates import interval_name

# For each measure: the stem of its files, its title, and what it is.
_MEASURES = {
    "mean_tdc": ("tdc", "Mean TDC", "Against each request as last submitted, as in the paper."),
    "mean_tdc_total": (
        "tdc-total",
        "Mean TDC from the first request",
        "Time lost to resubmission counts.",
    ),
    "mean_fairness": (
        "fairness",
        "Mean F",
        "A planner or a day that resolves no conflict has no F.",
    ),
    "share_first_try": ("first-try", "Planned at first try", "The share of all requests."),
    "share_planned": ("planned", "Planned in the end", "The share of all requests."),
    "mean_attempts": ("attempts", "Attempts", "The rounds that a request took part in."),
    "p95_wait": ("wait", "Long waits", "The wait that 95% of planned flights did not exceed."),
    "mean_distance_km": ("distance", "Distance flown", "The mean over planned trips."),
    "worst_origin_tdc_total": (
        "worst-origin",
        "The worst-served origin",
        "The highest of the origins' mean TDC from the first request.",
    ),
    "cpu_seconds": ("cpu", "CPU time", "It depends on the machine."),
    FLOOR: (
        "floor",
        "The hindsight floor",
        "No planner that flies every trip has less mean delay.",
    ),
    "share_cancelled": ("cancelled", "Cancelled", "The share of all trips."),
    "share_missed": ("missed", "Not ready in time", "Trips that missed a filed departure."),
    "share_revoked": ("revoked", "Revoked", "Trips that lost a plan after a sudden restriction."),
    "share_displaced": ("displaced", "Displaced", "Trips that lost a plan to a higher priority."),
    "share_rerouted": ("rerouted", "Rerouted", "Trips that were replanned in the air."),
    "share_diverted": (
        "diverted",
        "Diverted",
        "Trips that landed elsewhere. No delay counts them.",
    ),
    "breaches": ("breaches", "Breaches", "Steps that flights spent in a place with no room."),
    "recovery_steps": (
        "recovery",
        "Recovery of the queue",
        "From a restriction's end until the queue was as short as before it, at worst in a day.",
    ),
    "priority_tdc_total": ("priority", "Delay with priority", "Trips with a priority above 0."),
    "ordinary_tdc_total": ("ordinary", "Delay without priority", "All other trips."),
}
_MISHAPS = (
    *("share_cancelled", "share_missed", "share_revoked", "share_displaced"),
    *("share_rerouted", "share_diverted", "breaches"),
)
_FLOOR_NOTE = " No planner that flies every trip can get below the dotted floor."
_SERVICE_MEASURES = ("share_first_try", "share_planned")
_POLICY_MEASURES = ("p95_wait", "mean_attempts", "share_planned")


class StudyCharts:
    def __init__(self, study: Study) -> None:
        self._study = study
        self._days = plots.distinct_days(study)
        self._roles = Roles.of(compared_keys(study), self._days)
        self._confidence = study.info["study"]["confidence"]

    def delay(self) -> list[Chart]:
        return [self._daily("mean_tdc"), self._daily("mean_tdc_total"), self._tail()]

    def fairness(self) -> list[Chart]:
        with_fairness = self._days.drop_nulls("mean_fairness")
        if with_fairness.is_empty():
            return []
        planners = with_fairness[PLANNER].unique().sort()
        trade_offs = self._trade_offs(planners.to_list()) if planners.len() > 1 else []
        return [self._daily("mean_fairness"), *trade_offs]

    def service(self) -> list[Chart]:
        if x := self._roles.x:
            return [self._against(measure, x) for measure in (*_SERVICE_MEASURES, "mean_tdc_total")]
        return [self._daily(measure) for measure in _SERVICE_MEASURES]

    def policies(self) -> list[Chart]:
        if POLICY not in self._roles.keys:
            return []
        # Where policies are what every figure compares, their delay has been shown already.
        delay = [] if self._roles.rows == POLICY else ["mean_tdc_total"]
        measures = [*delay, *_POLICY_MEASURES]
        return [self._rows("policies", measure, self._days, POLICY) for measure in measures]

    def operators(self) -> list[Chart]:
        trips = at_distinct_points(self._study, self._study.operators)
        operators, rows = trips["operator"].n_unique(), self._roles.rows
        if operators < 2:
            return []
        # Whichever has more values gets the rows, which leaves the fewest panels.
        as_panels = rows and trips[rows].n_unique() >= operators
        layout = (rows, "operator") if as_panels else ("operator",)
        return [
            self._rows("operators", measure, trips, *layout)
            for measure in ("mean_tdc_total", "share_planned")
        ]

    def surprises(self) -> list[Chart]:
        return [self._daily(measure) for measure in self._surprise_measures()]

    def other_measures(self) -> list[Chart]:
        """Those that the study asks for, and that no section above shows."""
        shown = ["mean_tdc", "mean_tdc_total", "mean_fairness", *_SERVICE_MEASURES]
        shown += _POLICY_MEASURES if POLICY in self._roles.keys else ()
        shown += self._surprise_measures()
        shown += [FLOOR] if has_floor(self._days, "mean_tdc_total") else []
        asked = dict.fromkeys(self._study.info["study"]["measures"])
        return [self._daily(measure) for measure in asked if measure not in shown]

    def _surprise_measures(self) -> list[str]:
        """Those that apply. A study of format 1 has none."""
        days = self._days
        found = [measure for measure in _MISHAPS if measure in days and days[measure].sum()]
        for measures in (["recovery_steps"], ["priority_tdc_total", "ordinary_tdc_total"]):
            found += measures if measures[0] in days and days[measures[0]].count() else []
        return found

    def _daily(self, measure: str) -> Chart:
        return self._rows("daily", measure, self._days, self._roles.rows)

    def _rows(
        self, prefix: str, measure: str, table: pl.DataFrame, by: str | None, *more_keys: str
    ) -> Chart:
        stem, title, meaning = self._describe(measure)
        if "operator" in (by, *more_keys):
            meaning = "For each operator's trips, however many copies it requested."
        plot = partial(plots.daily_distribution, measure=measure, confidence=self._confidence)
        keys = [*self._roles.besides(by), *more_keys]
        caption = f"{meaning} A dot is a day, and the black mark is {self._estimate()}."
        caption += _FLOOR_NOTE * has_floor(table, measure)
        return Panels(table, plot, by, keys, has_rows=True).chart(
            f"{prefix}-{stem}", title, caption.strip()
        )

    def _against(self, measure: str, x: str) -> Chart:
        stem, title, meaning = self._describe(measure)
        by = self._roles.compared
        notes = " Lines are nudged sideways, so that none hides another." if by else ""
        notes += _FLOOR_NOTE * has_floor(self._days, measure)
        plot = partial(plots.mean_against, measure=measure, x=x, confidence=self._confidence)
        return Panels(self._days, plot, by, self._roles.besides(x, by)).chart(
            f"service-{stem}", title, f"{meaning} Each point is {self._estimate()}.{notes}"
        )

    def _tail(self) -> Chart:
        wanted = pl.col("point").is_in(self._days["point"].unique().to_list())
        counts = count_delays(self._study.scan_trips().filter(wanted), "tdc_total", ["point"])
        by, plot = self._roles.rows, partial(plots.delay_tail, weights="flights")
        table = at_distinct_points(self._study, counts)
        return Panels(table, plot, by, self._roles.besides(by)).chart(
            "delay-tail",
            "The tail of single flights' delays",
            "The share of all days' planned flights that met at least each delay, on a log "
            "scale. A dot marks the longest.",
        )

    def _trade_offs(self, planners: list[str]) -> list[Chart]:
        baseline, is_gamma_alone = planners[0], len(set(map(but_for_gamma, planners))) == 1

        def panels(baseline: str | None) -> Panels:
            plot = partial(
                plots.fairness_against_delay, baseline=baseline, confidence=self._confidence
            )
            keys = self._roles.besides(PLANNER)
            return Panels(self._days, plot, PLANNER, keys, shares_axes=False)

        return [
            panels(None).chart(
                "fairness-delay",
                "Fairness against delay" + ", over γ" * is_gamma_alone,
                f"Each point is {self._estimate()}. Each panel has its own scales.",
            ),
            panels(baseline).chart(
                "fairness-delay-paired",
                f"What {'γ' if is_gamma_alone else 'the planner'} changes on the same day",
                f"Each day's difference from {baseline} under the same demand, which takes out "
                f"the variation between days. Each point is {self._estimate()}.",
            ),
        ]

    def _estimate(self) -> str:
        if self._days["replication"].n_unique() == 1:
            return "the value of the one day, which gives no interval"
        return f"the mean across days with its {interval_name(self._study)}"

    def _describe(self, measure: str) -> tuple[str, str, str]:
        stem = re.sub(r"[\W_]+", "-", measure).strip("-")
        if source := self._study.info.get("own_measures", {}).get(measure):
            return f"own-{stem}", measure, f"Your own measure, {source}."
        return _MEASURES.get(measure, (stem, axis_label(measure), ""))
