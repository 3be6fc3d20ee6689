"""A study of format 1 has no checksums, so its tables are held to each other."""

import re
import shutil
from pathlib import Path

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from analysis.saved.study import TABLES_SINCE_1
from faircoplan import ResultsError, load_study

SAMPLE = Path(__file__).parents[2] / "formats" / "study-1"
# A column of numbers in each table.
COLUMNS = {"days": "mean_wait", "operators": "trips", "quantiles": "max", "flights": "tdc"}
COLUMNS |= {"rounds": "step3_seconds", "differences": "lower", "operator_differences": "mean"}


def cut(table, column):
    return table.head(-1)


def altered(table, column):
    is_last = pl.int_range(pl.len()) == pl.len() - 1
    value = pl.col(column)
    return table.with_columns(pl.when(is_last).then(value.fill_null(0) + 1).otherwise(value))


def narrowed(table, column):
    return table.drop(column)


def spoil(file, damage):
    damage(pl.read_parquet(file), COLUMNS.get(file.stem, "high")).write_parquet(file)


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(SAMPLE, tmp_path / "study")


@pytest.mark.parametrize("damage", [cut, altered, narrowed])
@pytest.mark.parametrize("name", TABLES_SINCE_1)
def test_a_damaged_table_is_named(folder, name, damage):
    spoil(folder / f"{name}.parquet", damage)
    with pytest.raises(
        ResultsError, match=rf"^{re.escape(str(folder / name))}\.parquet .*--out\.$"
    ):
        load_study(folder)


@pytest.mark.parametrize("damage", [cut, altered, narrowed])
@pytest.mark.parametrize("name", ["days", "operators", "flights", "rounds"])
def test_a_damaged_table_of_one_day_is_noticed_before_it_is_used(folder, name, damage):
    spoil(min(folder.glob(f"simulations/*/1/{name}.parquet")), damage)
    with pytest.raises(ResultsError, match=rf"{name}\.parquet .*--out\.$"):
        study = load_study(folder)
        study.scan_flights(), study.scan_rounds()


@pytest.mark.parametrize("name", TABLES_SINCE_1)
def test_without_its_days_files_a_study_opens_and_a_cut_is_still_noticed(folder, name):
    shutil.rmtree(folder / "simulations")
    assert load_study(folder).days.height == 4
    spoil(folder / f"{name}.parquet", cut)
    with pytest.raises(ResultsError, match=rf"\b{name}\.parquet"):
        load_study(folder)


def test_swept_values_are_held_to_the_points(folder):
    shutil.rmtree(folder / "simulations")
    spoil(folder / "days.parquet", lambda t, _: t.with_columns(pl.col("planner.method").reverse()))
    with pytest.raises(ResultsError, match=r"days\.parquet does not agree with study\.json"):
        load_study(folder)


def test_the_order_of_rows_is_no_damage(folder):
    for name in TABLES_SINCE_1:
        spoil(folder / f"{name}.parquet", lambda table, _: table.reverse())
    reversed_, saved = (
        load_study(each).summary.sort("point", "measure") for each in (folder, SAMPLE)
    )
    assert_frame_equal(reversed_, saved)
