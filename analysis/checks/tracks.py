"""Each track is a flown plan, moved and stretched by errors of the size that the scenario sets."""

import polars as pl
import scipy  # It imports `scipy.special` only on first use.
from polars import col

from analysis.checks import Faults, broken, unmatched
from analysis.saved.run import Run
from analysis.tables.run import empty_table
from analysis.tables.schema import is_flown_with_error
from analysis.tables.tracks import planned_stays

_ROUNDING = 1e-6
# The chance that a sound day's errors are called too large, or too small.
_FALSE_ALARM = 1e-12


def faults(run: Run) -> Faults:
    tracks = empty_table("tracks") if run.tracks is None else run.tracks
    if not is_flown_with_error(run.scenario):
        yield "A flight has a track, although no error is set", tracks.select("flight").unique()
        return
    turn = pl.int_range(pl.len()).over("flight")
    planned, flown = (
        stays.sort("flight", "enter").with_columns(turn=turn)
        for stays in (planned_stays(run.flown_paths), tracks)
    )
    stay = ["flight", "turn", "resource"]
    strays = unmatched(planned, flown, stay).select("flight").unique()
    yield "A track does not pass through the sectors of a flown plan", strays

    def span(suffix: str) -> pl.Expr:
        return (col(f"leave{suffix}").max() - col(f"enter{suffix}").min()).over("flight")

    stays = planned.join(flown, on=stay, suffix="_flown").with_columns(
        late=(col("enter_flown").min() - col("enter").min()).over("flight"),
        slow=span("_flown") / span("") - 1,
    )

    def is_in_time(end: str) -> pl.Expr:
        error = col("late") + (col(end) - col("enter").min().over("flight")) * col("slow")
        return (col(f"{end}_flown") - col(end) - error).abs() < _ROUNDING

    rule = "A track is not its plan flown at one pace"
    yield from broken(stays, {rule: is_in_time("enter") & is_in_time("leave")}, *stay[::2])
    yield from _size_faults(run, stays.filter(turn=0))


def _size_faults(run: Run, errors: pl.DataFrame) -> Faults:
    """The sum of the squares of n standard normal draws is chi-squared, with n degrees."""
    keys, count = run.scenario["flying"], errors.height
    if not count:
        return
    least, most = (scipy.special.chdtri(count, [1 - _FALSE_ALARM, _FALSE_ALARM]) / count) ** 0.5
    units = {"departure_error_seconds": 60 * run.scenario["step_minutes"], "speed_error": 1}
    for (key, unit), error in zip(units.items(), ("late", "slow"), strict=True):
        spread, wanted = errors.select(found=unit * (col(error) ** 2).mean().sqrt()), keys[key] or 0
        slack = unit * _ROUNDING
        fits = col("found").is_between(least * wanted - slack, most * wanted + slack)
        yield from broken(spread, {f"The tracks' errors do not fit flying.{key}": fits}, "found")
