"""How a study's points, measures and estimates are written for people."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

import polars as pl

from analysis.measures.registry import MINUTES, Measure
from analysis.measures.summary import MEASURES
from analysis.measures.targets import Target, parse_best
from analysis.tables.study import StudyTables, point_frame
from analysis.text.labels import setting_text
from analysis.text.layout import MISSING

Row: TypeAlias = Mapping[str, Any]


def percent(share: float) -> str:
    """Never rounds up to all, or down to none."""
    is_whole = min(share, 1 - share) < 1e-12
    return f"{share if is_whole else min(max(share, 0.001), 0.999):.1%}"


def share_text(share: float) -> str:
    """A part of a total. With parts below 0, it can lie outside 0 to 1, or be undefined."""
    if not math.isfinite(share):
        return MISSING
    return percent(share) if 0 <= share <= 1 else f"{share:.1%}"


def value_text(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def point_labels(study: StudyTables) -> dict[int, dict[str, str]]:
    """The points worth a row. Where a key changes nothing, one row says "any" for it."""
    points = point_frame(study.info)
    simulations = points["simulation"]
    labels = (pl.Series(key, [value_text(value) for value in points[key]]) for key in study.swept)
    rows = points.with_columns(*labels, baseline=simulations.gather(points["baseline"]))
    for key in reversed(study.swept):
        if (count := len(study.info["sweep"][key])) > 1:
            others = rows.drop(key, "point").columns
            is_idle = pl.len().over(others) == count
            rows = rows.with_columns(pl.when(is_idle).then(pl.lit("any")).otherwise(key).alias(key))
            rows = rows.unique([*others, key], keep="first", maintain_order=True)
    return {row["point"]: {key: row[key] for key in study.swept} for row in rows.to_dicts()}


def rows_by(table: pl.DataFrame, *keys: str) -> dict[Any, Row]:
    return dict(table.rows_by_key(keys, named=True, unique=True))


def estimates(
    measures: Iterable[str], found: Mapping[Any, Row], *group: object, change: bool = False
) -> dict[str, str]:
    """A group's cells under their headings. `found` has a row for each group and measure."""
    return {
        "Δ " * change + MEASURES.named(measure).heading: estimate_text(
            measure, found.get((*group, measure)), signed=change
        )
        for measure in measures
    }


def estimate_text(measure: str, estimate: Row | None, *, signed: bool = False) -> str:
    """A mean ± half its interval, to the interval's second significant digit.

    A share whose interval would pass 0 or 100% is given with the interval's two ends.
    """
    if estimate is None or estimate["mean"] is None:
        return MISSING
    is_share = MEASURES.named(measure).is_share
    scale, unit = (100, "%") if is_share else (1, "")
    mean, sign = estimate["mean"] * scale, "+" if signed and estimate["mean"] else ""
    half_width = None
    if estimate["high"] is not None:  # One end may have been cut short.
        half_width = max(estimate["high"] * scale - mean, mean - estimate["low"] * scale)
    if half_width is None or half_width < 1e-9:
        number = f"{mean:{sign}.{6 if is_share or abs(mean) >= 1000 else 4}g}{unit}"
        return number if half_width is None else f"{number} ± 0"
    decimals = max(0, 1 - math.floor(math.log10(half_width)))
    number = f"{mean:{sign}.{decimals}f}{unit}"
    least, low, high = -100 * signed, mean - half_width, mean + half_width
    if is_share and least <= mean <= 100 and (low < least or high > 100):
        return f"{number} ({max(low, least):.{decimals}f} to {min(high, 100):.{decimals}f})"
    return f"{number} ± {half_width:.{decimals}f}"


def measures_of_interest(study: StudyTables) -> list[str]:
    """Those that the study names, whether to show them, as targets or to find the best point."""
    settings = study.info["study"]
    targets = [Target.parse(text).measure for text in settings.get("targets", [])]
    best = [parse_best(text)[0] for text in filter(None, [settings.get("best")])]
    return list(dict.fromkeys([*settings["measures"], *targets, *best]))


def has_passengers(days: pl.DataFrame) -> bool:
    """Whether any of these days had a fleet."""
    return not MEASURES.named("share_served").days_that_apply(days).is_empty()


def shares_flown(study: StudyTables) -> list[str]:
    """Without these, a planner or a fleet that turns people away would look good."""
    return ["share_planned", *["share_served"] * has_passengers(study.days)]


def units_note(measures: Iterable[Measure]) -> str:
    """A sentence for each unit, with a space before it. Shares and minutes show their own."""
    headings: dict[str, list[str]] = {}
    for measure in measures:
        if measure.unit and not (measure.is_share or measure.unit.startswith(MINUTES)):
            headings.setdefault(measure.unit, []).append(measure.heading)
    return "".join(
        f" {', '.join(others)} and {last} are in {unit}." if others else f" {last} is in {unit}."
        for unit, (*others, last) in headings.items()
    )


def interval_name(study: StudyTables) -> str:
    return f"{100 * study.info['study']['confidence']:g}% confidence interval"


def method_name(means: pl.DataFrame) -> str:
    """To follow the name of the interval of these means."""
    return ", with control variates" * bool((means["gain"] != 1).any())


def baseline_name(study: StudyTables) -> str:
    baseline = study.info["study"]["baseline"]
    return setting_text({key: value_text(value) for key, value in baseline.items()})
