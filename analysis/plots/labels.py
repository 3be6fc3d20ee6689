"""What measures and swept keys are called on an axis, with their units."""

from analysis.measures.summary import MEASURES
from analysis.plots.lettering import literal
from analysis.text.estimates import value_text

# A flight's columns. They are kept apart, since a user's measure may have such a name.
_DELAY_LABELS = {"tdc": "TDC", "tdc_total": "Total TDC"}

_KEY_LABELS = {
    "disruptions.cancel_share": "Share of trips called off",
    "disruptions.late_share": "Share of trips not ready in time",
    "disruptions.closures_per_hour": "Sudden closures an hour",
    "flying.departure_error_seconds": "Error in departure (seconds)",
    "flying.speed_error": "Error in flying time (share)",
    "planner.buffer_minutes": "Buffer (minutes)",
    "demand.rate": "Demand (flights an hour per hub)",
    "demand.scale": "Demand (multiple of the base)",
    "demand.flexibility": "Flexibility ε (steps)",
    "demand.flexibility_minutes": "Flexibility ε (minutes)",
    "step_minutes": "Step (minutes)",
    "planner.period_minutes": "Time between rounds (minutes)",
    "fleet.aircraft": "Aircraft in the fleet",
    "planner.horizon": "Horizon (steps)",
    "planner.quota": "Quota (requests per operator and round)",
    "airspace.terminal_capacity": "Terminal capacity (flights per sector)",
    "airspace.enroute_capacity": "En-route capacity (flights per sector)",
}
_SETTINGS = {
    "demand.rate": "{} flights an hour per hub",
    "operator": "Operator {}",
    "aircraft_type": "{}",
    "planner": "{}",
    "resubmission.policy": "{}",
}
_LONGEST_LABEL = 38


def axis_label(column: str) -> str:
    """A swept key or a measure. Any other column keeps its name, as in `cell_km`."""
    return _KEY_LABELS.get(column) or literal(MEASURES.named(column).label_with_unit)


def delay_label(column: str, unit: str = "steps") -> str:
    return f"{_DELAY_LABELS[column]} ({unit})" if column in _DELAY_LABELS else axis_label(column)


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
    return MEASURES.named(measure).is_share
