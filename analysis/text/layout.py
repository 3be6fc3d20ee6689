"""Results laid out for people, in a form that the terminal, a notebook and the report all show."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import polars as pl

MISSING = "–"


@dataclass(frozen=True, eq=False)
class Table:
    """A page sets the first `text_columns` to the left, as words are, and the rest as numbers."""

    title: str
    note: str
    rows: Sequence[Mapping[str, str]]
    text_columns: int = 1

    @property
    def frame(self) -> pl.DataFrame:
        return pl.DataFrame(self.rows, infer_schema_length=None).fill_null(MISSING)


@dataclass(frozen=True)
class Overview:
    """Labelled figures, then tables, then what a reader must know before quoting either."""

    title: str
    headline: Sequence[tuple[str, str]] = ()
    tables: Sequence[Table] = ()
    cautions: Sequence[str] = ()
