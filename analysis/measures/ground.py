"""How each vertiport's pads, stands and chargers were used."""

import polars as pl
from polars import col

from analysis.measures.fleet import on_charge, stays
from analysis.measures.load import room_use
from analysis.tables.run import RunTables
from analysis.tables.schema import Schema

FACILITIES = ("pads", "stands", "chargers")
_SPELL: Schema = {
    "vertiport": pl.String,
    "facility": pl.String,
    "start": pl.Float64,
    "end": pl.Float64,
    "used": pl.Float64,
    "waiting": pl.Int64,
}


def ground_use(run: RunTables) -> pl.DataFrame:
    """The "pads", "stands" or "chargers" `used` at each `vertiport`, from each `step` to the next.

    Beside that `facility` are its `limit`, if it has one, and the aircraft `waiting` for it: those
    that queue there for a charger, and those kept elsewhere for want of a stand. Pads are listed
    only where they have a limit, and a step that they could half fill counts as half of them.
    """
    ports = run.resources.filter(kind="vertiport").rename({"name": "vertiport"})
    pads = room_use(run).filter(use="pads").join(ports["resource", "vertiport", "pads"], "resource")
    share = col("flights") / col("capacity").clip(1)
    spells = [
        pads.select(
            "vertiport", facility="use", start="step", end=col("step") + 1, used=share * col("pads")
        )
    ]
    if run.has_fleet:
        for_stands = run.ground_waits.filter(facility="stands")
        queues = for_stands, run.charger_queue.with_columns(facility=pl.lit("chargers"))
        spells += (q.join(ports, on="resource").with_columns(waiting=1) for q in queues)
        spells.append(on_charge(run).with_columns(facility=pl.lit("chargers"), used=1))
        stood = stays(run).rename({"landed": "start", "left": "end"})
        spells.append(stood.with_columns(facility=pl.lit("stands"), used=1))
    every = pl.concat(
        [pl.DataFrame(schema=_SPELL), *(s.select(c for c in _SPELL if c in s) for s in spells)],
        how="diagonal_relaxed",
    )
    began = pl.min_horizontal(col("start").min(), col("end").min(), run.info["demand_start_step"])
    place, counts = ("vertiport", "facility"), col("used", "waiting")
    starts = every.select(*place, counts, step=col("start").fill_null(began))
    ends = every.drop_nulls("end").select(*place, -counts, step="end")
    limits = ports.unpivot(
        FACILITIES, index=["resource", "vertiport"], variable_name="facility", value_name="limit"
    )
    return (
        pl.concat([starts, ends])
        .group_by(*place, col("step").round(6))
        .agg(counts.sum())
        .join(limits, on=place)
        .sort("resource", col("facility").cast(pl.Enum(FACILITIES)), "step")
        .with_columns(counts.cum_sum().over(place))
        .select(*place, "step", col("used").round(9).abs(), "waiting", "limit")
    )


def most_chargers(run: RunTables, from_step: int | None = None) -> pl.DataFrame:
    """For each `vertiport` at which any aircraft charged, the most `chargers` in use at once."""
    spells = on_charge(run).filter(from_step is None or col("end") > from_step)
    starts = spells.select("vertiport", step="start", change=1)
    changes = pl.concat([starts, spells.select("vertiport", step="end", change=-1)])
    in_order = changes.sort(col("step").round(6), "change")
    return in_order.group_by("vertiport").agg(chargers=col("change").cum_sum().max().cast(pl.Int64))


def overfull_stands(run: RunTables) -> pl.DataFrame:
    """Each `resource` and `step` at which a landing or take-off left too many for its stands."""
    limited = run.resources.drop_nulls("stands").select("resource", vertiport="name")
    if limited.is_empty():
        return run.events.select("resource", "step").clear()
    over = ground_use(run).filter(col("used") > col("limit"), facility="stands")
    return over.join(limited, on="vertiport").select("resource", col("step").cast(pl.Int64))
