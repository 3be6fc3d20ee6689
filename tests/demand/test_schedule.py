"""A scheduled trip's draws belong to its row, however the window, clock and names are chosen."""

import polars as pl
import pytest

from faircoplan import load_scenario, simulate
from simcore.day.bookings import RequestRules
from simcore.day.drawing import draw_demand
from simcore.day.problem import Problem

CHANCES = {
    "demand.scale": 1.6,
    "demand.lead_minutes": [0, 30],
    "operators": {"blue": {"share": 1}, "red": {"share": 1, "lead_minutes": [0, 40]}},
}


def scenario(keys, shift=0, names=("North", "South")):
    times = [f"{shift + minute // 60}:{minute % 60:02}" for minute in range(1, 240, 5)]
    flights = pl.DataFrame({"origin": names[0], "destination": names[1], "departure": times})
    sites = pl.DataFrame({"name": names, "row": [2, 8], "col": [5, 5]})
    return load_scenario(None, {"airspace.vertiports": sites, "demand.requests": flights} | keys)


def draws(keys, first=0, last=1000, shift=0, **other):
    """What each trip that departs in these steps has drawn."""
    day = Problem.of(scenario(CHANCES | keys, shift, **other))
    return [
        (
            trip.row,
            trip.departure - 12 * shift,
            trip.lead,
            each.operator,
            RequestRules(day).request(each).dwell.sectors_by_steps,
        )
        for each in draw_demand(day).trips
        if first <= (trip := each.trip).departure - 12 * shift <= last
    ]


@pytest.mark.parametrize("keys", [{}, {"demand.resample": True, "demand.jitter_minutes": 4}])
def test_a_part_of_a_schedule_draws_what_the_whole_does(keys):
    # Jitter keeps inside the window, so the steps at its edges are left out.
    part = draws(keys | {"demand.start": "01:00", "hours": 2}, 16, 33)
    assert len(part) > 15 and part == draws(keys, 16, 33)


def test_neither_the_hour_nor_the_names_change_a_draw():
    assert draws({}) == draws({}, shift=7) == draws({}, names=("Zulu", "Alpha"))


def test_the_same_trips_are_cancelled_whatever_the_start():
    def cancelled(start):
        keys = {"disruptions.cancel_share": 0.3, "demand.start": start}
        steps = simulate(scenario(keys)).flights.filter(status="cancelled")["requested_departure"]
        return [step for step in steps if step > 24]

    assert cancelled("00:00") == cancelled("02:00") != []


def test_a_later_start_meets_the_same_closures():
    whole, part = (
        Problem.of(scenario({"disruptions.closures_per_hour": 3} | keys)).restrictions.held
        for keys in ({}, {"demand.start": "02:00"})
    )
    assert list(part) == [closure for closure in whole if closure.first_step > 24] != []


def test_a_small_part_of_a_vast_demand_is_drawn_alone():
    day = Problem.of(scenario({"demand.scale": 500_000, "hours": 0.1}))
    assert len(day.inputs.requests.flights) == 1
    assert "draws afresh" in day.warnings[0]
