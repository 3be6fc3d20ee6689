"""What a row says of its corridor besides where it runs: its direction, capacity and level."""

import re
from dataclasses import dataclass

from planning.limits import MAX_CAPACITY
from simcore.inputs.tables.headers import spelt_out, words
from simcore.inputs.tables.numbers import readings
from simcore.inputs.tables.table import Table
from simcore.inputs.values import BadValue, fold, is_missing, yes_or_no

ATTRIBUTE_ROLES = ("oneway", "twoway", "capacity", "level")

# 1 is the way that a line was drawn, -1 the other way, and 0 both.
_DIRECTIONS = {
    1: r"one ?way|1 ?way|forwards?|fwd|ft|uni(directional)?|directed",
    -1: r"reversed?|backwards?|tf",
    0: r"(two|2|both) ?ways?|both|bi( ?directional)?|b|undirected",
}
_ONE_WAY = re.compile(r"(one|1) ?way|uni ?directional")


@dataclass(frozen=True)
class Attributes:
    direction: int | None = None
    capacity: int | None = None
    level: str | None = None


def read_attributes(table: Table) -> list[Attributes]:
    table.use(optional=ATTRIBUTE_ROLES)
    table.mind_unused("capacity", lambda at: "capacity" in words(at), "the corridors' capacity")
    if "twoway" not in table.used:
        table.mind_unused(
            "oneway",
            lambda at: any(_ONE_WAY.fullmatch(spelt_out(text)) for text in table.distinct(at)[:9]),
            "which corridors are one-way",
        )
    table.refuse_scaled("capacity", also=lambda _: table.period_of("capacity"))
    return table.each(
        _attributes,
        table.read("oneway", lambda text: _direction(text, table), optional=True),
        table.read("twoway", lambda text: int(not yes_or_no(text)), optional=True),
        table.read("capacity", table.numbers("capacity").whole(MAX_CAPACITY), optional=True),
        read_levels(table),
    )


def read_levels(table: Table) -> list[str | None]:
    table.use(optional=["level"])
    header = table.used.get("level", "")
    is_guessed = fold(header) == "layer" and "level" not in table.chosen
    # GIS tools add such a column when they merge layers.
    if is_guessed and table.distinct(header)[1:] and not table.holds(header, readings):
        table.source.warn(
            f"column {header!r} is read as the level, so lines that differ in it do not meet. If "
            f"it only sorts them, add {table.source.skip_line(header)}."
        )
    return table.read("level", _level, optional=True)


def _attributes(
    oneway: int | None, twoway: int | None, capacity: int | None, level: str | None
) -> Attributes:
    if None not in (oneway, twoway) and bool(oneway) != bool(twoway):
        raise BadValue("is marked as both one-way and two-way. Keep one mark")
    return Attributes(twoway if oneway is None else oneway, capacity, level)


def _direction(text: str, table: Table) -> int:
    if re.fullmatch(r"-1([.,]0+)?", text):
        return -1
    for direction, spellings in _DIRECTIONS.items():
        if re.fullmatch(spellings, spelt_out(text)):
            return direction
    header, source = table.used["oneway"], table.source
    if {"dir", "direction"} & set(words(header)) and "oneway" not in table.chosen:
        as_flags = f"If 1 is one-way and 0 is not, add {source.columns_line(oneway=header)}. "
        raise BadValue(
            f'is not "forward", "backward" or "both". {as_flags * (text in ("0", "1"))}'
            f"To pass it over, add {source.skip_line(header)}"
        )
    return int(yes_or_no(text))


def _level(text: str) -> str | None:
    return None if is_missing(text) else re.sub(r"^(-\d+)[.,]0+$", r"\1", fold(text))
