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
    """The `lead` answers in sentences, and the `headline` in a few figures.

    `cautions` are what a reader must know before quoting either. Then come `details`, which are
    more figures, `tables`, and last `notes`. A figure's value may end in brackets that say whom it
    counts.
    """

    title: str
    headline: Sequence[tuple[str, str]] = ()
    tables: Sequence[Table] = ()
    cautions: Sequence[str] = ()
    lead: Sequence[str] = ()
    details: Sequence[tuple[str, str]] = ()
    notes: Sequence[str] = ()


def minutes_text(minutes: float) -> str:
    """To a tenth from 1 up, and to two digits below, so that a small delay never reads as none."""
    number = f"{minutes:,.1f}" if abs(minutes) >= 1 else f"{float(f'{minutes + 0.0:.2g}'):g}"
    number = number.removesuffix(".0")
    return f"{number} minute{'s' * (number != '1')}"
