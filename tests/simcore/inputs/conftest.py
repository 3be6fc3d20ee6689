"""Writing small input files, and loading them as a scenario would."""

from pathlib import Path

import numpy as np
import pytest

from simcore.inputs.loading import load_inputs
from simcore.scenario.input_keys import AirspaceSettings, DemandSettings

GRID_PORTS = "name,row,col\nAlpha,1,1\nBravo,1,9\nCharlie,9,5\n"


@pytest.fixture
def write(tmp_path):
    def write(content: str | bytes, name: str = "table.csv") -> Path:
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture(scope="session")
def load():
    def load(airspace=None, *, step_minutes=5, hours=None, **demand):
        settings = AirspaceSettings(**(airspace or {})), DemandSettings(**demand)
        return load_inputs(*settings, step_minutes=step_minutes, hours=hours)

    return load


@pytest.fixture
def load_abc(load, write):
    """Loads demand between Alpha, Bravo and Charlie."""
    ports = write(GRID_PORTS, "abc.csv")
    return lambda **keys: load({"vertiports": ports}, **keys)


@pytest.fixture(scope="session")
def draw():
    def draw(inputs, seed=0):
        """One replication's trips, from all sources."""
        sources = inputs.sources(lambda number: np.random.default_rng([seed, number]))
        return [trip for source in sources for trip in source]

    return draw
