"""Whether two runs are one day."""

import polars.selectors as cs
from polars.testing import assert_frame_equal


def assert_same_tables(one, other, but=("lifted",)):
    timings = cs.ends_with("_seconds")
    assert one.tables.keys() - {*but} == other.tables.keys() - {*but}
    for name in one.tables.keys() - {*but}:
        assert_frame_equal(one.tables[name].drop(timings), other.tables[name].drop(timings))
