import pytest

from faircoplan import load_scenario, simulate
from simcore.cli import main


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
