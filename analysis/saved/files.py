"""Reading the files of a saved run or study, with one clear message for each way that can fail."""

import json
from collections.abc import Iterable
from functools import reduce
from operator import getitem
from pathlib import Path
from typing import Any

import polars as pl

from analysis.saved.schema import Schema


class ResultsError(ValueError):
    """A folder that does not hold the results asked for."""


class DamagedResults(ResultsError):
    """Results that are cut off, or that lack a file or a column."""


def read_info(file: Path, newest_format: int, keys: Iterable[str], remedy: str) -> dict[str, Any]:
    """A JSON file that must hold these dotted keys."""
    key = "format"
    try:
        info: dict[str, Any] = json.loads(file.read_bytes())
        if info["format"] > newest_format:
            raise ResultsError(
                f"{file} has format {info['format']}, and this version reads up to "
                f"{newest_format}. Upgrade faircoplan."
            )
        for key in keys:
            reduce(getitem, key.split("."), info)
    except (json.JSONDecodeError, UnicodeDecodeError) as error:
        raise DamagedResults(f"{file} is damaged: {error}. {remedy}") from None
    except (KeyError, TypeError):
        raise DamagedResults(f"{file} is damaged: it has no valid {key}. {remedy}") from None
    return info


def read_table(file: Path, remedy: str, schema: Schema | None = None) -> pl.DataFrame:
    try:
        # By name, Polars would read brackets and stars in a folder's name as a pattern.
        table = pl.read_parquet(file.read_bytes())
        return table.cast(pl.Schema(schema)) if schema else table
    except (OSError, pl.exceptions.PolarsError) as error:
        cause = str(error).splitlines()[0]
        raise DamagedResults(f"{file} cannot be read: {cause}. {remedy}") from None
