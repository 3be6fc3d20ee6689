"""Copies of a run with one table changed."""

from dataclasses import replace

import polars as pl


def changed(run, table, where, **values):
    cells = (pl.when(where).then(new).otherwise(name).alias(name) for name, new in values.items())
    return replace(run, **{table: run.tables[table].with_columns(cells)})


def without(run, table, where):
    return replace(run, **{table: run.tables[table].filter(~where)})


def with_row(run, table, **row):
    added = pl.DataFrame([row], schema=run.tables[table].schema)
    return replace(run, **{table: pl.concat([run.tables[table], added])})
