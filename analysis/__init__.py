"""Measures, statistics, plots and reports, from the saved tables alone."""

from analysis.measures.equity import order_changes
from analysis.measures.load import queue_over_time, resource_use
from analysis.measures.summary import delay_by, delays, failure_causes

__all__ = [
    "delay_by",
    "delays",
    "failure_causes",
    "order_changes",
    "queue_over_time",
    "resource_use",
]
