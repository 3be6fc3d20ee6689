import polars as pl
import pytest

from faircoplan import load_scenario, simulate, verify

COLUMNS = ("origin", "destination", "departure", "party_size", "operator")


@pytest.fixture
def shuttle():
    """A roomy line of three sectors between A and B, where each trip asks for 6 steps in the air.

    An empty flight takes 4 to 6, by its dwell. A trip is a row of `COLUMNS`, and `at` has the
    aircraft at A and at B. Keys are dotted, with __ for the dot.
    """

    def scenario(trips, at=(1, 0), **keys):
        rows = [dict(zip(COLUMNS, trip, strict=False)) for trip in trips]
        schedule = pl.DataFrame(rows).with_columns(arrival=pl.col("departure") + 6)
        sites = pl.DataFrame({"name": ["A", "B"], "row": 0, "col": [0, 4], "aircraft": list(at)})
        overrides = {
            "airspace": {"vertiports": sites, "rows": 1, "cols": 5},
            "airspace.terminal_capacity": 99,
            "airspace.enroute_capacity": 99,
            "demand": {"requests": schedule, "time_unit": "steps", "flexibility": 0},
            "fleet": {"aircraft": sum(at), "dispatcher": "on-call"},
        }
        changes = {key.replace("__", "."): value for key, value in keys.items()}
        return load_scenario(overrides=overrides | changes)

    return scenario


@pytest.fixture
def fly(shuttle):
    def day(*arguments, **keys):
        run = simulate(shuttle(*arguments, **keys))
        assert verify(run) == []
        return run

    return day
