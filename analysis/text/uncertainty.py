"""The tables that say how much a study's days differ, why, and which point is best."""

from collections.abc import Mapping, Sequence
from typing import Any

import polars as pl

from analysis.measures.statistics import PERCENTS
from analysis.measures.summary import MEASURES
from analysis.measures.targets import parse_best
from analysis.tables.study import StudyTables
from analysis.text.estimates import (
    Row,
    estimates,
    has_passengers,
    interval_name,
    percent,
    point_labels,
    rows_by,
    shares_flown,
    value_text,
)
from analysis.text.labels import in_minutes, key_label, measure_name
from analysis.text.layout import MISSING, Table

LEFT_OVER = "chance and interactions"
TOO_FEW_DAYS = "too few days"


def uncertainty_tables(study: StudyTables, measures: Sequence[str]) -> list[Table]:
    """Those that the study's design calls for."""
    tables = [_risks(study), _sensitivity(study, measures)]
    if study.uncertain or study.risks.height:
        tables.insert(1, _percentiles(study, measures))
    if study.ranking.height:
        tables.insert(0, _ranking(study))
    return [table for table in tables if table.rows]


def distributions(study: StudyTables) -> list[tuple[str, str]]:
    return [(key, _distribution_text(study.info["uncertain"][key])) for key in study.uncertain]


def _distribution_text(written: Mapping[str, Any]) -> str:
    (family, given), *_ = written.items()
    if family == "scipy":
        return str(given).partition(" with checksum ")[0]
    if family == "choice":
        return f"a choice of {len(given)} value{'s' * (len(given) > 1)}"
    return f"{family} [{', '.join(map(value_text, given))}]"


def left_over(shares: pl.Series) -> float | None:
    """The share of a measure's variance that no input explains alone."""
    return None if shares.has_nulls() else max(0.0, 1 - float(shares.sum()))


def _ranking(study: StudyTables) -> Table:
    best = study.info["study"]["best"]
    measure, wants_more = parse_best(best)
    means, labels = rows_by(study.summary, "point", "measure"), point_labels(study)
    ranked = study.ranking.sort(
        "group", "mean", "point", descending=[False, wants_more, False], nulls_last=True
    )
    rows = [
        labels[point]
        | estimates(in_minutes([measure, *shares_flown(study)]), means, point)
        | {"Could be best": {True: "yes", False: "no", None: MISSING}[kept]}
        for point, kept in ranked.select("point", "could_be_best").rows()
        if point in labels
    ]
    alike = "demand, airspace and fleet" if has_passengers(study.days) else "demand and airspace"
    within = f" within each {alike}" * (ranked["group"].n_unique() > 1)
    note = (
        f"By the {'highest' if wants_more else 'lowest'} {measure_name(measure)}, best first"
        f"{within}. With {100 * study.info['study']['confidence']:g}% confidence over all the "
        "comparisons together, none of those marked no is the best."
    )
    return Table("Which is best", note, rows, len(study.swept))


def _risks(study: StudyTables) -> Table:
    labels = point_labels(study)
    rows = [
        labels[risk["point"]]
        | {
            "Target": risk["target"],
            "Days that meet it": f"{risk['met']:,} of {risk['days']:,}",
            "Chance": f"{percent(risk['share'])} "
            f"({percent(risk['low'])} to {percent(risk['high'])})",
        }
        for risk in study.risks.to_dicts()
        if risk["point"] in labels
    ]
    note = f"The chance that a day meets each target, with its exact {interval_name(study)}."
    return Table("Targets", note, rows, len(study.swept) + 1)


def _percentiles(study: StudyTables, measures: Sequence[str]) -> Table:
    found = rows_by(study.percentiles.filter(pl.col("days") > 0), "point", "measure", "percent")
    rows = [
        labels
        | {"Measure": MEASURES.named(measure).heading}
        | {f"{each}th": _percentile_text(measure, found[point, measure, each]) for each in PERCENTS}
        for point, labels in point_labels(study).items()
        for measure in measures
        if (point, measure, PERCENTS[0]) in found
    ]
    note = f"Each percentile has its {interval_name(study)}."
    if any("?" in row[f"{each}th"] for row in rows for each in PERCENTS):
        note += " A ? is an end that so few days cannot give."
    return Table("Percentiles across days", note, rows, len(study.swept) + 1)


def _percentile_text(measure: str, row: Row) -> str:
    show = percent if MEASURES.named(measure).is_share else _three_digits
    value, low, high = ("?" if row[c] is None else show(row[c]) for c in ("value", "low", "high"))
    return f"{value} ({low} to {high})"


def _three_digits(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def _sensitivity(study: StudyTables, measures: Sequence[str]) -> Table:
    rows: list[dict[str, str]] = []
    for point, labels in point_labels(study).items() if study.uncertain else ():
        here = study.sensitivity.filter(point=point)
        cells = {key: labels | {"Input": key_label(key)} for key in (*study.uncertain, LEFT_OVER)}
        for measure in measures:
            indices, heading = here.filter(measure=measure), MEASURES.named(measure).heading
            for index in indices.to_dicts():
                cells[index["input"]][heading] = _index_text(index)
            rest = left_over(indices["share"]) if indices.height else None
            cells[LEFT_OVER][heading] = MISSING if rest is None else f"about {rest:.0%}"
        rows += cells.values()
    note = (
        "The share of each measure's variance across days that an input explains alone, with its "
        f"{interval_name(study)}. {MISSING} means that there is nothing to explain."
    )
    return Table("What matters", note, rows, len(study.swept) + 1)


def _index_text(index: Row) -> str:
    if index["share"] is None:
        return MISSING if index["high"] is None else TOO_FEW_DAYS
    return f"{index['share']:.0%} ({index['low']:.0%} to {index['high']:.0%})"
