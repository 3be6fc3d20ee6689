import numpy as np
import pytest

from simcore.study.design.points import Design
from simcore.study.design.study_file import read_study
from simcore.study.design.sweep import Axis


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("sweep.'demand.rate' = [20, -1]", "sweep point demand.rate = -1"),
        ("sweep.'demand.rat' = [20]", "Did you mean 'rate'"),
        ("sweep.'demand.rate' = 20", "give a list"),
        ("sweep.'demand.rate' = []", "give a list"),
        ("sweep.'demand.rate' = [20, 20.0]", "lists 20.0 2 times"),
        ("sweep = { 'demand.rate' = [1], demand.rate = [2] }", "given twice"),
        ("sweep = 3", "table of keys"),
        ("sweep.replication = [1, 2]", "set by the study"),
        ("sweep.'resubmission.policy' = ['backoff', 'gone.py:X']", "there is no file"),
        ("sweep.'airspace.vertiports' = ['none', 'gone.csv']", "gone.csv"),
        ("study.replications = 0", "study.replications = 0"),
        ("study.replicatons = 3", "Did you mean 'replications'"),
        ("study.measures = ['mean_tcd']", "Did you mean 'mean_tdc'"),
        ("study.precision = 0.1", "go together"),
        ("study = { precision = 'fine', max_replications = 50 }", "such as 0.01"),
        ("study = { precision = 1, max_replications = 9 }", "from 2 to max_replications = 9"),
        ("study.warm_up_minutes = 15", "would discard all"),
        ("study.paper_tables = true", "needs a baseline"),
        ("study.baseline = { seed = 1 }", "not swept"),
        ("study.baseline.seed = 3\nsweep.seed = [1, 2]", "Choose from: 1, 2"),
        ("study.replications = 1000000\nsweep.seed = [1, 2]", "over the limit"),
    ],
)
def test_bad_input_is_refused_before_any_work(bench, text, message):
    bench.write(text)
    status, printed, error = bench.run()
    assert (status, printed) == (2, "") and message in error
    assert not bench.out.exists()


@pytest.mark.parametrize(
    ("values", "labels"),
    [
        ([25, 36], [25, 36]),
        ([0, 0.5], [0.0, 0.5]),
        (np.array([1, 2]), [1, 2]),
        ([True, False], [True, False]),
        (["none", 4], ["none", "4"]),
        ([None, 4], ["none", "4"]),
        ([5, [10, 30]], ["5", "[10, 30]"]),
        ([{"a b": "x", "c": {"d": True}}, {}], ['{"a b" = "x", c = {d = true}}', "{}"]),
        ([object(), object()], ["object (Python object) 1", "object (Python object) 2"]),
    ],
)
def test_labels_are_distinct_and_of_one_type(values, labels):
    found = Axis.of("key", values, "").labels
    assert found == labels and list(map(type, found)) == list(map(type, labels))


def test_lists_tables_and_unset_reach_the_scenario(bench):
    bench.write("""
        planner.quota = 9
        resubmission.max_attempts = 2
        [sweep]
        planner.quota = ["none", 3]
        "demand.lead_minutes" = [[5, 10]]
        resubmission = [{ policy = "widen" }]
    """)
    design = Design(read_study(bench.file, {"resubmission.max_wait_minutes": 30}))
    unset, three = (point.scenario for point in design.points)
    assert (unset.planner.quota, three.planner.quota) == (None, 3)
    assert three.demand.lead_minutes == [5, 10]
    assert (three.resubmission.policy, three.resubmission.max_wait_minutes) == ("widen", 30)
    assert three.resubmission.max_attempts is None
    assert "resubmission.max_attempts has no effect" in design.warnings[0]


def test_set_narrows_or_replaces_a_sweep(bench):
    bench.write("[sweep]\nseed = [1, 2]\n'demand.rate' = [1, 2]")
    file = read_study(bench.file, {"seed": 5, 'sweep."demand.rate"': [7, 8]})
    assert {axis.key: axis.values for axis in file.axes} == {"seed": [5], "demand.rate": [7, 8]}


def test_each_point_is_paired_with_the_baseline_at_its_other_keys(bench):
    bench.write("study.baseline.planner.alpha = 1\n[sweep]\nseed=[1, 2]\nplanner.alpha=[0.5, 1]")
    info = Design(read_study(bench.file, {})).info()
    assert [point["baseline"] for point in info["points"]] == [1, 1, 3, 3]
    assert info["study"]["baseline"] == {"planner.alpha": 1.0}
