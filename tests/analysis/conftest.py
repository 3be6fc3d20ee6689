"""Small runs and studies, each simulated and reported once."""

import csv
import warnings

import pytest

import faircoplan
from analysis.report.writing import write_report

ODD_NAMES = ['$5 & $6 "<b>"', "</script><img src=x>", "東京", "مطار", "_O'Hare \\frac$"]


@pytest.fixture(scope="session")
def odd_names():
    return ODD_NAMES


@pytest.fixture(scope="session")
def odd_folder(tmp_path_factory):
    """Odd names on an oblong grid, from midnight on one date to a date months later.

    The first flight can leave 3 steps late and still land on time, so with α = 3 its TDC is −6.
    """
    folder = tmp_path_factory.mktemp("odd [names]")
    cells = [(0, 0), (0, 8), (4, 0), (4, 8), (4, 8)]
    ports = [(name, *cell) for name, cell in zip(ODD_NAMES, cells, strict=True)]
    flights = [
        (*ODD_NAMES[0:2], "2025-03-14 00:00", "2025-03-14 01:05", "<i>"),
        (*ODD_NAMES[2:4], "2025-03-14 00:10", "", "$x$"),
        (ODD_NAMES[4], ODD_NAMES[0], "2025-06-01 08:00", "", "$x$"),
    ]
    for name, rows in {
        "ports.csv": [("name", "row", "col"), *ports],
        "flights.csv": [("origin", "destination", "departure", "arrival", "operator"), *flights],
    }.items():
        with (folder / name).open("w", encoding="utf-8", newline="") as file:
            csv.writer(file).writerows(rows)
    keys = {
        "airspace": {"vertiports": folder / "ports.csv", "rows": 5, "cols": 9},
        "airspace.restrictions": [
            {"vertiports": [ODD_NAMES[0]], "end": "2025-03-14 00:05"},
            {"cells": [[2, 4]], "end": "2025-03-15 00:00"},
        ],
        "demand.requests": folder / "flights.csv",
        "planner": {"alpha": 3, "solver": "highs"},
    }
    faircoplan.save_run(faircoplan.simulate(faircoplan.load_scenario(overrides=keys)), folder)
    write_report(folder)
    return folder


@pytest.fixture(scope="session")
def make_study(tmp_path_factory):
    def make(sweep, keys=None):
        keys = {"hours": 0.25, "study.replications": 3, "planner.solver": "highs", **(keys or {})}
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            out = tmp_path_factory.mktemp("study")
            return faircoplan.run_study(None, keys, sweep=sweep, out=out, jobs=1)

    return make


@pytest.fixture(scope="session")
def paper_study(make_study):
    """The shape of the paper's study, in which TFMP and CoPlan repeat across γ."""
    sweep = {
        "demand.rate": [20, 30],
        "planner.method": ["fair-coplan", "coplan", "tfmp"],
        "planner.gamma": [1, 5],
    }
    return make_study(sweep, {"study.baseline": {"planner.method": "coplan"}})


@pytest.fixture(scope="session")
def stormy_run():
    """Copies, priorities, mishaps, a closure with no notice and one with 10 minutes of it."""
    keys = {
        "hours": 0.6,
        "demand.rate": 40,
        "planner.solver": "highs",
        "disruptions": {"cancel_share": 0.1, "late_share": 0.1, "endurance_minutes": 10},
        "operators": {"A": {"share": 8}, "Flood": {"copies": 1}, "Medic": {"priority": 1}},
        "airspace.restrictions": [
            {"vertiports": ["Hub NW"], "start": "00:30", "end": "01:10", "notice_minutes": 0},
            {"cells": [[7, 7]], "start": "00:35", "end": "00:45", "notice_minutes": 10},
        ],
    }
    run = faircoplan.simulate(faircoplan.load_scenario(overrides=keys))
    assert set(run.events["event"]) >= {"cancelled", "missed", "revoked", "rerouted", "diverted"}
    return run


@pytest.fixture(scope="session")
def corridor_run(tmp_path_factory):
    """One two-way corridor, from West due east to East, with traffic both ways."""
    folder = tmp_path_factory.mktemp("corridor")
    (folder / "ports.csv").write_text("name,lat,lon,hub\nWest,0,10,true\nEast,0,10.3,true\n")
    (folder / "line.csv").write_text("lat,lon\n0,10\n0,10.3\n")
    airspace = {"vertiports": folder / "ports.csv", "corridors": folder / "line.csv"}
    keys = {"hours": 0.5, "demand.rate": 16, "planner.solver": "highs", "airspace": airspace}
    return faircoplan.simulate(faircoplan.load_scenario(overrides=keys))
