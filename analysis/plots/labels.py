"""What measures and swept keys are called on an axis, with their units."""

from analysis.plots.lettering import literal
from analysis.text.estimates import value_text

# A flight's columns. They are kept apart, since a user's measure may have such a name.
_DELAY_LABELS = {"tdc": "TDC (steps)", "tdc_total": "Total TDC (steps)"}

_LABELS = {
    "mean_tdc": "Mean TDC (steps)",
    "mean_tdc_total": "Mean TDC from first request (steps)",
    "mean_fairness": "Mean F (lower is fairer)",
    "mean_attempts": "Mean attempts per request",
    "mean_wait": "Mean wait (steps)",
    "p95_wait": "95th percentile of wait (steps)",
    "max_wait": "Longest wait (steps)",
    "mean_length": "Mean path length (resources)",
    "max_queue": "Longest queue (requests)",
    "overtaking": "Overtaking (steps)",
    "tdc_paid": "TDC paid for γ (steps a round)",
    "length_added": "Length added by γ (resources a round)",
    "share_planned": "Planned (%)",
    "share_first_try": "Planned at first try (%)",
    "share_given_up": "Given up (%)",
    "mean_distance_km": "Mean distance flown (km)",
    "worst_origin_tdc_total": "Mean total TDC at the worst origin (steps)",
    "floor_tdc_total": "Floor under mean total TDC (steps)",
    "cpu_seconds": "CPU time for a day (seconds)",
    "share_cancelled": "Cancelled (%)",
    "share_diverted": "Diverted (%)",
    "share_missed": "Not ready in time (%)",
    "share_revoked": "With a plan revoked (%)",
    "share_displaced": "Displaced (%)",
    "share_rerouted": "Rerouted in the air (%)",
    "breaches": "Breaches in a day",
    "priority_tdc_total": "Mean total TDC with priority (steps)",
    "ordinary_tdc_total": "Mean total TDC without priority (steps)",
    "recovery_steps": "Longest recovery of the queue (steps)",
    "disruptions.cancel_share": "Share of trips called off",
    "disruptions.late_share": "Share of trips not ready in time",
    "disruptions.closures_per_hour": "Sudden closures an hour",
    "demand.rate": "Demand (flights an hour per hub)",
    "demand.scale": "Demand (multiple of the base)",
    "demand.flexibility": "Flexibility ε (steps)",
    "planner.horizon": "Horizon (steps)",
    "planner.quota": "Quota (requests per operator and round)",
    "airspace.terminal_capacity": "Terminal capacity (flights per sector)",
    "airspace.enroute_capacity": "En-route capacity (flights per sector)",
}
_SETTINGS = {
    "demand.rate": "{} flights an hour per hub",
    "operator": "Operator {}",
    "planner": "{}",
    "resubmission.policy": "{}",
}
_LONGEST_LABEL = 38


def axis_label(column: str) -> str:
    """Any other column keeps its name, which holds its unit if it has one, as in `cell_km`."""
    return _LABELS.get(column, literal(column) + (" (%)" if is_share(column) else ""))


def delay_label(column: str) -> str:
    return _DELAY_LABELS.get(column) or axis_label(column)


def short_text(value: object) -> str:
    """A long value loses its middle, since paths and tables often differ only at the end."""
    text = value_text(value)
    if len(text) > _LONGEST_LABEL:
        text = f"{text[: _LONGEST_LABEL // 2]}…{text[1 - _LONGEST_LABEL // 2 :]}"
    return literal(text)


def setting_label(key: str, value: object) -> str:
    """A key's value, with as much of the key as it needs to explain itself."""
    text = short_text(value)
    if key in _SETTINGS:
        return _SETTINGS[key].format(text)
    gap = " " if len(key) + len(text) < _LONGEST_LABEL else "\n"
    return f"{literal(key)} ={gap}{text}"


def is_share(measure: str) -> bool:
    return measure.startswith("share_")
