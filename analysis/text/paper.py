"""The paper's three tables: days fairer, days with greater TDC, and solve times."""

import polars as pl

from analysis.measures.summary import MEASURES
from analysis.tables.study import StudyTables
from analysis.text.estimates import (
    Row,
    baseline_name,
    interval_name,
    point_labels,
    rows_by,
    value_text,
)
from analysis.text.labels import measure_name
from analysis.text.layout import MISSING, Table

_Groups = dict[tuple[tuple[str, str], ...], list[int]]

_METHOD, _GAMMA = "planner.method", "planner.gamma"
_TIMES = {
    "step1_seconds": "Step 1",
    "step2_flight_seconds": "Step 2, for one flight",
    "step3_seconds": "Step 3",
}


def paper_tables(study: StudyTables) -> list[Table]:
    if not (groups := _fair_coplan_points(study)):
        return []
    return [
        _share_of_days(study, groups, "Days fairer", "mean_fairness", "lower"),
        _share_of_days(study, groups, "Days with greater TDC", "mean_tdc", "higher"),
        _solve_times(study, groups),
    ]


def _fair_coplan_points(study: StudyTables) -> _Groups:
    """The points at which γ is at work, grouped by their labels for the other keys."""
    groups: _Groups = {}
    for point, labels in point_labels(study).items():
        if _gamma(study, point):
            shared = tuple((key, labels[key]) for key in _other_keys(study))
            groups.setdefault(shared, []).append(point)
    return groups


def _gamma(study: StudyTables, point: int) -> float:
    keys = study.info["fixed"] | study.info["points"][point]["keys"]
    return float(keys[_GAMMA]) if keys[_METHOD] == "fair-coplan" else 0.0


def _other_keys(study: StudyTables) -> list[str]:
    return [key for key in study.swept if key not in (_METHOD, _GAMMA)]


def _share_of_days(
    study: StudyTables, groups: _Groups, title: str, measure: str, side: str
) -> Table:
    differences = rows_by(study.differences, "point", "measure")
    rows, measure = [], MEASURES.comparable(measure, study.days).name
    for shared_labels, points in groups.items():
        rows.append(row := dict(shared_labels))
        for point in points:
            column = f"γ = {value_text(_gamma(study, point))}"
            row[column] = _share_text(differences.get((point, measure)), side)
    note = (
        f"Share of days on which Fair-CoPlan's {measure_name(measure)} was {side} than "
        f"with {baseline_name(study)}, its {interval_name(study)}, and the days that tied."
    )
    return Table(title, note, rows, len(_other_keys(study)))


def _share_text(counts: Row | None, side: str) -> str:
    if counts is None or not counts["days"]:
        return MISSING
    share, low, high = counts[side] / counts["days"], counts[f"{side}_low"], counts[f"{side}_high"]
    return f"{share:.0%} ({100 * low:.0f}–{100 * high:.0f}), {counts['tied']} tied"


def _solve_times(study: StudyTables, groups: _Groups) -> Table:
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
    return Table("Solve times", note, rows, len(_other_keys(study)) + 1)
