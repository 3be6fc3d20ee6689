"""What measures and swept keys are called on an axis, with their units."""

from analysis.measures.summary import MEASURES
from analysis.plots.lettering import literal
from analysis.text.estimates import value_text
from analysis.text.labels import key_label

# A flight's columns. They are kept apart, since a user's measure may have such a name.
_DELAY_LABELS = {"tdc": "TDC", "tdc_total": "Total TDC"}

_SETTINGS = {
    "demand.rate": "{} flights an hour per hub",
    "fleet.aircraft": "{} aircraft",
    "operator": "Operator {}",
    "aircraft_type": "{}",
    "planner": "{}",
    "resubmission.policy": "{}",
}
_LONGEST_LABEL = 38


def axis_label(column: str) -> str:
    """A swept key or a measure. Any other column keeps its name, as in `cell_km`."""
    is_key = "." in column or column in ("hours", "step_minutes")
    return literal(key_label(column) if is_key else MEASURES.named(column).label_with_unit)


def time_unit(step_minutes: float | None) -> tuple[float, str]:
    """What to multiply steps by, and the unit that gives: minutes, if a step's length is known."""
    return (1, "steps") if step_minutes is None else (step_minutes, "minutes")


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
    name = axis_label(key)
    gap = " " if len(name) + len(text) < _LONGEST_LABEL else "\n"
    return f"{name} ={gap}{text}"


def is_share(measure: str) -> bool:
    return MEASURES.named(measure).is_share
