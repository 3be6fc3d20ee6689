"""How a study's points, measures and estimates are written for people."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import polars as pl

from analysis.saved.study import Study
from analysis.studies.summary import point_frame

Row: TypeAlias = Mapping[str, Any]

MISSING = "–"

_HEADINGS = {
    "share_planned": "Planned",
    "share_first_try": "At first try",
    "share_given_up": "Given up",
    "mean_attempts": "Attempts",
    "mean_tdc": "TDC",
    "mean_tdc_total": "Total TDC",
    "mean_wait": "Wait",
    "p95_wait": "95% wait",
    "max_wait": "Longest wait",
    "mean_length": "Path length",
    "mean_fairness": "F",
    "mean_distance_km": "Km flown",
    "worst_origin_tdc_total": "Worst origin",
    "share_cancelled": "Cancelled",
    "share_revoked": "Revoked",
    "share_diverted": "Diverted",
    "share_missed": "Not ready",
    "share_displaced": "Displaced",
    "share_rerouted": "Rerouted",
    "breaches": "Breaches",
    "priority_tdc_total": "Total TDC with priority",
    "ordinary_tdc_total": "Total TDC without priority",
    "recovery_steps": "Recovery",
    "floor_tdc_total": "Floor",
    "cpu_seconds": "CPU s",
    "share_rounds_fairer": "Rounds fairer",
    "fairness_without_gamma": "F without γ",
    "fairness_gained": "F gained",
    "tdc_paid": "TDC paid",
    "length_added": "Length added",
}


@dataclass(frozen=True, eq=False)
class Table:
    """A table ready to show: every cell of `frame` is text.

    A page sets the first `text_columns` to the left, as words are, and the rest as numbers.
    """

    title: str
    note: str
    frame: pl.DataFrame
    text_columns: int = 1

    @classmethod
    def of(
        cls, title: str, note: str, rows: Sequence[Mapping[str, str]], text_columns: int = 1
    ) -> "Table":
        frame = pl.DataFrame(rows, infer_schema_length=None).fill_null(MISSING)
        return cls(title, note, frame, text_columns)


def heading(measure: str) -> str:
    return _HEADINGS.get(measure, measure)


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


def point_labels(study: Study) -> dict[int, dict[str, str]]:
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


def estimate_text(measure: str, estimate: Row | None, *, signed: bool = False) -> str:
    """A mean ± half its interval, to the interval's second significant digit."""
    if estimate is None or estimate["mean"] is None:
        return MISSING
    is_share = measure.startswith("share_")
    scale, unit = (100, "%") if is_share else (1, "")
    mean, sign = estimate["mean"] * scale, "+" if signed and estimate["mean"] else ""
    half_width = None if estimate["high"] is None else estimate["high"] * scale - mean
    if half_width is None or half_width < 1e-9:
        number = f"{mean:{sign}.{6 if is_share or abs(mean) >= 1000 else 4}g}{unit}"
        return number if half_width is None else f"{number} ± 0"
    decimals = max(0, 1 - math.floor(math.log10(half_width)))
    return f"{mean:{sign}.{decimals}f}{unit} ± {half_width:.{decimals}f}"


def interval_name(study: Study) -> str:
    return f"{100 * study.info['study']['confidence']:g}% confidence interval"


def baseline_name(study: Study) -> str:
    baseline = study.info["study"]["baseline"]
    return ", ".join(f"{key} = {value_text(value)}" for key, value in baseline.items())
