"""The kinds of value that the [airspace] and [demand] keys take."""

import glob
from datetime import date, time
from pathlib import Path
from typing import Annotated, Literal

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PlainSerializer,
    PlainValidator,
    ValidationError,
    ValidatorFunctionWrapHandler,
    WrapValidator,
)

from planning.limits import MAX_CAPACITY, MAX_GRID_SIDE, MAX_HOURS
from simcore.paths import locate
from simcore.scenario.inline_table import InlineTable, is_frame

MINUTES_A_DAY = 24 * 60


def _or_else(remedy: str) -> WrapValidator:
    """One message for a key that takes several forms, in place of one for each form."""

    def validate(value: object, handler: ValidatorFunctionWrapHandler) -> object:
        try:
            return handler(value)
        except ValidationError:
            raise ValueError(remedy) from None

    return WrapValidator(validate)


def _time_as_text(value: object) -> str:
    text = value.isoformat() if isinstance(value, date | time) else value
    if not isinstance(text, str):
        raise ValueError('Give a time such as "06:30" or "2025-03-14 06:30"')
    return text


def _known_encoding(name: str) -> str:
    try:
        "a".encode(name)
    except LookupError:
        raise ValueError('Give an encoding such as "utf-8", "cp1252" or "cp949"') from None
    return name


def _as_table(value: object) -> Path | InlineTable:
    if isinstance(value, str | Path):
        return locate(value, value)
    if is_frame(value):
        return InlineTable.of(value)
    if not isinstance(value, InlineTable):
        raise ValueError("Give the path of a file or, from Python, a Polars or pandas frame")
    return value


def _as_tables(value: object) -> Path | InlineTable | list[Path | InlineTable]:
    """Patterns become paths here, so that a run records, and a study packs, each of the files."""
    tables: list[Path | InlineTable] = []
    for table in map(_as_table, value if isinstance(value, list | tuple) else [value]):
        if isinstance(table, Path) and "*" in str(table) and not table.exists():
            pattern = glob.escape(str(table.relative_to(table.anchor))).replace("[*]", "*")
            found = Path(table.anchor).glob(pattern)
            if not (files := sorted(f for f in found if f.is_file() and f.name[0] not in ".~")):
                raise ValueError(f"No file matches {table}. Check the pattern")
            tables += files
        else:
            tables.append(table)
    if not tables:
        raise ValueError("This list is empty. Give at least one file")
    return list(dict.fromkeys(tables)) if tables[1:] else tables[0]


def _as_texts(tables: object) -> str | list[str]:
    return list(map(str, tables)) if isinstance(tables, list) else str(tables)


def _in_order(minutes: float | list[float]) -> float | list[float]:
    if isinstance(minutes, list) and minutes[0] > minutes[1]:
        raise ValueError("This range runs backwards. Give [shortest, longest]")
    return minutes


def _header_as_text(value: object) -> object:
    """`--set` takes a header such as 0 for a number."""
    return str(value) if type(value) in (int, float) else value


InputTable = Annotated[
    Path | InlineTable,
    PlainValidator(_as_table),
    PlainSerializer(lambda table, info: str(table) if info.mode_is_json() else table),
]
InputTables = Annotated[
    Path | InlineTable | list[Path | InlineTable],
    PlainValidator(_as_tables),
    PlainSerializer(lambda tables, info: _as_texts(tables) if info.mode_is_json() else tables),
]
Header = Annotated[str, BeforeValidator(_header_as_text)]
GridSide = Annotated[int, Field(ge=1, le=MAX_GRID_SIDE)]
Capacity = Annotated[int, Field(ge=0, le=MAX_CAPACITY)]
Minutes = Annotated[float, Field(ge=0, le=MINUTES_A_DAY)]
Encoding = Annotated[str, AfterValidator(_known_encoding)]
TimeText = Annotated[str, BeforeValidator(_time_as_text)]
TimeUnit = Literal["seconds", "minutes", "hours", "steps", "hhmm", "spreadsheet", "unix"]

Cells = Annotated[
    list[Annotated[list[Annotated[int, Field(ge=0)]], Field(min_length=2, max_length=2)]],
    _or_else("Give a list of [row, col] pairs, counted from 0, such as [[3, 4], [3, 5]]"),
]
Condition = Annotated[
    str | bool | int | float | Annotated[list[str | bool | int | float], Field(min_length=1)],
    _or_else('Give a value or a list of them, such as "heliport", "!= closed" or ["SFC", "< 900"]'),
]
MinuteRange = Annotated[
    Minutes | Annotated[list[Minutes], Field(min_length=2, max_length=2)],
    _or_else(f"Give minutes from 0 to {MINUTES_A_DAY}, or a range of them such as [10, 30]"),
    AfterValidator(_in_order),
]
LengthUnit = Annotated[
    Literal["m", "km", "ft", "mi", "nmi"] | Annotated[float, Field(gt=0, le=1e6)],
    _or_else('Give "m", "km", "ft", "mi" or "nmi", or the number of metres in one unit'),
]
Profile = Annotated[
    Annotated[
        list[Annotated[float, Field(ge=0, le=1e12)]], Field(min_length=1, max_length=MAX_HOURS)
    ]
    | InputTable,
    _or_else("Give the path of a table, or a weight of 0 or more for each hour, such as [1, 3, 2]"),
]
