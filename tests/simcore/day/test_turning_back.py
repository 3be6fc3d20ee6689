"""A flight in the air turns back wherever a real one could, and nowhere else."""

from itertools import pairwise
from pathlib import Path

import polars as pl
import pytest

from analysis.text.story import story
from faircoplan import load_scenario, simulate, summarise, verify

LONDON = Path(__file__).parents[3] / "runs" / "london" / "corridors.toml"
SITES = {"West": (0, 0), "East": (40, 0)}
LINE = "LINESTRING (0 0, 40 0)"


def fly(lines, start, sites=SITES, oneway=False, endurance=20, end="09:00", **shut):
    """One flight leaves West for East at 00:10, and is due there at about 01:10."""
    closure = (shut or {"vertiports": ["East"]}) | {"start": start, "notice_minutes": 0}
    airspace = {
        "vertiports": pl.DataFrame(
            [(name, *at) for name, at in sites.items()], ["name", "x", "y"], orient="row"
        ),
        "xy_unit": "km",
        "corridors": pl.DataFrame(
            {"name": list("LMN")[: len(lines)], "geometry": lines, "oneway": oneway}
        ),
        "restrictions": [closure | {"end": end}],
    }
    trip = pl.DataFrame({"origin": ["West"], "destination": ["East"], "departure": ["00:10"]})
    keys = {"demand.requests": trip, "disruptions.endurance_minutes": endurance}
    run = simulate(load_scenario(None, keys | {"airspace": airspace}))
    assert verify(run) == []
    return run


def path(run, column="name"):
    return run.paths.join(run.resources, on="resource").sort("step")[column].to_list()


@pytest.mark.parametrize("start", ["00:20", "00:40", "01:00", "01:10"])
def test_on_a_two_way_corridor_it_turns_where_it_is(start):
    run = fly([LINE], start)
    assert run.events["event"].to_list() == ["diverted"]
    assert (run.flights["status"].item(), path(run)[-1]) == ("diverted", "West")
    # It goes no further than it had come, and turns once.
    xs, news = path(run, "x_km"), run.events["step"].item() - run.flights["departure"].item()
    assert max(xs) == xs[news - 1]
    tracks = [name.split()[1] for name in path(run)[1:-1]]
    assert [pair for pair in pairwise(tracks) if pair[0] != pair[1]] == [("out", "back")]


def test_it_turns_back_from_a_closed_stretch_and_goes_round():
    lines = [LINE, "LINESTRING (0 0, 20 12, 40 0)"]
    run = fly(lines, "00:30", endurance=90, sectors=["L out 8", "L back 8"])
    assert run.events["event"].to_list() == ["rerouted"]
    assert path(run)[-1] == "East"
    assert any(name.startswith("M out") for name in path(run))


def test_it_turns_back_to_a_junction_and_takes_the_branch():
    lines = [LINE, "LINESTRING (28 0, 28 4)"]
    run = fly(lines, "01:00", SITES | {"Near": (28, 4)})
    assert (run.events["event"].to_list(), path(run)[-1]) == (["diverted"], "Near")


def test_it_passes_over_the_shut_vertiport_to_a_one_way_return():
    run = fly([LINE, "LINESTRING (40 0, 20 6, 0 0)"], "00:40", oneway=True, endurance=30)
    assert (run.events["event"].to_list(), path(run)[-1]) == (["diverted"], "West")
    assert "L out 10" in path(run)


def test_with_no_way_back_it_lands_where_it_is_shut_and_is_not_on_time():
    run = fly([LINE], "00:20", oneway=True)
    assert path(run, "x_km") == sorted(path(run, "x_km"))
    assert run.events["event"].to_list()[-1] == "breach"
    assert run.flights["status", "reason"].row(0) == ("diverted", "landed at East, which was shut")
    assert summarise(run)["share_planned"].item() == 0
    assert story(run, 0)[-2].endswith("Landed at East, which was shut.")


def test_it_would_rather_spend_its_reserve_than_land_where_it_is_shut():
    run = fly([LINE], "00:20", oneway=True, end="01:45")
    assert run.flights["status", "arrival"].row(0) == ("planned", 21)
    assert run.events["event"].to_list() == ["rerouted", "breach"]


def test_only_a_turn_that_was_flown_joins_the_links():
    calm, turned = fly([LINE], "08:00"), fly([LINE], "00:40")
    assert (calm.events.height, turned.links.height) == (0, calm.links.height + 1)


def test_nobody_lands_at_luton_while_it_is_shut():
    shut = {"vertiports": ["Luton"], "start": "08:00", "end": "10:00", "notice_minutes": 0}
    keys = {"hours": 0.6, "demand.start": "07:24", "demand.profile": [1], "demand.scale": 0.15}
    run = simulate(load_scenario(LONDON, keys | {"airspace.restrictions": [shut]}))
    assert verify(run) == []
    assert "diverted" in run.events["event"] and "breach" not in run.events["event"]
