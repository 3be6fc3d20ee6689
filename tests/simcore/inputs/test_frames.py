"""Tables that are given from Python, in runs and in studies."""

import pickle
from datetime import datetime, time, timedelta

import numpy as np
import pandas as pd
import polars as pl
import pytest

from faircoplan import load_scenario, run_study, save_run, simulate
from planning.errors import InputError
from simcore.scenario.inline_table import InlineTable


def schedule(*times):
    return pl.DataFrame({"origin": "Hub NW", "destination": "Stop N", "departure": list(times)})


@pytest.mark.parametrize("value", [datetime(2025, 3, 14, 6, 5), time(6, 5), timedelta(minutes=365)])
@pytest.mark.parametrize("library", [pl.DataFrame, pl.LazyFrame, pd.DataFrame, InlineTable.of])
def test_typed_times(value, library, load, draw):
    row = {"from": "Hub NW", "to": "Stop N", "departure": value, "arrival": float("nan")}
    [trip] = draw(load(requests=library([row])))
    assert (trip.departure, trip.arrival) == (73, None)


def test_arrays_and_indexed_frames_are_matrices(load_abc, draw):
    counts, names = np.array([[0, 30, 10], [0, 0, 0], [0, 5, 0]]), ["Alpha", "Bravo", "Charlie"]
    frames = [pl.DataFrame(counts), pd.DataFrame(counts), pd.DataFrame(counts, names, names)[::-1]]
    first, *others = (load_abc(od_counts=frame, od_hours=1) for frame in frames)
    assert first.requests.expected_requests == 45
    assert all(draw(other) == draw(first) for other in others)


def test_a_scenario_holds_a_frame_by_its_contents(tmp_path):
    one, same, other = (
        load_scenario(None, {"demand.requests": schedule(at)}) for at in ("6:00", "6:00", "7:00")
    )
    assert one == same != other
    assert pickle.dumps(one.demand.requests) == pickle.dumps(same.demand.requests)
    assert "a 1-row table with checksum" in repr(one)
    save_run(simulate(one), tmp_path)
    save_run(simulate(same), tmp_path)
    with pytest.raises(InputError, match="other results"):
        save_run(simulate(other), tmp_path)


@pytest.mark.parametrize("kind", [pl.DataFrame, pd.DataFrame])
def test_a_study_sweeps_frames(kind, tmp_path):
    frames = [kind(each.to_dicts()) for each in (schedule("6:00"), schedule("6:00", "6:30"))]
    keys = {"study.replications": 2}
    study = run_study(None, keys, out=tmp_path, sweep={"demand.requests": frames}, jobs=1)
    assert sorted(study.days["requests"]) == [1, 1, 2, 2]
