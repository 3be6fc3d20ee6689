"""Reading the files of a saved run or study, with one clear message for each way that can fail."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from functools import reduce
from operator import getitem
from pathlib import Path
from typing import Any

import polars as pl

from analysis.tables.schema import Schema


class ResultsError(ValueError):
    """A folder that does not hold the results asked for."""


class DamagedResults(ResultsError):
    """Results that are cut off, or that are not as their manifest says."""


def read_info(
    file: Path, newest_format: int | None, keys: Iterable[str], remedy: str
) -> dict[str, Any]:
    """A JSON file that must hold these dotted keys."""
    key = "format"
    try:
        info: dict[str, Any] = json.loads(file.read_bytes())
        if newest_format and info["format"] > newest_format:
            raise ResultsError(
                f"{file} has format {info['format']}, and this version reads up to "
                f"{newest_format}. Upgrade faircoplan."
            )
        for key in keys:
            reduce(getitem, key.split("."), info)
        for key in ("rows", "checksums"):
            if not isinstance(info.get(key, {}), dict):
                raise KeyError(key)
    except (json.JSONDecodeError, UnicodeDecodeError) as error:
        raise DamagedResults(f"{file} is damaged: {error}. {remedy}") from None
    except FileNotFoundError:
        raise DamagedResults(f"{file} is missing. {remedy}") from None
    except (AttributeError, KeyError, TypeError):
        raise DamagedResults(f"{file} is damaged: it has no valid {key}. {remedy}") from None
    return info


def read_table(
    file: Path, manifest: Mapping[str, Any], remedy: str, schema: Schema | None = None
) -> pl.DataFrame:
    """A table, held to the `rows` and `checksums` that its manifest has for it."""
    try:
        # By name, Polars would read brackets and stars in a folder's name as a pattern.
        table = pl.read_parquet(content := file.read_bytes())
        table = table.cast(pl.Schema(schema)) if schema else table
    except (OSError, pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
        cause = getattr(error, "strerror", None) or str(error).partition("\n")[0]
        raise DamagedResults(f"{file} cannot be read: {cause}. {remedy}") from None
    if (rows := manifest.get("rows", {}).get(file.stem, table.height)) != table.height:
        raise DamagedResults(f"{file} has {table.height} rows, not the {rows} saved. {remedy}")
    if manifest.get("checksums", {}).get(file.stem) not in (None, checksum(content)):
        raise DamagedResults(f"{file} has changed since it was saved. {remedy}")
    return table


def columns_of(file: Path) -> set[str]:
    """They tell a table of ours from a user's, where no manifest does."""
    try:
        return set(pl.read_parquet_schema(file.read_bytes()))
    except (OSError, pl.exceptions.PolarsError):
        return set()


def checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
