"""Why flights were late, and what more room is worth."""

from collections import Counter

import polars as pl
import pytest

from faircoplan import InputError, delay_by_place, delays, load_scenario, simulate, verify
from tests.simcore.corridor import corridor, one_a_step

BUSY = {"hours": 0.75, "demand.rate": 70, "demand.flexibility": 2}


def named(run):
    return (
        run.holdups.join(run.resources, on="resource")
        .select("flight", "round", "name", "step")
        .rows()
    )


def test_a_queue_is_held_up_by_its_vertiport_round_after_round(tmp_path):
    run = one_a_step(tmp_path, [("A", "B", 1)] * 3)
    assert named(run) == [(1, 0, "A", 1), (2, 0, "A", 1), (2, 1, "A", 2)]
    assert delay_by_place(run).select("name", "delay", "share", "flights").rows() == [
        ("A", 3, 1, 2)
    ]


@pytest.mark.parametrize("method", ["fair-coplan", "tfmp", "fcfs", "central"])
def test_one_more_slot_at_the_place_to_blame_ends_the_delay(tmp_path, method):
    keys = {"planner__method": method, "airspace__terminal_capacity": 9}
    run = simulate(corridor(tmp_path, [("A", "B", 1)] * 4, **keys))
    assert delay_by_place(run)["name"].to_list() == ["r0c2"]
    built = [{"sectors": ["r0c2"], "capacity": 1}, {"cells": [[0, 2]], "capacity": 4}]
    roomier = simulate(corridor(tmp_path, [("A", "B", 1)] * 4, airspace__capacities=built, **keys))
    assert (roomier.flights["tdc_total"].sum(), roomier.holdups.height) == (0, 0)
    assert verify(roomier) == []


def test_what_a_surprise_adds_goes_to_its_own_place(tmp_path):
    # The second waits a step for A. Then B shuts, and both hold in the air until step 12.
    closure = {"vertiports": ["B"], "start": "00:20", "end": "01:00", "notice_minutes": 0}
    keys = {
        "airspace__restrictions": [closure],
        "airspace__capacities": [{"vertiports": ["A"], "capacity": 1}],
        "airspace__enroute_capacity": 2,
        "disruptions__endurance_minutes": 90,
    }
    run = simulate(corridor(tmp_path, [("A", "B", 1)] * 2, **keys))
    assert run.flights.select("departure", "arrival").rows() == [(1, 12), (2, 12)]
    due, alpha = run.flights["requested_arrival"][0], run.scenario["planner"]["alpha"]
    caused = dict(delay_by_place(run).select("name", "delay").rows())
    assert caused == pytest.approx({"A": 1, "B": alpha * ((12 - due) + (12 - due - 1))})


def test_a_quota_is_no_places_fault(tmp_path):
    run = simulate(
        corridor(tmp_path, [("A", "B", 1)] * 2, planner__quota=1, airspace__enroute_capacity=2)
    )
    assert delay_by_place(run).select("resource", "delay").rows() == [(None, 1)]


@pytest.mark.parametrize("method", ["fair-coplan", "tfmp", "fcfs", "central"])
def test_holdups_were_full_and_share_out_all_the_delay(method):
    run = simulate(load_scenario(None, BUSY | {"planner.method": method}))
    delayed = delays(run).filter(pl.col("tdc_total") > 0)
    assert delayed["flight"].is_in(run.holdups["flight"].implode()).mean() >= 0.97
    assert run.holdups["flight"].is_in(delayed["flight"].implode()).all()
    assert delay_by_place(run)["delay"].sum() == pytest.approx(delayed["tdc_total"].sum())

    in_sectors = run.holdups.join(run.resources.drop_nulls("capacity"), on="resource")
    filed_in = {}
    for round_, step, resource in run.plans.select("round", "step", "resource").rows():
        filed_in.setdefault((resource, step), []).append(round_)
    was_full = Counter(
        sum(filed <= round_ for filed in filed_in.get((resource, step), [])) == capacity
        for round_, resource, step, capacity in in_sectors.select(
            "round", "resource", "step", "capacity"
        ).rows()
    )
    # Under negotiation a few had no room only because it was offered to others.
    assert was_full[False] <= (0.02 * was_full[True] if method == "fair-coplan" else 0)


def test_capacities_go_up_and_down_and_a_restriction_still_caps_them(tmp_path):
    keys = {
        "airspace__capacities": [
            {"vertiports": ["A"], "capacity": 3},
            {"sectors": ["r0c*"], "capacity": 9},
        ],
        "airspace__restrictions": [{"vertiports": ["A"], "capacity": 2, "start": "00:10"}],
    }
    run = simulate(corridor(tmp_path, [("A", "B", 1)] * 6, capacity=1, **keys))
    assert sorted(run.flights["departure"]) == [1, 1, 1, 2, 2, 3]
    assert verify(run) == []
    with pytest.raises(InputError, match="no sector is named 'r0c9'"):
        simulate(corridor(tmp_path, airspace__capacities=[{"sectors": ["r0c9"], "capacity": 2}]))
