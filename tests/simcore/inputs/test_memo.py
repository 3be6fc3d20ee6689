"""A worker remembers what files gave, and its days are the same for it."""

from pathlib import Path

import pytest

from faircoplan import load_scenario
from simcore.day.simulation import Simulation
from simcore.inputs.memo import Memo
from simcore.inputs.messages import Messages
from simcore.inputs.tables.source import Source
from simcore.study.workers.jobs import DayBuilder

LONDON = Path(__file__).parents[3] / "runs" / "london" / "scenario.toml"


@pytest.fixture(params=["counts", "schedule"])
def keys(request, tmp_path):
    if request.param == "counts":
        return LONDON, {"hours": 0.3}
    (tmp_path / "day.csv").write_text("from,to,departure\nHub NW,Stop N,6:10\nStop N,Hub NW,6:20\n")
    return None, {"demand.requests": tmp_path / "day.csv"}


def told(day):
    return day.demand, day.problem.inputs.notes, day.warnings, day.problem.airspace.capacities(0)


def test_other_numbers_read_no_file_again_and_give_the_days_of_a_fresh_start(keys, monkeypatch):
    path, base = keys
    changes = [{"demand.scale": 2.5}, {"demand.scale": 1.5, "demand.lead_minutes": [5, 20]}]
    changes += [{"airspace.enroute_capacity": 2}, {"hours": 0.25}, {"demand.scale": 3}]
    scenarios = [load_scenario(path, base | change) for change in changes]
    fresh, builder = [told(Simulation(scenario)) for scenario in scenarios], DayBuilder()
    assert [told(builder.build(scenario, {})) for scenario in scenarios] == fresh
    another = load_scenario(path, base | {"demand.scale": 0.7, "demand.flexibility": 1})
    expected = told(Simulation(another))
    monkeypatch.setattr(Source, "read_bytes", None)
    assert told(builder.build(another, {})) == expected


def test_a_file_with_another_checksum_is_read_again(tmp_path):
    file, builder = tmp_path / "day.csv", DayBuilder()
    for count in (1, 2):
        file.write_text("from,to,departure\n" + "Hub NW,Stop N,6:10\n" * count)
        day = builder.build(load_scenario(None, {"demand.requests": file}), {file: str(count)})
        assert day.demand.count == count


def test_only_the_latest_readings_are_kept():
    memo, read = Memo(size=2), []
    for key in "abacab":
        memo.recall("step", key, Messages(), lambda _, key=key: read.append(key))
    assert read == list("abcb")
