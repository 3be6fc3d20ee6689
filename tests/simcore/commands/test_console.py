"""The progress line, on a clock that the tests move."""

import pytest

from faircoplan import load_scenario, simulate
from simcore.commands import console


@pytest.mark.parametrize(
    ("updates", "lines"),
    [
        # One of 205 in 20 s says nothing of the pace.
        ([(0, 0, 205), (20, 1, 205)], ["Work 1/205"]),
        ([(0, 0, 205), (20, 164, 205)], ["Work 164/205, about 5 s left"]),
        ([(0, 0, 4), (30, 1, 4)], ["Work 1/4, about 90 s left"]),
        # A study that resumes has 900 days already, which took none of this time.
        ([(0, 900, 1000), (60, 920, 1000)], ["Work 920/1000, about 4 min left"]),
    ],
)
def test_the_time_left_is_told_once_the_pace_is_known(monkeypatch, capsys, updates, lines):
    now = 0
    monkeypatch.setattr(console, "monotonic", lambda: now)
    with console.progress_bar("Work") as update:
        for now, done, total in updates:  # noqa: B007
            update(done, total)
    assert capsys.readouterr().err.splitlines() == lines


def test_a_day_counts_its_flights_as_they_are_planned():
    told, scenario = [], load_scenario(overrides={"hours": 0.08})
    flights = simulate(scenario, progress=lambda done, _: told.append(done)).flights
    assert told == sorted(told)
    # All are planned before the first has landed.
    assert flights["settled"].max() < flights["arrival"].min()
    assert told[:2] == [0, flights.height]
