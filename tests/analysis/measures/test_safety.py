"""Crowding, swaps and crossings: cases worked on paper, and plain loops over any mix's tables."""

import math
from collections import defaultdict
from dataclasses import replace
from itertools import combinations, pairwise
from pathlib import Path
from random import Random

import polars as pl
import pytest

from analysis.measures.safety import meetings
from faircoplan import crowding, load_run, load_scenario, simulate, summarise
from tests.mixes.features import mixed_keys
from tests.sampling import sampled
from tests.simcore.corridor import corridor

TERMINAL, ENROUTE = 1, 2


def measured(run, *names, from_step=None):
    return summarise(run, from_step=from_step).select(names).row(0)


def with_tracks(folder, stays, **keys):
    """Flight n asks at step 10n or so, and its track is whatever `stays` says."""
    requests = [("A", "B", 10 * flight + 1) for flight in range(max(stays)[0] + 1)]
    run = simulate(corridor(folder, requests, flying__speed_error=0, **keys))
    return replace(run, tracks=pl.DataFrame(stays, run.tracks.schema, orient="row"))


def test_both_flights_are_crowded_while_they_share_a_sector_of_capacity_1(tmp_path):
    # Flight 1 comes a quarter of a step too soon, and flight 2 just as it leaves.
    run = with_tracks(tmp_path, [(0, ENROUTE, 3, 4), (1, ENROUTE, 3.75, 5), (2, ENROUTE, 5, 6.75)])
    assert crowding(run)["crowded", "gap"].rows() == [(0.25, None), (0.25, -0.25), (0, 0)]
    assert measured(run, "share_crowded", "share_time_crowded") == (2 / 3, 0.5 / 4)
    # The warm-up's flight is not counted, but flight 1 is still crowded by it.
    assert measured(run, "share_crowded", "share_time_crowded", from_step=5) == (1 / 2, 0.25 / 3)


def test_a_sector_of_capacity_2_is_crowded_only_by_a_third(tmp_path):
    stays = [(0, TERMINAL, 2, 4), (1, TERMINAL, 3, 5), (2, TERMINAL, 3.5, 6)]
    run = with_tracks(tmp_path, stays, airspace__terminal_capacity=2)
    assert crowding(run)["crowded", "gap"].rows() == [(0.5, None), (0.5, None), (0.5, -0.5)]


def test_a_restriction_lowers_the_capacity_for_just_its_own_steps(tmp_path):
    # Steps 3 and 4 have room for one, and step 8 for none.
    caps = [
        {"cells": [[0, 2]], "start": "00:15", "end": "00:25", "capacity": 1},
        {"cells": [[0, 2]], "start": "00:40", "end": "00:45"},
    ]
    stays = [(0, ENROUTE, 2, 6), (1, ENROUTE, 2.5, 5.5), (2, ENROUTE, 7.5, 8.25)]
    run = with_tracks(tmp_path, stays, airspace__enroute_capacity=2, airspace__restrictions=caps)
    assert crowding(run)["crowded"].to_list() == [2, 2, 0.25]


def test_a_restriction_with_no_end_holds_for_tracks_that_outlast_every_plan(tmp_path):
    def day(**airspace):
        keys = {f"airspace__{key}": value for key, value in airspace.items()}
        keys |= {"step_minutes": 1, "flying__departure_error_seconds": 2400}
        return simulate(corridor(tmp_path, [("A", "B", 1)] * 40, **keys))

    lowered = day(enroute_capacity=2, restrictions=[{"cells": [[0, 2]], "capacity": 1}])
    first, last = lowered.restrictions["first_step", "last_step"].row(0)
    assert first <= lowered.tracks["enter"].min() < 0
    assert last + 1 >= lowered.tracks["leave"].max() > lowered.paths["step"].max() + 10
    assert crowding(lowered)["crowded"].equals(crowding(day(enroute_capacity=1))["crowded"])


def two_flights(sites, size, **keys):
    """From the first site to the second, and from the third to the fourth, at the same time."""
    ends = [f"P{row}{col}" for row, col in sites]
    ports = pl.DataFrame(
        [(f"P{r}{c}", r, c) for r, c in set(sites)], ["name", "row", "col"], orient="row"
    )
    requests = pl.DataFrame({"origin": ends[::2], "destination": ends[1::2], "departure": "00:10"})
    airspace = {"vertiports": ports.sort("name"), "rows": size[0], "cols": size[1]}
    keys = {"airspace": airspace, "demand.requests": requests} | keys
    return simulate(load_scenario(overrides=keys))


def test_two_flights_that_trade_sectors_of_capacity_1_meet_head_on():
    sites, size = [(0, 0), (0, 9), (0, 9), (0, 0)], (1, 10)
    assert measured(two_flights(sites, size), "head_on", "crossings", "share_crowded") == (
        1,
        0,
        None,
    )
    roomy = {"airspace.enroute_capacity": 2}
    assert measured(two_flights(sites, size, **roomy), "head_on") == (0,)
    narrowed = {"airspace.restrictions": [{"cells": [[0, n] for n in range(2, 8)], "capacity": 1}]}
    assert measured(two_flights(sites, size, **roomy | narrowed), "head_on") == (1,)


def test_two_diagonals_cross_between_four_sectors():
    run = two_flights([(0, 0), (9, 9), (0, 9), (9, 0)], (10, 10))

    def along(*cells):
        rows = [(n // 4, 5 + n % 4, 10 * row + col) for n, (row, col) in enumerate(cells)]
        return replace(run, paths=pl.DataFrame(rows, run.paths.schema, orient="row"))

    down = [(3, 3), (4, 4), (5, 5), (6, 6)]
    assert measured(along(*down, (3, 6), (4, 5), (5, 4), (6, 3)), "head_on", "crossings") == (0, 1)
    assert meetings(along(*down, (4, 5), (5, 4), (6, 3), (7, 2))).is_empty()  # A step apart.
    assert meetings(along(*down, (3, 4), (4, 5), (5, 6), (6, 7))).is_empty()  # Side by side.


def capacity_at(run):
    usual = dict(run.resources["resource", "capacity"].rows())
    caps = run.restrictions["resource", "first_step", "last_step", "capacity"].rows()

    def capacity(resource, time):
        lowered = [
            cap for r, first, last, cap in caps if r == resource and first <= time < last + 1
        ]
        return math.inf if usual[resource] is None else min([usual[resource], *lowered])

    return capacity


def meetings_by_loops(run):
    capacity, moves = capacity_at(run), defaultdict(list)
    cell = {r: (row, col) for r, row, col in run.resources["resource", "row", "col"].rows()}
    for (flight, step, a), (same, _, b) in pairwise(run.flown_paths.sort("flight", "step").rows()):
        if flight == same and a != b and max(capacity(a, step), capacity(b, step + 1)) <= 1:
            moves[step].append((a, b))
    head_on = crossings = 0
    for (a, b), (c, d) in (pair for each in moves.values() for pair in combinations(each, 2)):
        head_on += (a, b) == (d, c)
        (north, west), (south, east) = cell[a], cell[b]
        if north != south and west != east:
            crossings += {cell[c], cell[d]} == {(north, east), (south, west)}
    return head_on, crossings


def time_crowded_by_loops(run):
    capacity, stays = capacity_at(run), run.tracks.rows()
    for _, resource, enter, leave in stays:
        there = [stay[2:] for stay in stays if stay[1] == resource]
        cuts = {*(t for stay in there for t in stay), *range(math.ceil(enter), math.ceil(leave))}
        spells = pairwise(sorted(t for t in cuts if enter <= t <= leave))
        yield sum(
            end - start
            for start, end in spells
            if sum(a <= start < b for a, b in there) > capacity(resource, start)
        )


@pytest.mark.parametrize("seed", sampled(range(100, 160), quick=8))
def test_any_mix_agrees_with_plain_loops(seed):
    keys = mixed_keys(Random(seed))
    keys["flying"] = {"departure_error_seconds": 90, "speed_error": 0.1}
    run = simulate(load_scenario(None, keys))
    assert crowding(run)["crowded"].to_list() == pytest.approx(list(time_crowded_by_loops(run)))
    assert measured(run, "head_on", "crossings") == meetings_by_loops(run)


def test_a_busy_grid_agrees_with_plain_loops():
    keys = {
        "hours": 1,
        "demand.rate": 55,
        "planner.method": "fcfs",
        "airspace.terminal_capacity": 1,
    }
    run = simulate(load_scenario(overrides=keys))
    assert measured(run, "head_on", "crossings") == meetings_by_loops(run)
    assert min(meetings_by_loops(run)) > 0


@pytest.mark.parametrize("saved_format", [1, 2, 3])
def test_an_older_run_has_its_meetings_counted(saved_format):
    run = load_run(Path(__file__).parents[2] / "formats" / f"run-{saved_format}")
    assert measured(run, "head_on", "crossings", "share_crowded") == (*meetings_by_loops(run), None)
