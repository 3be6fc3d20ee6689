"""A fleet's figures, measured as drawn."""

import polars as pl
import pytest
import shapely

from faircoplan import aircraft_days, plots, summarise
from tests.analysis.fleet_days import eventful_day, paper_day, shuttle_day


def areas(ax):
    outlines = (each.get_paths()[0].vertices for each in ax.collections)
    return [shapely.Polygon(outline).area for outline in outlines]


def test_an_aircrafts_day_is_as_worked_out():
    assert aircraft_days(paper_day()).select("activity", "end").rows() == [
        *[("standing", 2), ("loaded", 8), ("charging", 11), ("empty", 14), ("charging", 18)],
        *[("loaded", 24), ("charging", 30), ("loaded", 36)],
    ]


def test_charging_ends_when_the_battery_is_full():
    # Six steps in the air take four and a half to put back.
    keys = {"fleet__battery_minutes": 40, "fleet__charge_minutes": 30}
    days = aircraft_days(shuttle_day([("A", "B", 1, 3), ("B", "A", 20, 3)], **keys))
    assert days.filter(vertiport="B")["end"].to_list() == [11.5, 20]


def test_every_aircraft_does_one_thing_at_a_time_all_day():
    days = aircraft_days(eventful_day())
    assert (pl.Series(days.select(pl.col("end").shift().over("aircraft"))) == days["start"]).all()
    spans = days.group_by("aircraft").agg(pl.min("start"), pl.max("end"))
    assert spans.height == 38 and spans.drop("aircraft").n_unique() == 1


def test_each_spell_is_a_bar(ax):
    days = aircraft_days(paper_day())
    plots.aircraft_timeline(days, step_minutes=5, ax=ax)
    bars = [tuple(path.get_extents().intervalx) for path in ax.collections[0].get_paths()]
    assert sorted(bars) == days["start", "end"].rows()
    assert not ax.get_title("right")


def test_a_large_fleet_is_sampled_and_says_so(ax):
    day = aircraft_days(paper_day()).drop("aircraft")
    days = pl.DataFrame({"aircraft": range(2000)}).join(day, how="cross")
    plots.aircraft_timeline(days, step_minutes=5, ax=ax)
    assert len(ax.collections[0].get_paths()) == 60 * day.height
    assert ax.get_title("right") == "An even selection of 60 of the 2,000 aircraft"


def test_the_fleets_areas_are_its_time_at_each_activity(ax):
    plots.fleet_timeline(aircraft_days(paper_day()), step_minutes=5, ax=ax)
    assert areas(ax) == pytest.approx([18, 3, 0, 13, 0, 2])


def test_a_vertiports_lane_has_its_use_its_limit_and_its_waits(ax):
    use = pl.DataFrame({"step": [0.0, 2, 6], "used": [1.0, 2, 0], "waiting": [0, 3, 0]})
    use = use.with_columns(vertiport=pl.lit("$A$"), facility=pl.lit("chargers"), limit=4)
    plots.ground_timeline(use, "chargers", step_minutes=5, ax=ax)
    assert [label.get_text() for label in ax.get_yticklabels()] == ["$A$ (2 of 4)"]
    # The limit is 0.8 high, so one charger is 0.2, and the mark of a wait is 0.12.
    assert areas(ax) == pytest.approx([0.2 * (1 * 2 + 2 * 4), 0.12 * 4])
    assert ax.lines[0].get_ydata()[0] == 0.8


def test_days_on_which_every_aircraft_stands_are_cut_out(ax):
    run = shuttle_day([("A", "B", 1, 3), ("B", "A", 900, 3)])
    plots.aircraft_timeline(aircraft_days(run), step_minutes=5, ax=ax)
    assert "quiet hours left out" in ax.texts[0].get_text() and ax.get_xlim()[1] < 30


def test_the_areas_of_waiting_are_the_parts_of_the_mean_wait(ax):
    run = eventful_day()
    plots.wait_distribution(run.passengers, ax=ax)
    parts = summarise(run).select("mean_wait_pooling", "mean_wait_aircraft", "mean_wait_airspace")
    assert areas(ax) == pytest.approx([100 * part for part in parts.row(0)])


def test_charts_of_trips_leave_out_empty_flights(ax):
    plots.attempts_distribution(paper_day().flights, ax=ax)
    assert ax.get_title("right").startswith("4 trips")


@pytest.mark.parametrize("name", ["aircraft_timeline", "fleet_timeline"])
def test_a_day_with_no_fleet_says_so(busy_run, ax, name):
    getattr(plots, name)(aircraft_days(busy_run), step_minutes=5, ax=ax)
    assert ax.texts[0].get_text() == "This day had no fleet"


def test_a_day_with_no_wait_says_so(ax):
    plots.wait_distribution(shuttle_day([("A", "B", 1, 3)]).passengers, ax=ax)
    assert ax.texts[0].get_text() == "Nobody who was served waited"
