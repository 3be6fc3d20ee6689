"""Columns of a demand table that no role takes, yet that bear on how many flights there are."""

import re
from collections.abc import Hashable, Sequence

from simcore.inputs.tables.headers import spelt_out
from simcore.inputs.tables.numbers import readings
from simcore.inputs.tables.table import Table
from simcore.inputs.values import fold, is_total

_MULTIPLIER = re.compile(r"\b(headway|frequency|freq|expansion|multiplier|repeats?|repetitions)\b")
_ANOTHER_DAY = re.compile(r"(scenario|replication)( \w+)?")
_ALTERNATIVE = re.compile(r"\b(year|yr|season|case|variant|alternative|forecast)\b")
# A column with more values than this labels rows, and does not sort them into kinds.
_MOST_KINDS = 30


def refuse_other_amounts(table: Table) -> None:
    """Rows may stand for several flights each, or belong to days that exclude each other."""
    for header in table.unused:
        is_factor = _MULTIPLIER.search(spelt_out(header)) and table.holds(header, readings)
        if is_factor and {*map(fold, table.distinct(header))} != {"1"}:
            raise table.source.error(
                f"column {header!r} seems to say how often each row counts, which is not read. "
                f"Repeat or multiply the rows, and then add {table.source.skip_line(header)}."
            )
        if _ANOTHER_DAY.fullmatch(spelt_out(header)):
            table.refuse_to_merge(header, "alternatives")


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
