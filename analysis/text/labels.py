"""What keys and measures are called for people, with their units."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from analysis.measures.registry import SHARE_OF_TRIPS
from analysis.measures.summary import MEASURES
from analysis.text.layout import Table

PLANNERS = {
    "tfmp": "TFMP",
    "fcfs": "FCFS",
    "central": "Central",
    "coplan": "CoPlan",
    "fair-coplan": "Fair-CoPlan",
}
_KEYS = {
    "disruptions.cancel_share": "Share of trips called off",
    "disruptions.late_share": "Share of trips not ready in time",
    "disruptions.closures_per_hour": "Sudden closures an hour",
    "flying.departure_error_seconds": "Error in departure (seconds)",
    "flying.speed_error": "Error in flying time (share)",
    "demand.rate": "Demand (flights an hour per hub)",
    "demand.scale": "Demand (multiple of the base)",
    "demand.flexibility": "Flexibility ε (steps)",
    "demand.flexibility_minutes": "Flexibility ε (minutes)",
    "demand.lead_minutes": "Lead time (minutes)",
    "hours": "Length of demand (hours)",
    "planner.method": "Planner",
    "planner.gamma": "Weight of fairness γ",
    "planner.alpha": "Cost of time in the air α",
    "planner.period_minutes": "Time between rounds (minutes)",
    "planner.horizon": "Horizon (steps)",
    "planner.quota": "Quota (requests per operator and round)",
    "planner.look_ahead": "Look-ahead",
    "fleet.aircraft": "Aircraft in the fleet",
    "airspace.terminal_capacity": "Terminal capacity (flights per sector)",
    "airspace.enroute_capacity": "En-route capacity (flights per sector)",
    "airspace.hub_capacity": "Hub capacity (flights a step)",
    "airspace.vertistop_capacity": "Vertistop capacity (flights a step)",
    "airspace.pads": "Pads at a vertiport",
    "airspace.stands": "Stands at a vertiport",
    "airspace.chargers": "Chargers at a vertiport",
}
_UNITS = {"minutes": "minutes", "seconds": "seconds", "hours": "hours", "km": "km", "kmh": "km/h"}
_OWNERS = {"operators": "operator", "aircraft_types": "type"}
# A value that needs few words, or none, to explain itself.
_SETTINGS = {
    "demand.rate": "{} flights an hour per hub",
    "fleet.aircraft": "{} aircraft",
    "planner.method": "{}",
    "planner.gamma": "γ = {}",
}


def key_label(key: str) -> str:
    """As in "Turnaround (minutes)". A key that only its author could name stays as it is."""
    table, *path = key.split(".")
    if key in _KEYS:
        return _KEYS[key]
    if len(path) > 1 + (table in _OWNERS) or not re.fullmatch(r"[a-z_]+", key.split(".")[-1]):
        return key
    *words, last = key.split(".")[-1].split("_")
    has_unit = bool(words) and last in _UNITS
    name = " ".join(words if has_unit else [*words, last]).capitalize()
    owner = f" of {_OWNERS[table]} {path[0]}" if len(path) > 1 else ""
    return name + owner + (f" ({_UNITS[last]})" if has_unit else "")


def setting_text(values: Mapping[str, str]) -> str:
    """Some keys' values within a sentence, as in "CoPlan with buffer = 2 minutes"."""

    def phrase(key: str, value: str) -> str:
        name, _, unit = key_label(key).removesuffix(")").partition(" (")
        if value in ("none", "None"):
            is_fleet = key == "fleet.aircraft"
            return "unlimited aircraft" if is_fleet else f"{_in_a_sentence(name)} = none"
        if key in _SETTINGS:
            return _SETTINGS[key].format(PLANNERS.get(value, value))
        if value == "1":
            unit = re.sub(r"^(\w+)s\b", r"\1", unit)
        return f"{_in_a_sentence(name)} = {value} {unit}".rstrip()

    keys = sorted(values, key=lambda key: key != "planner.method")
    first, *others = [phrase(key, values[key]) for key in keys] or [""]
    return f"{first} with {' and '.join(others)}" if others else first


def with_labels(table: Table, keys: Sequence[str]) -> Table:
    """Its columns of swept keys under their labels, unless two columns would then share one."""
    taken = [*map(key_label, keys), *{column for row in table.rows for column in row} - {*keys}]
    labels = {key: key_label(key) for key in keys if taken.count(key_label(key)) == 1}

    def cell(column: str, text: str) -> str:
        return PLANNERS.get(text, text) if column == "planner.method" else text

    rows = [{labels.get(c, c): cell(c, text) for c, text in row.items()} for row in table.rows]
    return replace(table, rows=rows)


def measure_name(name: str) -> str:
    """Within a sentence."""
    measure = MEASURES.named(name)
    if measure.label == name:  # A user's own.
        return name
    label = _in_a_sentence(measure.label)
    if not name.startswith("share_"):
        return label
    is_verb = measure.unit == SHARE_OF_TRIPS  # As "planned" is, and "passengers served" is not.
    return f"share {label}" if is_verb else f"share of {label}"


def meaning(name: str) -> str:
    """What a measure counts, with other measures by their labels."""

    def label(code: re.Match[str]) -> str:
        known = MEASURES.named(code[1]).label
        return code[1] if known == code[1] else f"“{known}”"

    return re.sub(r"`([^`]*)`", label, MEASURES.named(name).meaning)


def in_minutes(measures: Iterable[str]) -> list[str]:
    """Those in steps give way to their twins."""
    return list(dict.fromkeys(MEASURES.named(name).in_minutes.name for name in measures))


def _in_a_sentence(label: str) -> str:
    return label[0].lower() + label[1:] if label[1:2].islower() else label
