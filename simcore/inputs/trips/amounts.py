"""Numbers of flights in a table's columns, and the unused columns that would change them."""

import re
from collections.abc import Callable, Collection, Hashable, Sequence

import polars as pl

from simcore.inputs.messages import counted
from simcore.inputs.tables.headers import spelt_out
from simcore.inputs.tables.numbers import readings
from simcore.inputs.tables.table import Table
from simcore.inputs.values import fold, is_missing, is_total

OF_A_PARTY = (
    r"passenger|pax|\bpass\b|person|people|seat|party|group ?size|travell?er|rider|occupan"
    r"|adult|head ?count|guest|customers|tickets"
)
_MULTIPLIER = re.compile(r"\b(headway|frequency|freq|expansion|multiplier|repeats?|repetitions)\b")
_OF_FLIGHTS = re.compile(
    rf"((flights?|trips?|demand|service|daily|weekly|hourly|num|number of) )*{_MULTIPLIER.pattern}"
    r"( (factor|weight|count|s|secs?|seconds|mins?|minutes|per \w+))*"
)
_RADIO_CHANNEL = re.compile(r"1[1-3]\d[.,]\d+")
_ANOTHER_DAY = re.compile(r"(scenario|replication)( \w+)?")
_ALTERNATIVE = re.compile(r"\b(year|yr|season|(?<!use )case|variant|alternative|forecast)\b")
# A column with more values than this labels rows, and does not sort them into kinds.
_MOST_KINDS = 30


def read_amounts(
    table: Table, headers: Collection[str], is_diagonal: Callable[[int, str], bool] | None = None
) -> list[list[float | None]]:
    """The numbers under each header. Any word may stand where a vertiport meets itself."""
    table.used |= {header: header for header in headers}
    amount, columns, unknown = table.numbers(*headers).amount, [], 0
    for header in headers:
        texts = [
            "" if is_diagonal and not text[:1].isdigit() and is_diagonal(at, header) else text
            for at, text in enumerate(table.column(header).to_list())
        ]
        unknown += sum(len(text) > 1 and text[-1].isalpha() and is_missing(text) for text in texts)
        columns.append(
            table.read(header, amount, optional=True, texts=pl.Series(texts, dtype=pl.String))
        )
    if unknown:
        table.source.warn(f"{counted(unknown, 'number')} marked as missing, and taken as 0.")
    return columns


def check_other_amounts(table: Table, *, has_counts: bool) -> None:
    """Rows may stand for several flights each, or belong to days that exclude each other.

    A factor of something else, such as a price, gets only a warning, as does a headway by counts.
    """
    for header in table.unused:
        text = spelt_out(header)
        is_factor = _MULTIPLIER.search(text) and table.holds(header, readings)
        if is_factor and {*map(fold, table.distinct(header))} != {"1"}:
            told = (
                f"column {header!r} seems to say how often each row counts, which is not read. If "
                f"it does, repeat or multiply the rows. Then add {table.source.skip_line(header)}."
            )
            is_service = re.search("headway|freq", text)
            is_radio = table.holds(header, _RADIO_CHANNEL.fullmatch)
            if _OF_FLIGHTS.fullmatch(text) and not (is_service and (has_counts or is_radio)):
                raise table.source.error(told)
            table.source.warn(told)
        if _ANOTHER_DAY.fullmatch(text):
            table.refuse_to_merge(header, "alternatives")


def warn_of_parties(table: Table) -> None:
    """For a fleet's table of counts, which has no column for a party's size."""
    for header in (at for at in table.unused if table.seems_to_count(at, OF_A_PARTY)):
        table.source.warn(
            f"column {header!r} is not read, so each trip is one passenger. If it counts them all, "
            f"add {table.source.columns_line(count=header)}. For parties, give demand.requests."
        )


def check_added_rows(table: Table, *keys: Sequence[Hashable]) -> None:
    """Rows with the same keys add up, so say which column told them apart."""
    rows = table.readable_rows()
    cells = [tuple(key[at] for key in keys) for at in rows]
    if (count := len(set(cells))) == len(cells):
        return
    for header in table.unused:
        texts = table.column(header).gather(rows).to_list()
        values = list(filter(None, dict.fromkeys(texts)))
        if not 1 < len(values) <= _MOST_KINDS or len(set(zip(cells, texts, strict=True))) == count:
            continue
        if _ALTERNATIVE.search(spelt_out(header)):
            table.refuse_to_merge(header, "alternatives")
        for total in filter(is_total, values):
            raise table.source.error(
                f"rows whose {header} is {total!r} would be added to their own parts. To leave "
                f"them out, add {table.source.where_line(header, f'!= {total}')}."
            )
        table.source.warn(
            f"rows that differ in {header!r} are added up. To keep some, add "
            f"{table.source.where_line(header, values[0])}."
        )
