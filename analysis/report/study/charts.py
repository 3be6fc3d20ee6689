"""A study's figures, chosen from what it swept."""

from functools import partial

import polars as pl

from analysis import plots
from analysis.measures.registry import MAIN, OTHER, PRICE_OF_FAIRNESS, SAFETY
from analysis.measures.summary import MEASURES
from analysis.plots.safety import BUFFER
from analysis.plots.study.days import FLOOR, has_floor
from analysis.plots.study.points import PLANNER, at_distinct_points, compared_keys
from analysis.plots.study.tail import count_delays
from analysis.plots.study.trade_off import but_for_gamma
from analysis.report.content import Chart, Section
from analysis.report.equity import study_equity_charts
from analysis.report.study.file_names import slug, stem_of
from analysis.report.study.panels import Panels
from analysis.report.study.sweep_roles import POLICY, Roles
from analysis.report.study.uncertainty import uncertainty_sections
from analysis.saved.study import Study
from analysis.tables.study import GROUPS, STEP, with_step
from analysis.text.cautions import WHAT_CROWDING_IS
from analysis.text.estimates import interval_name
from analysis.text.labels import in_minutes, meaning

_SERVICE = ("share_first_try", "share_planned")


class StudyCharts:
    def __init__(self, study: Study) -> None:
        self._study = study
        self._days = with_step(plots.distinct_days(study), study.info)
        self._roles = Roles.of(compared_keys(study), self._days)
        self._confidence = study.info["study"]["confidence"]
        # Where there is no F, a note says so. The floor is drawn beside the delay that it bounds.
        floor = MEASURES.comparable(FLOOR, self._days).name
        self._shown = {"mean_fairness", *[floor] * has_floor(self._days, "mean_tdc_total")}

    def sections(self) -> list[Section]:
        """Risk, then the paper's questions, each topic that applies, and any other measures."""
        charts = {
            "Delay": [*self._daily("mean_tdc", "mean_tdc_total"), self._tail()],
            "Fairness": self._fairness(),
            "Who bears the delay": study_equity_charts(
                self._study, self._days, self._roles, self._estimate()
            ),
            "Service": self._service(),
            "Policies": self._policies(),
            "Operators": self._groups("operators"),
            "Aircraft types": self._groups("aircraft_types"),
        }
        for topic, measures in MEASURES.shown(self._days).items():
            if topic not in (MAIN, PRICE_OF_FAIRNESS):
                charts[topic] = self._daily(*(measure.name for measure in measures))
        if self._roles.keys and MEASURES.named("share_crowded").days_that_apply(self._days).height:
            charts[SAFETY].insert(0, self._price_of_safety())
        asked = in_minutes(self._study.info["study"]["measures"])
        rest = [name for name in asked if name not in self._shown]
        charts[OTHER] = charts.pop(OTHER, []) + self._daily(*rest)
        first = uncertainty_sections(self._study, self._days, self._roles)
        return first + [Section(title, each) for title, each in charts.items() if each]

    def _fairness(self) -> list[Chart]:
        planners = self._days.drop_nulls("mean_fairness")[PLANNER].unique().sort().to_list()
        trade_offs = self._trade_offs(planners) if len(planners) > 1 else []
        return [*self._daily("mean_fairness"), *trade_offs] if planners else []

    def _service(self) -> list[Chart]:
        x, by = self._roles.x, self._roles.compared
        if not x:
            return self._daily(*_SERVICE)
        measures = (*_SERVICE, "mean_tdc_total")
        return [self._chart("service", measure, self._days, by, x=x) for measure in measures]

    def _policies(self) -> list[Chart]:
        if POLICY not in self._roles.keys:
            return []
        # Where policies are what every figure compares, their delay has been shown already.
        delay = [] if self._roles.rows == POLICY else ["mean_tdc_total"]
        measures = [*delay, "p95_wait", "mean_attempts", "share_planned"]
        return [self._chart("policies", measure, self._days, POLICY) for measure in measures]

    def _groups(self, table: str) -> list[Chart]:
        trips, column = at_distinct_points(self._study, getattr(self._study, table)), GROUPS[table]
        groups, rows = trips[column].n_unique(), self._roles.rows
        # Whichever has more values gets the rows, which leaves the fewest panels.
        as_panels = rows and trips[rows].n_unique() >= groups
        layout = (rows, column) if as_panels else (column,)
        measures = ("mean_tdc_total", "share_planned") if groups > 1 else ()
        return [self._chart(slug(table), measure, trips, *layout) for measure in measures]

    def _daily(self, *measures: str) -> list[Chart]:
        return [self._chart("daily", measure, self._days, self._roles.rows) for measure in measures]

    def _chart(
        self,
        prefix: str,
        name: str,
        table: pl.DataFrame,
        by: str | None,
        *more: str,
        x: str | None = None,
    ) -> Chart:
        """Any measure, in a row for each value of `by`, or else in a line for each against `x`."""
        name = MEASURES.comparable(name, self._days).name
        self._shown.add(name)
        measure, source = MEASURES.named(name), self._study.info.get("own_measures", {}).get(name)
        caption = [f"Your own measure, {source}." if source else meaning(name)]
        if x:
            plot = partial(plots.mean_against, measure=name, x=x, confidence=self._confidence)
            caption.append(f"Each point is {self._estimate()}.")
            caption += ["Lines are nudged sideways, so that none hides another."] * bool(by)
        else:
            plot = partial(plots.daily_distribution, measure=name, confidence=self._confidence)
            caption.append(f"A dot is a day, and the black mark is {self._estimate()}.")
        if has_floor(table, name):
            caption.append("No planner that flies every trip can get below the dotted floor.")
        stem = stem_of(self._study, name)
        panels = Panels(table, plot, by, [*self._roles.besides(by, x), *more], has_rows=not x)
        return panels.chart(f"{prefix}-{stem}", measure.label, " ".join(caption).strip())

    def _tail(self) -> Chart:
        wanted = pl.col("point").is_in(self._days["point"].unique().to_list())
        keys = ["point", *{STEP}.intersection(self._study.uncertain)]
        counts = count_delays(self._study.scan_trips().filter(wanted), "tdc_total", keys)
        by, plot = self._roles.rows, partial(plots.delay_tail, weights="flights")
        table = with_step(at_distinct_points(self._study, counts), self._study.info)
        return Panels(table, plot, by, self._roles.besides(by)).chart(
            "delay-tail",
            "The tail of single trips' delays",
            "The share of all days' planned trips that met at least each delay, on a log "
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

    def _price_of_safety(self) -> Chart:
        by = PLANNER if self._roles.rows == BUFFER else self._roles.rows
        plot = partial(plots.crowding_against_delay, confidence=self._confidence)
        buffers = " Its number is the buffer in minutes." * (BUFFER in self._roles.keys)
        return Panels(self._days, plot, by, self._roles.besides(by, BUFFER)).chart(
            "crowding-delay",
            "Crowding against delay",
            f"Each point is {self._estimate()}.{buffers} {WHAT_CROWDING_IS}",
        )

    def _estimate(self) -> str:
        if self._days["replication"].n_unique() == 1:
            return "the value of the one day, which gives no interval"
        return f"the mean across days with its {interval_name(self._study)}"
