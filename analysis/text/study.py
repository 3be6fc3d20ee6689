"""The tables that answer a study's question, for the terminal and the report alike."""

from collections.abc import Sequence

import polars as pl

from analysis.saved.study import Study
from analysis.text.estimates import (
    MISSING,
    Row,
    baseline_name,
    estimate_text,
    heading,
    interval_name,
    point_labels,
    rows_by,
)
from analysis.text.estimates import Table as Table
from analysis.text.paper import paper_tables

_OPERATOR_MEASURES = ("share_planned", "mean_tdc_total", "mean_length")
_PRICE_MEASURES = (
    "fairness_without_gamma",
    "fairness_gained",
    "tdc_paid",
    "length_added",
    "share_rounds_fairer",
)


def summary_tables(study: Study) -> list[Table]:
    """The summary, then whichever other tables the study calls for."""
    if study.days.is_empty():
        return []
    tables = [_summary(study)]
    if study.differences.height and len(study.info["study"]["measures"]) > 1:
        tables.append(_differences(study))
    if study.operators["operator"].n_unique() > 1:
        tables.append(_operators(study))
    if study.info["study"]["paper_tables"]:
        tables += paper_tables(study)
    if study.days["rounds_compared"].sum():
        tables.append(_price_of_fairness(study))
    return tables


def _summary(study: Study) -> Table:
    means = rows_by(study.summary, "point", "measure")
    differences = rows_by(study.differences, "point", "measure")
    tails = rows_by(study.quantiles, "point", "measure")
    rows = []
    for point, labels in point_labels(study).items():
        days = study.days.filter(pl.col("point") == point)
        row = {**labels, "Days": str(days.height)}
        row |= _estimates(_measures(study), means, point)
        tail = tails.get((point, "tdc_total"), {}).get("p95")
        row["95% total TDC"] = MISSING if tail is None else f"{tail:g}"
        if study.info["study"]["baseline"]:
            row |= _estimates(study.info["study"]["measures"][:1], differences, point, change=True)
        if study.days["overloaded"].any():
            row["Days overloaded"] = str(days["overloaded"].sum())
        rows.append(row)
    note = f"{_means_note(study)} Delays are in steps, and total TDC counts from the first request."
    return Table.of("Summary", note, rows)


def _differences(study: Study) -> Table:
    differences = rows_by(study.differences, "point", "measure")
    compared = set(study.differences["point"])
    # The floor belongs to the day, so no planner differs in it.
    measures = [measure for measure in _measures(study) if measure != "floor_tdc_total"]
    rows = [
        labels | _estimates(measures, differences, point, change=True)
        for point, labels in point_labels(study).items()
        if point in compared
    ]
    note = f"{_means_note(study)} Shares differ by percentage points."
    return Table.of("Differences from the baseline", note, rows)


def _operators(study: Study) -> Table:
    means = rows_by(study.operator_summary, "point", "operator", "measure")
    differences = rows_by(study.operator_differences, "point", "operator", "measure")
    rows = []
    for point, labels in point_labels(study).items():
        flying = study.operators.filter(pl.col("point") == point)["operator"]
        for operator in flying.unique().sort():
            row = {**labels, "Operator": operator}
            row |= _estimates(_OPERATOR_MEASURES, means, point, operator)
            if study.info["study"]["baseline"]:
                row |= _estimates(_OPERATOR_MEASURES, differences, point, operator, change=True)
            rows.append(row)
    note = f"{_means_note(study)} A trip counts once, however many copies of it were requested."
    return Table.of("Operators", note, rows)


def _price_of_fairness(study: Study) -> Table:
    means = rows_by(study.summary, "point", "measure")
    compared = set(study.days.filter(pl.col("rounds_compared") > 0)["point"])
    rows = [
        labels | _estimates(_PRICE_MEASURES, means, point)
        for point, labels in point_labels(study).items()
        if point in compared
    ]
    note = (
        "For each round with a conflict. TDC and length are sums over its conflicting flights. "
        f"Means across days ± half the {interval_name(study)}."
    )
    return Table.of("The same conflicts, solved with and without γ", note, rows)


def _measures(study: Study) -> list[str]:
    """Without the share planned, a planner that turns flights away would look good."""
    return list(dict.fromkeys(["share_planned", *study.info["study"]["measures"]]))


def _estimates(
    measures: Sequence[str], estimates: dict[object, Row], *group: object, change: bool = False
) -> dict[str, str]:
    prefix = "Δ " if change else ""
    return {
        prefix + heading(measure): estimate_text(
            measure, estimates.get((*group, measure)), signed=change
        )
        for measure in measures
    }


def _means_note(study: Study) -> str:
    note = f"Means across days ± half the {interval_name(study)}."
    if study.info["study"]["baseline"]:
        return f"{note} Δ is the difference from {baseline_name(study)}, paired by day."
    return note
