"""A table held in memory, which stands in a scenario where a file's path would."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import polars as pl


@dataclass(frozen=True, repr=False)
class InlineTable:
    """Its cells as CSV, header first, so that equal tables compare and pickle alike."""

    csv: bytes
    rows: int

    @classmethod
    def of(cls, table: Any) -> InlineTable:
        """From a Polars or pandas frame, or a list with a dict for each row."""
        cells = text_cells(table)
        return cls(cells.write_csv(include_header=False).encode(), max(cells.height - 1, 0))

    @property
    def name(self) -> str:
        return f"a {self.rows}-row table with checksum {hashlib.sha256(self.csv).hexdigest()[:16]}"

    def __repr__(self) -> str:
        return self.name


def is_frame(value: object) -> bool:
    libraries = {kind.__module__.partition(".")[0] for kind in type(value).__mro__}
    return bool(libraries & {"polars", "pandas"}) and hasattr(type(value), "columns")


def text_cells(table: Any) -> pl.DataFrame:
    """Every cell as a file would spell it, below a row of headers."""
    import polars as pl

    if isinstance(table, pl.DataFrame | pl.LazyFrame):
        columns = [each for column in table.lazy().collect() for each in _polars_texts(column)]
    elif is_frame(table):
        columns = list(_pandas_texts(table))
    else:
        rows = [dict(flattened(row)) for row in table]
        names = dict.fromkeys(name for row in rows for name in row)
        columns = [(name, [cell_text(row.get(name)) for row in rows]) for name in names]
    return pl.DataFrame(
        pl.Series(str(at), [name]).append(pl.Series(texts, dtype=pl.String)).fill_null("")
        for at, (name, texts) in enumerate(columns)
    )


def cell_text(value: object) -> str:
    if value is None or (isinstance(value, float) and value != value):
        return ""
    if isinstance(value, bytes):  # Such as the geometries of GeoParquet.
        return value.hex()
    return json.dumps(value, default=str) if isinstance(value, list | tuple) else str(value)


def flattened(row: Mapping[Any, Any], prefix: str = "") -> Iterator[tuple[str, object]]:
    for name, value in row.items():
        if isinstance(value, Mapping):
            yield from flattened(value, f"{prefix}{name}.")
        else:
            yield f"{prefix}{name}", value


def _polars_texts(column: pl.Series) -> Iterator[tuple[str, pl.Series | Sequence[str]]]:
    import polars as pl

    if column.dtype == pl.Struct:
        for field in column.struct.unnest():
            yield from _polars_texts(field.alias(f"{column.name}.{field.name}"))
    elif column.dtype.is_nested() or column.dtype in (pl.Duration, pl.Object, pl.Binary):
        yield column.name, [cell_text(value) for value in column.to_list()]
    elif column.dtype == pl.Time:
        yield column.name, column.dt.to_string("%H:%M:%S%.f")
    else:
        known = column.fill_nan(None) if column.dtype.is_float() else column
        yield column.name, known.cast(pl.String)


def _pandas_texts(frame: Any) -> Iterator[tuple[str, Sequence[str]]]:
    """Polars' own converter needs pyarrow, and drops the index, where names are often kept."""
    if any(frame.index.names) or list(frame.index) != list(range(len(frame))):
        frame = frame.reset_index(allow_duplicates=True)
    for name, column in frame.items():
        cells = column.map(_whole) if column.dtype == object else column
        texts = cells.astype(str).where(column.notna(), "")
        yield " ".join(map(str, name)) if isinstance(name, tuple) else str(name), texts.tolist()


def _whole(value: Any) -> str:
    """A long NumPy array prints with its middle left out."""
    return cell_text(value.tolist() if getattr(value, "ndim", 0) else value)
