"""The tables of a saved run. docs/reference/tables.md explains each column."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import polars as pl

FORMAT = 4

Schema: TypeAlias = dict[str, type[pl.DataType]]

_INT, _FLOAT, _TEXT = pl.Int64, pl.Float64, pl.String
_ROUND_VISITS: Schema = {"round": _INT, "flight": _INT, "step": _INT, "resource": _INT}
_DWELL: Schema = {"flight": _INT, "resource": _INT, "steps": _INT}
_RESTRICTIONS: Schema = dict.fromkeys(
    ("resource", "first_step", "last_step", "capacity", "known_step"), _INT
)

TABLES: dict[str, Schema] = {
    "resources": {
        "resource": _INT,
        "kind": _TEXT,
        "name": _TEXT,
        "row": _INT,
        "col": _INT,
        "capacity": _INT,
        "departure_capacity": _INT,
        "arrival_capacity": _INT,
        "hub": pl.Boolean,
        "lat": _FLOAT,
        "lon": _FLOAT,
        "x_km": _FLOAT,
        "y_km": _FLOAT,
        "departure_rate": _FLOAT,
        "arrival_rate": _FLOAT,
        "pads": _INT,
        "stands": _INT,
        "chargers": _INT,
    },
    "restrictions": _RESTRICTIONS,
    "lifted": {**_RESTRICTIONS, "lifted_step": _INT},
    "links": {"resource": _INT, "next": _INT},
    "flights": {
        "flight": _INT,
        "operator": _TEXT,
        "origin": _TEXT,
        "destination": _TEXT,
        "requested_departure": _INT,
        "requested_arrival": _INT,
        "attempts": _INT,
        "status": _TEXT,
        "reason": _TEXT,
        "departure": _INT,
        "arrival": _INT,
        "tdc": _FLOAT,
        "tdc_total": _FLOAT,
        "proposed_length": _INT,
        "length": _INT,
        "original": _INT,
        "submitted": _FLOAT,
        "due": _INT,
        "settled": _INT,
        "priority": _FLOAT,
        "aircraft": _INT,
        "passengers": _INT,
        "ending": _TEXT,
        "aircraft_type": _TEXT,
    },
    "attempts": {
        "round": _INT,
        "flight": _INT,
        "requested_departure": _INT,
        "requested_arrival": _INT,
        "flexibility": _INT,
        "conflicting": pl.Boolean,
        "outcome": _TEXT,
        "cause": _TEXT,
    },
    "rounds": {
        "round": _INT,
        "step": _INT,
        "fairness": _FLOAT,
        "status": _TEXT,
        "gap": _FLOAT,
        "solver": _TEXT,
        "step1_seconds": _FLOAT,
        "step2_seconds": _FLOAT,
        "step3_seconds": _FLOAT,
        "step1_solver": _TEXT,
        "step2_solver": _TEXT,
        "step3_solver": _TEXT,
        "step1_settled_by": _TEXT,
        "step2_settled_by": _TEXT,
        "step3_settled_by": _TEXT,
        "conflict_tdc": _FLOAT,
        "conflict_length": _INT,
        "fairness_without_gamma": _FLOAT,
        "conflict_tdc_without_gamma": _FLOAT,
        "conflict_length_without_gamma": _INT,
    },
    "paths": {"flight": _INT, "step": _INT, "resource": _INT},
    "tracks": {"flight": _INT, "resource": _INT, "enter": _FLOAT, "leave": _FLOAT},
    "plans": {"plan": _INT, **_ROUND_VISITS, "held_from": _INT, "held_until": _INT},
    "events": {"step": _INT, "flight": _INT, "event": _TEXT, "resource": _INT, "by": _INT},
    "holdups": {
        "flight": _INT,
        "round": _INT,
        "resource": _INT,
        "step": _INT,
        "event": _TEXT,
        "facility": _TEXT,
    },
    "proposals": _ROUND_VISITS,
    "conflicts": _ROUND_VISITS,
    "path_dwell": _DWELL,
    "legs": {"flight": _INT, "resource": _INT, "next": _INT, "steps": _FLOAT},
    "offers": _ROUND_VISITS,
    "dwell": _DWELL,
    "passengers": {
        "passenger": _INT,
        "party": _INT,
        "operator": _TEXT,
        "origin": _TEXT,
        "destination": _TEXT,
        "requested_departure": _INT,
        "flight": _INT,
        "status": _TEXT,
        "reason": _TEXT,
        "wait": _INT,
        "wait_pooling": _INT,
        "wait_aircraft": _INT,
        "wait_airspace": _INT,
        "submitted": _FLOAT,
        "settled": _INT,
        "priority": _FLOAT,
        "ending": _TEXT,
        "aircraft_type": _TEXT,
        "wait_ground": _INT,
    },
    "ground_waits": {
        "flight": _INT,
        "resource": _INT,
        "facility": _TEXT,
        "start": _INT,
        "end": _INT,
        "attempts": _INT,
    },
    "charger_queue": {"aircraft": _INT, "resource": _INT, "start": _FLOAT, "end": _FLOAT},
    "aircraft": {
        "aircraft": _INT,
        "operator": _TEXT,
        "start": _TEXT,
        "aircraft_type": _TEXT,
        "aircraft_name": _TEXT,
    },
}

TRACE_TABLES = ("offers", "dwell")
FLEET_TABLES = ("passengers", "aircraft", "ground_waits", "charger_queue")


def tables_of(scenario: Mapping[str, Any], *, trace: bool) -> list[str]:
    """The tables that a run of this scenario has."""
    named = (*scenario.get("operators", {}).values(), *scenario.get("aircraft_types", {}).values())
    has_fleet = any(
        t.get("aircraft") or t.get("roster") for t in (scenario.get("fleet", {}), *named)
    )
    left_out = TRACE_TABLES * (not trace) + FLEET_TABLES * (not has_fleet)
    left_out += ("lifted",) * (not scenario.get("changes"))
    left_out += ("tracks",) * (not is_flown_with_error(scenario))
    left_out += ("legs",) * (not scenario.get("aircraft_types"))
    return [name for name in TABLES if name not in left_out]


def is_flown_with_error(scenario: Mapping[str, Any]) -> bool:
    """An error of 0 counts, so that a sweep of errors can start there."""
    return any(error is not None for error in scenario.get("flying", {}).values())
