"""The example in each figure's docstring works as it stands."""

import inspect

import matplotlib.pyplot as plt
import polars as pl
import pytest

import faircoplan
from faircoplan import plots
from tests.analysis.fleet_days import paper_day

OF_FLEETS = ("aircraft_timeline", "fleet_timeline", "wait_distribution")
OF_TRACKS = ("crowding_map", "gap_distribution")


@pytest.fixture(scope="module")
def study(make_study):
    keys = {
        "uncertain.demand.scale": {"uniform": [0.9, 1.1]},
        "flying.speed_error": 0.03,
        "study.targets": ["mean_tdc <= 0.1"],
    }
    return make_study({"planner.method": ["coplan", "fair-coplan"], "demand.rate": [50]}, keys)


@pytest.mark.parametrize("name", plots.__all__)
def test_the_example_runs(name, busy_run, study):
    example = inspect.getdoc(getattr(plots, name)).split("\n\n")[1].strip()
    assert f"{name}(" in example
    plt.switch_backend("agg")
    run = paper_day() if name in OF_FLEETS else busy_run
    if name in OF_TRACKS:
        keys = {"hours": 0.3, "flying.speed_error": 0.03}
        run = faircoplan.simulate(faircoplan.load_scenario(overrides=keys))
    names = {"faircoplan": faircoplan, "pl": pl, "run": run, "study": study}
    result = eval(example, vars(plots) | names)
    plt.close("all")
    assert result.height if isinstance(result, pl.DataFrame) else result.has_data()
