import gc

import pytest

from faircoplan import load_scenario, simulate
from planning.milp import gurobi
from simcore.cli import main
from simcore.plugins import local_modules

# The suite counts as an installed package. As a user's own, all of it would be searched for the
# names of data files on each day whose plug-in a test defines.
local_modules._NEVER_LOCAL.add("tests")


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run the command in an empty folder. Gives its exit status, output and errors."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        return status, *capsys.readouterr()

    return run


@pytest.fixture(scope="session")
def busy_run():
    """A traced half hour with conflicts, refusals and resubmissions."""
    keys = {"hours": 0.5, "demand.rate": 70, "demand.flexibility": 1}
    return simulate(load_scenario(overrides=keys), trace=True)


def pytest_collection_finish():
    """Collect garbage as seldom as the command and its workers do."""
    gc.freeze()
    gc.set_threshold(20_000)


def pytest_runtest_setup(item):
    """The trial licence in each release of gurobipy expires, and no test may fail by the date."""
    values = getattr(item, "callspec", None) and str(item.callspec.params)
    needs_gurobi = item.get_closest_marker("gurobi") or "'gurobi'" in (values or "")
    if needs_gurobi and (problem := gurobi.licence().problem):
        pytest.skip(f"Gurobi cannot start: {problem}")
