import pytest

import faircoplan
from analysis.report.writing import write_report


@pytest.fixture(scope="session")
def busy_run():
    """A day on the paper's grid with conflicts and refusals."""
    keys = {"hours": 0.5, "demand.rate": 45, "demand.flexibility": 1, "planner.solver": "highs"}
    run = faircoplan.simulate(faircoplan.load_scenario(overrides=keys))
    assert run.conflicts.height and (run.attempts["outcome"] != "filed").any()
    return run


@pytest.fixture(scope="session")
def busy_folder(busy_run, tmp_path_factory):
    folder = faircoplan.save_run(busy_run, tmp_path_factory.mktemp("busy"))
    write_report(folder)
    return folder
