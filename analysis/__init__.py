"""Measures, statistics, plots and reports, from the saved tables alone."""

from analysis.equity import order_changes
from analysis.load import queue_over_time, resource_use
from analysis.measures import delay_by, delays, failure_causes

__all__ = [
    "delay_by",
    "delays",
    "failure_causes",
    "order_changes",
    "queue_over_time",
    "resource_use",
]
