"""The measures in minutes, for a study that was saved before there were any."""

from typing import Any

import polars as pl

from analysis.measures.across_days import estimate_tables, with_drawn_step, without_mixed_steps
from analysis.measures.summary import MEASURES
from analysis.tables.study import STEP, fixed_steps, varies_the_step, with_swept_keys


def add_minutes(info: dict[str, Any], tables: dict[str, pl.DataFrame]) -> None:
    """Where the step was drawn, `quantiles` and `sensitivity` cannot be converted."""
    steps, saved = fixed_steps(info), dict(tables)
    tables["operators"] = with_drawn_step(tables["operators"], tables["days"])
    twins = {}
    for name, by in (("days", []), ("operators", ["operator"])):
        table = tables[name]
        step = pl.Series(steps, dtype=pl.Float64).gather(table["point"]) if steps else table[STEP]
        tables[name] = MEASURES.with_minutes(table, step).select(pl.exclude("point"), "point")
        added = tables[name].drop(table.columns).columns
        twins[name] = tables[name].select("point", "replication", *by, *added)
    estimates = estimate_tables(twins["days"], {"operators": twins["operators"]}, info)
    rows = {name: with_swept_keys(table, info) for name, table in estimates.items()}
    if steps:
        of_point = pl.col("point").replace_strict(dict(enumerate(steps)), return_dtype=pl.Float64)
        twin = pl.col("measure") + "_minutes"
        delays = (pl.col(r"^(p\d+|max)$") * of_point).round(9)
        rows["quantiles"] = saved["quantiles"].with_columns(delays, twin)
        is_new = pl.col("measure").is_in(twins["days"].columns)
        rows["sensitivity"] = saved["sensitivity"].with_columns(twin).filter(is_new)
    for name, more in rows.items():
        tables[name] = pl.concat([saved[name], more], how="diagonal_relaxed")
    tables |= without_mixed_steps(tables, info)
    if varies_the_step(info):
        asked = (MEASURES.named(name).in_minutes.name for name in info["study"]["measures"])
        info["study"]["measures"] = list(dict.fromkeys(asked))
