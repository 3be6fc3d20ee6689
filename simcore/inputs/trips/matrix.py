"""Matrices, with vertiports across the top and, as a rule, down the side."""

import re
from dataclasses import replace
from itertools import product, takewhile

import polars as pl

from simcore.inputs.messages import counted
from simcore.inputs.sites.layout import Layout
from simcore.inputs.sites.names import Names, lookup
from simcore.inputs.tables.headers import (
    spelt_out,
    stated_period,
    states_a_scale,
    usual_headers,
    words,
)
from simcore.inputs.tables.numbers import readings
from simcore.inputs.tables.sheets import LINE, Sheet
from simcore.inputs.tables.source import Source
from simcore.inputs.tables.table import Table
from simcore.inputs.times.periods import read_periods
from simcore.inputs.times.spellings import TimeKeys, is_clock_time
from simcore.inputs.trips.amounts import check_added_rows, read_amounts
from simcore.inputs.trips.flows import ANYWHERE, Count
from simcore.inputs.values import fold, is_missing, is_total

_SIDE = "first column"
_OF_A_SITE = ("name", "lat", "lon", "x", "y", "capacity")
_FROM = r"from|orig\w*|o|source|src|dep\w*|productions?|von|de|desde"
_TO = r"to|dest\w*|d|target|dst|arr\w*|attractions?|nach|ziel|vers|para|hacia"
_END = re.compile(rf"\b(?:(?P<origins>{_FROM})|(?P<destinations>{_TO}))\b")
_SIDE_TITLE = re.compile(r"(from|to|origins?|destinations?):?")
_DOWN, _ACROSS = r"↓|▼|\b(?:rows?|down)\b", r"→|►|\b(?:col(?:umn)?s?|across)\b"


def read_matrix(source: Source, sheet: Sheet, layout: Layout, keys: TimeKeys) -> list[Count] | None:
    """The matrix's counts, or None if the sheet holds no matrix."""
    titles, sheet = _without_margins(sheet)
    if sheet.headed and all(re.fullmatch(r"column_\d+", cell) for cell in sheet.top_rows()[0]):
        sheet = replace(sheet, cells=sheet.cells.slice(1))  # Polars' names for an array's columns
    first, names = sheet.top_rows()[0], layout.names
    size, labels = len(names.names), [cell for cell in first if cell]
    numbers = list(filter(str.isdecimal, labels))
    has_labels = sum(map(names.knows, labels)) >= 2
    all_numbers = all(is_missing(cell) or cell in "xX" or readings(cell) for cell in first)
    if all_numbers and sheet.cells.height == len(first) == size and (first[0] or not has_labels):
        source.note("no labels, so its rows and columns follow the vertiports' order.")
        header = pl.DataFrame([[0, *names.names]], schema=sheet.cells.schema, orient="row")
        sheet = replace(sheet, cells=pl.concat([header, sheet.cells]))
    elif all_numbers and not (has_labels and all(map(names.knows, labels))):
        if not _is_serial(labels, size) or sheet.cells.height < size + 1:
            names.check_first_number(labels, source)
            raise source.error(
                f"is a matrix of {sheet.cells.height} × {sheet.cells.width - 1} with no names, but "
                f"there are {size} vertiports. Give a row and a column for each, or label them."
            )
        names = _by_serial_number(source, labels, names)
    elif has_labels and _is_serial(numbers, size) and not all(map(names.knows, numbers)):
        names = _by_serial_number(source, numbers, names)
    elif has_labels and not _lists_names(sheet, names):
        names = names.for_labels(labels, source)
    else:
        return None
    return _read_labelled(source, sheet, names, layout.names, titles, keys)


def _without_margins(sheet: Sheet) -> tuple[list[str], Sheet]:
    """The titles above and beside the matrix, and the matrix without empty columns."""
    rows = sheet.top_rows()
    side = [(at, row[0]) for at, row in enumerate(rows) if row[0]]
    if len(side) == 1 and len(rows[0]) > 2 and _SIDE_TITLE.fullmatch(fold(side[0][1])):
        inner = replace(sheet, cells=sheet.cells.drop(sheet.cells.columns[1]))
        titles, matrix = _without_margins(inner)
        if side[0][0] > inner.cells.height - matrix.cells.height:  # It is beside the numbers.
            return [f"rows: {side[0][1]}", *titles], matrix
    filled = [sum(map(bool, row)) for row in rows]
    top = next((at for at, count in enumerate(filled) if count >= max(max(filled) - 1, 2)), 0)
    cells = sheet.cells.slice(top)
    columns = [name for name in cells.columns[1:] if (cells[name] != "").any()]
    titles = [cell for row in rows[:top] for cell in row if cell]
    return titles, replace(sheet, cells=cells.select(LINE, *columns))


def _lists_names(sheet: Sheet, names: Names) -> bool:
    """Whether the names in the first row have names below them, as in a list with no header."""
    rows = sheet.top_rows()[:2]
    below = (column[-1] for column in zip(*rows, strict=True) if names.knows(column[0]))
    return len(rows) == 2 and all(names.knows(text) and not readings(text) for text in below)


def _is_serial(labels: list[str], size: int) -> bool:
    return any(labels == [str(at + base) for at in range(size)] for base in (0, 1))


def _by_serial_number(source: Source, labels: list[str], names: Names) -> Names:
    """For a matrix labelled 0, 1, 2, … or 1, 2, 3, … in order, as pandas saves one."""
    names.check_serial_numbers(labels, source)
    source.note("its labels are serial numbers, so they follow the vertiports' order.")
    return Names(labels, lookup(labels), source=names.source)


def _read_labelled(
    source: Source, sheet: Sheet, names: Names, own_names: Names, titles: list[str], keys: TimeKeys
) -> list[Count]:
    """`names` reads the columns' labels. The rows may go by the vertiports' `own_names`."""
    corner, *labels = sheet.top_rows()[0]
    if "" in labels:
        raise source.error(
            f"column {labels.index('') + 2} of the matrix has no name. Put the origins in the "
            "first column, and a destination at the head of each of the others."
        )
    if not corner:
        column = sheet.cells[sheet.cells.columns[1]].clone().scatter(0, _SIDE)
        sheet = replace(sheet, cells=sheet.cells.with_columns(column))
    table = Table(source, sheet)
    across = table.read_headers(filter(names.knows, table.headers), names.index)
    table.used = {header: header for header in across}
    side, row_names = _side(table, names, own_names)
    if not (side or table.has("start") or table.headers[0] in across):
        table.used["start"] = table.headers[0]
    if side:
        table.used[_SIDE] = side
        table.drop([is_total(text) and not names.knows(text) for text in table.column(side)])
    periods = read_periods(table, "start", "end", keys)
    if side:
        down = table.read(_SIDE, row_names.index)
    elif "start" in table.used:
        down = [ANYWHERE] * len(table)
    elif len(table) == len(across):
        down = list(across.values())
    else:
        raise source.error(
            f"has {len(across)} destinations but {len(table)} rows, which have no names. "
            "Put each origin's name in a first column."
        )
    _check_other_columns(table, names)
    amounts = read_amounts(table, across, lambda at, header: down[at] == across[header])
    rows_are = keys.demand.od_rows or _rows_are(source, side or "", titles)
    if ANYWHERE in down:
        rows_are = "destinations"
        source.note("a column for each origin. Its flights go to any other with equal chance.")
    else:
        source.note(f"a matrix with a row for each {rows_are[:-1]}.")
    per_hours = _stated_unit(source, [side or "", *titles], keys)
    rows = table.rows(down, periods, *amounts)
    check_added_rows(table, down, periods)
    table.note_columns(counted(len(rows), "row"))
    return [
        Count(row, column, flights, period, per_hours)
        if rows_are == "origins"
        else Count(column, row, flights, period, per_hours)
        for row, period, *cells in rows
        for column, flights in zip(across.values(), cells, strict=True)
        if flights is not None
    ]


def _side(table: Table, names: Names, own_names: Names) -> tuple[str | None, Names]:
    """The column that names the rows' vertiports, if any does, and what reads it."""
    before = takewhile(lambda header: header not in table.used, table.headers)
    for header, each in product(before, (names, own_names)):
        labels = [text for text in table.distinct(header) if not is_total(text)]
        enough = 1 if each is names else len(names.names)
        if len(labels) >= enough and all(map(each.knows, labels)):
            return header, each if each is names else each.for_labels(labels, table.source)
    for header in table.unused:
        if table.holds(header, names.knows):
            names.check_first_number(table.distinct(header), table.source)
            return header, names
    first = table.headers[0]
    is_other = first in table.used or table.holds(first, is_clock_time) or table.has("start")
    return None if is_other else first, names


def _check_other_columns(table: Table, names: Names) -> None:
    """A column of numbers may be a misspelt vertiport's. One of notes cannot be."""
    side = table.used.get(_SIDE)
    for header in table.unused:
        if (
            not (side and table.headers.index(header) < table.headers.index(side))
            and not any(map(is_total, words(header)))
            and not any(usual_headers(role, [header]) for role in _OF_A_SITE)
            and table.holds(header, readings)
        ):
            table.read_headers([header], names.index)


def _stated_unit(source: Source, texts: list[str], keys: TimeKeys) -> float | None:
    """The hours that the counts are for, if the corner or a title says so in as many words."""
    if keys.demand.od_counts and not keys.demand.changed("scale"):
        for text in filter(states_a_scale, texts):
            source.warn(
                f"its numbers are taken as flights, in spite of {text!r}. See demand.scale."
            )
    rates = (text for text in texts if re.search(r"\b(per|hourly|daily)\b", spelt_out(text)))
    return next(filter(None, map(stated_period, rates)), None)


def _rows_are(source: Source, corner: str, titles: list[str]) -> str:
    """Origins, unless the corner or a title says otherwise, as `To/From` does."""
    for text in (corner, *titles):
        spaced = fold(re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", text))
        ends = [match.lastgroup or "" for match in _END.finditer(spaced)]
        ways = [bool(re.fullmatch(_DOWN, way)) for way in re.findall(f"{_DOWN}|{_ACROSS}", spaced)]
        if ends and (len(ways) == len(ends) or len(set(ways)) == 2):
            return "origins" if (ends[0] == "origins") == ways[0] else "destinations"
        if text is corner and len(set(ends)) == 2:
            return ends[0]
        # A word alone may head the first column, or all the others.
        if ends == ["destinations"] if text is corner else re.fullmatch(_FROM, spaced):
            raise source.error(
                f"{text!r} could describe its rows or its columns. Say what the rows are: set "
                'demand.od_rows to "origins" or "destinations".'
            )
    return "origins"
