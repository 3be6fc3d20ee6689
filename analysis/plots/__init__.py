"""Every figure of a report, as a function from tables to Matplotlib axes. See docs/reports.md."""

from analysis.plots.colours import planner_colour
from analysis.plots.distributions import (
    attempts_distribution,
    ground_against_airborne,
    length_ratio_distribution,
    tdc_distribution,
)
from analysis.plots.pressure import conflict_map, refusal_map, sector_use_map
from analysis.plots.routes import route_map
from analysis.plots.study_days import daily_distribution, mean_against
from analysis.plots.study_points import distinct_days
from analysis.plots.tail import delay_tail
from analysis.plots.timeline import queue_timeline
from analysis.plots.trade_off import fairness_against_delay

__all__ = [
    "attempts_distribution",
    "conflict_map",
    "daily_distribution",
    "delay_tail",
    "distinct_days",
    "fairness_against_delay",
    "ground_against_airborne",
    "length_ratio_distribution",
    "mean_against",
    "planner_colour",
    "queue_timeline",
    "refusal_map",
    "route_map",
    "sector_use_map",
    "tdc_distribution",
]
