"""An event names the place, and `explain` the restriction, that really took a plan."""

import polars as pl
import pytest

from analysis.text.story import story
from faircoplan import Retry, load_scenario, simulate, verify


def shut(start, end, known, capacity=0, **place):
    """Times are minutes after midnight."""
    times = {"start": f"{start // 60}:{start % 60:02}", "end": f"{end // 60}:{end % 60:02}"}
    place = place or {"vertiports": ["B"]}
    return place | times | {"notice_minutes": start - known, "capacity": capacity}


def day(*restrictions, departures=("0:30",), policy="next-period", **airspace):
    """A row of seven cells. A flight at 00:30 is in r0c3 at 00:45 or 00:50, and lands by 01:10."""
    sites = pl.DataFrame({"name": ["A", "B"], "row": 0, "col": [0, 6]})
    trips = pl.DataFrame({"origin": "A", "destination": "B", "departure": list(departures)})
    keys = {
        "airspace": {"vertiports": sites, "rows": 1, "cols": 7, "restrictions": [*restrictions]}
        | airspace,
        "demand": {"requests": trips, "lead_minutes": 20},
        "resubmission.policy": policy,
    }
    run = simulate(load_scenario(None, keys))
    assert verify(run) == []
    return run


def reasons(run, flight=0):
    lines = [line[7:] for line in story(run, flight)]
    return [line for line in lines if "on news" in line or "make way" in line]


@pytest.mark.parametrize(
    ("known", "end", "what"),
    [(20, 80, "Plan revoked"), (40, 80, "Rerouted in the air"), (40, 115, "Diverted")],
)
def test_of_two_closures_known_together_it_is_the_one_that_covers_the_landing(known, end, what):
    run = day(shut(40, 45, known), shut(55, end, known))
    assert reasons(run)[0].startswith(f"{what}, on news that B was closed from 00:55")


def test_each_of_two_revocations_has_its_own_closure():
    first, second = reasons(day(shut(55, 75, 15), shut(60, 100, 25), shut(25, 30, 25)))
    assert first.endswith("closed from 00:55 until 01:15.")
    assert "closed from 01:00" in second


def test_a_closure_that_dooms_the_plan_comes_before_a_cap_that_it_passes_first():
    # The cap leaves room for one of the two, but the closure takes both plans whatever the cap.
    cap = shut(30, 60, 20, 1, vertiports=["A"])
    run = day(cap, shut(55, 90, 20), departures=("0:30", "0:30"), enroute_capacity=2)
    assert all("B was closed from 00:55" in reasons(run, flight)[0] for flight in (0, 1))


def test_news_that_lowers_nothing_is_not_blamed():
    # The first flight holds for B where the second was to pass. The news of that sector is idle.
    causes = []

    class Noting:
        def decide(self, failure):
            causes.append(failure.attempt.cause)
            return Retry()

    cells = [[0, col] for col in range(1, 6)]
    capped = {"cells": cells, "capacity": 1}
    idle = shut(40, 120, 40, 1, cells=cells)
    run = day(capped, idle, shut(55, 90, 40), departures=("0:30", "0:55"), policy=Noting)
    assert reasons(run, 1) == [
        "Plan revoked, to make way for another flight that was already in the air."
    ]
    assert causes[0] == "gave_way"
