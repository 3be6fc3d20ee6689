"""Every figure of a report, as a function from tables to Matplotlib axes."""

from analysis.plots.equity import group_distribution, worst_against_mean
from analysis.plots.maps.pressure import (
    conflict_map,
    crowding_map,
    delay_map,
    refusal_map,
    sector_use_map,
)
from analysis.plots.maps.routes import route_map
from analysis.plots.planners import planner_colour
from analysis.plots.run.distributions import (
    attempts_distribution,
    ground_against_airborne,
    length_ratio_distribution,
    tdc_distribution,
)
from analysis.plots.run.fleet import aircraft_timeline, fleet_timeline, wait_distribution
from analysis.plots.run.ground import ground_timeline
from analysis.plots.run.timeline import queue_timeline
from analysis.plots.safety import crowding_against_delay, gap_distribution
from analysis.plots.study.days import daily_distribution, mean_against
from analysis.plots.study.inputs import days_against_input, sensitivity_bars
from analysis.plots.study.points import distinct_days
from analysis.plots.study.risk import chance_against, percentile_fan
from analysis.plots.study.tail import delay_tail
from analysis.plots.study.trade_off import fairness_against_delay

__all__ = [
    "aircraft_timeline",
    "attempts_distribution",
    "chance_against",
    "conflict_map",
    "crowding_against_delay",
    "crowding_map",
    "daily_distribution",
    "days_against_input",
    "delay_map",
    "delay_tail",
    "distinct_days",
    "fairness_against_delay",
    "fleet_timeline",
    "gap_distribution",
    "ground_against_airborne",
    "ground_timeline",
    "group_distribution",
    "length_ratio_distribution",
    "mean_against",
    "percentile_fan",
    "planner_colour",
    "queue_timeline",
    "refusal_map",
    "route_map",
    "sector_use_map",
    "sensitivity_bars",
    "tdc_distribution",
    "wait_distribution",
    "worst_against_mean",
]
