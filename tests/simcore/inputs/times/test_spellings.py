from datetime import date, datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from demand.clock import Moment
from simcore.inputs.times.spellings import parse_moment
from simcore.inputs.values import AmbiguousValue, BadValue

PI_DAY = date(2025, 3, 14)
FIVE_PAST_SIX = 6 * 3600 + 300


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("6:05", Moment(FIVE_PAST_SIX)),
        ("06h05", Moment(FIVE_PAST_SIX)),
        ("06:05:00.5", Moment(FIVE_PAST_SIX + 0.5)),
        ("24:00:00", Moment(86400)),
        ("125:00", Moment(125 * 3600)),
        ("6:05 PM", Moment(FIVE_PAST_SIX + 12 * 3600)),
        ("12:00 a.m.", Moment(0)),
        ("12pm", Moment(12 * 3600)),
        ("2025-03-14", Moment(0, PI_DAY)),
        ("20250314T06:05Z", Moment(FIVE_PAST_SIX, PI_DAY, 0)),
        ("2025-03-14T06:05:00-07:00", Moment(FIVE_PAST_SIX, PI_DAY, -7 * 3600)),
        ("2025-03-14 06:05 UTC+5:30", Moment(FIVE_PAST_SIX, PI_DAY, 19800)),
        ("Friday, March 14th, 2025 at 6:05 AM PDT", Moment(FIVE_PAST_SIX, PI_DAY, "pdt")),
        ("04.03.2025 06:05", Moment(FIVE_PAST_SIX, date(2025, 3, 4))),
        ("1899-12-31 06:05:00", Moment(FIVE_PAST_SIX)),
        ("1900-01-01 01:00:00", Moment(25 * 3600)),
    ],
)
def test_spellings(text, expected):
    assert parse_moment(text) == expected


@settings(derandomize=True, max_examples=200, deadline=None)
@given(
    st.datetimes(datetime(2000, 1, 1), datetime(2060, 1, 1)),
    st.sampled_from(["%Y-%m-%d", "%Y/%m/%d", "%d/%m/%Y", "%m/%d/%y", "%d-%b-%Y", "%B %d, %Y"]),
    st.sampled_from([" %H:%M:%S", "T%H:%M:%S", ", %I:%M:%S %p"]),
)
def test_reads_back_what_strftime_writes(when, day_format, time_format):
    moment = parse_moment(when.strftime(day_format + time_format), day_format.startswith("%d"))
    assert moment == Moment(when.hour * 3600 + when.minute * 60 + when.second, when.date())


@pytest.mark.parametrize(
    "text", ["", "noon", "6:5", "6:60", "13:00 PM", "605", "6.05", "2025-02-30", "6:00-17:00"]
)
def test_refuses_what_is_no_time(text):
    with pytest.raises(BadValue):
        parse_moment(text)


def test_never_guesses_between_day_and_month():
    with pytest.raises(AmbiguousValue):
        parse_moment("03/04/2025 06:05")
