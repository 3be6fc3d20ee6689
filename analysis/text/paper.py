"""The paper's three tables: days fairer, days with greater TDC, and solve times."""

import polars as pl

from analysis.saved.study import Study
from analysis.text.estimates import (
    MISSING,
    Row,
    Table,
    baseline_name,
    interval_name,
    point_labels,
    rows_by,
    value_text,
)

_METHOD, _GAMMA = "planner.method", "planner.gamma"
_TIMES = {
    "step1_seconds": "Step 1",
    "step2_flight_seconds": "Step 2, for one flight",
    "step3_seconds": "Step 3",
}


def paper_tables(study: Study) -> list[Table]:
    points = _fair_coplan_points(study)
    if not points:
        return []
    return [
        _share_of_days(study, points, "Days fairer", "mean_fairness", "lower"),
        _share_of_days(study, points, "Days with greater TDC", "mean_tdc", "higher"),
        _solve_times(study, points),
    ]


def _fair_coplan_points(study: Study) -> dict[int, dict[str, str]]:
    """The points at which γ is at work, without the method in their labels."""
    return {
        point: {key: label for key, label in labels.items() if key != _METHOD}
        for point, labels in point_labels(study).items()
        if _gamma(study, point)
    }


def _gamma(study: Study, point: int) -> float:
    keys = study.info["fixed"] | study.info["points"][point]["keys"]
    return float(keys[_GAMMA]) if keys[_METHOD] == "fair-coplan" else 0.0


def _without_gamma(labels: dict[str, str]) -> tuple[tuple[str, str], ...]:
    return tuple((key, label) for key, label in labels.items() if key != _GAMMA)


def _share_of_days(
    study: Study, points: dict[int, dict[str, str]], title: str, measure: str, side: str
) -> Table:
    differences = rows_by(study.differences, "point", "measure")
    rows: dict[object, dict[str, str]] = {}
    for point, labels in points.items():
        row = rows.setdefault(_without_gamma(labels), dict(_without_gamma(labels)))
        column = f"γ = {value_text(_gamma(study, point))}"
        row[column] = _share_text(differences.get((point, measure)), side)
    note = (
        f"Share of days on which Fair-CoPlan's {measure} was {side} than with "
        f"{baseline_name(study)}, its {interval_name(study)}, and the days that tied."
    )
    return Table.of(title, note, list(rows.values()))


def _share_text(counts: Row | None, side: str) -> str:
    if counts is None or not counts["days"]:
        return MISSING
    share, low, high = counts[side] / counts["days"], counts[f"{side}_low"], counts[f"{side}_high"]
    return f"{share:.0%} ({100 * low:.0f}–{100 * high:.0f}), {counts['tied']} tied"


def _solve_times(study: Study, points: dict[int, dict[str, str]]) -> Table:
    groups: dict[tuple[tuple[str, str], ...], list[int]] = {}
    for point, labels in points.items():
        groups.setdefault(_without_gamma(labels), []).append(point)
    rows = []
    for shared_labels, members in groups.items():
        days = study.days.filter(pl.col("point").is_in(members))
        for measure, step in _TIMES.items():
            ms = 1000 * pl.col(measure)
            spread = days.select(Mean=ms.mean(), Std=ms.std(), Min=ms.min(), Max=ms.max())
            figures = spread.row(0, named=True)
            texts = {name: MISSING if x is None else f"{x:.2f}" for name, x in figures.items()}
            rows.append({**dict(shared_labels), "Step": step, **texts})
    note = "Fair-CoPlan's milliseconds a round: each day's mean, across all days and every γ."
    return Table.of("Solve times", note, rows)
