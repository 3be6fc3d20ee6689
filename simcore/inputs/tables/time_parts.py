"""The parts of a time that stand in columns of their own: minutes, AM or PM, and the zone."""

import re
from functools import partial

import numpy as np

from demand.clock import HOUR, Floats, Moment
from simcore.inputs.tables.headers import words
from simcore.inputs.tables.table import Table
from simcore.inputs.times.spellings import parse_moment
from simcore.inputs.values import BadValue, fold, yes_or_no

HALF_DAY = 12 * HOUR
_HALF = re.compile(r"([ap])\.? ?m\.?", re.IGNORECASE)
_LATE = re.compile("pm|afternoon|evening", re.IGNORECASE)
_HALVES_IN_WORDS = {"a": "am", "morning": "am", "p": "pm", "afternoon": "pm", "evening": "pm"}


def minutes_and_seconds(table: Table, prefix: str) -> Floats:
    past = np.zeros(len(table))
    for role, seconds in ((f"{prefix}minute", 60), (f"{prefix}second", 1)):
        if not table.has(role):
            break
        table.use(role)
        values = table.read(role, table.numbers(role).any, optional=bool(prefix))
        part = np.nan_to_num(np.array(values, dtype=float))
        skip = table.source.skip_line(table.used[role])
        table.reject(
            (part < 0) | (part >= 60), f"is not from 0 to 59. To pass it over, add {skip}", role
        )
        past += part * seconds
    return past


def in_halves(table: Table, moments: list[Moment], role: str, prefix: str) -> list[Moment]:
    """With AM or PM from another column, which is known by its values, or from the header."""
    part = f"{prefix}am_pm"
    table.use(optional=[part])
    # Beside a 24-hour clock, an AM or PM under another header is a label, such as a crew's shift.
    if all(moment.seconds < HALF_DAY + HOUR for moment in set(moments) if moment):
        # Each follows its time, so the first that is left over belongs to this one.
        for header in table.unused if part not in table.source.keys.columns else ():
            is_half = fold(header) == "a/p" or table.holds(header, _HALF.fullmatch)
            if is_half and not {"shift", "peak"} & set(words(header)):
                table.used.setdefault(part, header)
        table.refuse_to_pass_over(
            part,
            lambda at: not prefix and any(map(_LATE.fullmatch, table.column(at).unique().head(9))),
            "AM or PM",
        )
    if part in table.used:
        read = partial(_half, header=table.used[part])
        return table.each(_in_half, moments, table.read(part, read, optional=True), about=role)
    stated = {"am", "pm"} & set(words(table.used[role]))
    if len(stated) == 1:
        return table.each(_in_half, moments, [_half(*stated)] * len(table), about=role)
    return moments


def in_zones(table: Table, moments: list[Moment], prefix: str, later: str) -> list[Moment]:
    role = f"{prefix}zone"
    headers = table.candidates(role)
    rivals = table.candidates(f"{later}_zone")
    if not headers or ("zone" not in table.used and len(table.distinct(*headers, *rivals)) < 2):
        return moments
    table.use(role)

    def zone(text: str) -> int | str | None:
        try:
            return parse_moment(f"0:00 {'+' * text[0].isdigit()}{fold(text)}").zone
        except BadValue:
            skip = table.source.skip_line(table.used[role])
            raise BadValue(f"is no offset such as -07:00. To pass it over, add {skip}") from None

    return table.each(
        lambda moment, own: moment._replace(zone=own) if moment and moment.zone is None else moment,
        moments,
        table.read(role, zone, optional=bool(prefix)),
    )


def _half(text: str, header: str = "") -> int:
    flag = re.fullmatch(r"(?:is)?([ap])m", "".join(words(header)))
    if flag and not _HALF.fullmatch(text):
        return HALF_DAY * (yes_or_no(text) == (flag[1] == "p"))
    half = _HALF.fullmatch(_HALVES_IN_WORDS.get(fold(text), text))
    if not half:
        raise BadValue("is neither AM nor PM")
    return HALF_DAY * (fold(half[1]) == "p")


def _in_half(moment: Moment | None, half: int | None) -> Moment | None:
    if moment is None or half is None:
        return moment
    if moment.seconds < HALF_DAY + HOUR:
        return moment._replace(seconds=moment.seconds % HALF_DAY + half)
    if not half:
        raise BadValue("is after noon, but its row says AM")
    return moment
