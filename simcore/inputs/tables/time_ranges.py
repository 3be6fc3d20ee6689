"""Cells such as `06:00-07:00`, which are a range of times or a time with an offset from UTC."""

import re

import polars as pl

from demand.clock import DAY, HOUR
from simcore.inputs.tables.source import Source
from simcore.inputs.times.spellings import parse_moment
from simcore.inputs.values import AmbiguousValue, BadValue

_TIME = r"\d{1,4}(?:[:h.]\d\d){0,2}"
_HALF = r"(?: ?[ap]\.?m\.?)?"
_RANGE = (
    rf"(?i)^(?P<day>.+ )?(?P<start>{_TIME})(?P<start_half>{_HALF})"
    rf"(?P<joint> ?(?:[-–—~]|to) ?)(?P<end>{_TIME})(?P<end_half>{_HALF})$"
)
# An offset is spelt unlike the time before it, and the two ends of a range are spelt alike.
_SURE_OFFSET = r"(?i)\dt\d|:\d\d:[\d.]+ ?-\d\d(:?\d\d)?$|:\d\d ?(-\d+|\+[\d:]+|z)$"
_WESTERN_OFFSET = re.compile(r".*:\d\d ?-((0\d|1[0-2]):00|0[239]:30)")


def holds_ranges(texts: pl.Series, source: Source, chosen: bool | None, *, periods: bool) -> bool:
    """One reading for all these cells. A range's end matters only if they give `periods`."""
    if chosen is not None or texts.str.contains(_SURE_OFFSET).any():
        return bool(chosen)
    found = texts.filter(texts.str.contains(_RANGE)).unique(maintain_order=True).to_list()
    if not found or not all(map(_WESTERN_OFFSET.fullmatch, found)):
        return bool(found)
    try:
        spans = [[parse_moment(end[-5:].strip()).seconds for end in _ends(text)] for text in found]
    except (BadValue, AmbiguousValue):
        return False
    starts, ends = ({span[at] for span in spans} for at in (0, 1))
    lengths = {(end - start) % DAY for start, end in spans}
    if len(ends) > 1 and (len(lengths) == 1 or len(ends - starts) <= 1) and min(lengths):
        return True
    could_be_ranges = 0 < min(lengths) <= max(lengths) <= 12 * HOUR
    if len(ends) == 1 and (len(spans) == 1 or not periods or not could_be_ranges):
        return periods and could_be_ranges
    if not could_be_ranges and all(" " in _ends(text)[0] for text in found):
        return False
    raise source.error(
        f"{found[0]!r} could be a range of times, or a time with an offset from UTC. "
        "Set demand.time_ranges to true for ranges, or to false."
    )


def split_ranges(texts: pl.Series) -> tuple[pl.Series, pl.Series]:
    """The starts and the ends. A cell that is no range is a start with no end."""
    ends = {text: _ends(text) for text in texts.unique().to_list()}
    starts, finishes = zip(*(ends[text] for text in texts.to_list()), strict=True)
    return pl.Series(starts), pl.Series(finishes)


def _ends(text: str) -> tuple[str, str]:
    match = re.match(_RANGE, text)
    if not match:
        return text, ""
    half = match["start_half"] or match["end_half"].lower()
    first, last = (int(re.split(r"\D", match[end])[0]) % 12 for end in ("start", "end"))
    if not match["start_half"] and first > last:  # 11:30-12:30 PM starts in the morning
        half = half.translate(str.maketrans("ap", "pa"))
    return f"{match['day'] or ''}{match['start']}{half}", match["end"] + match["end_half"]
