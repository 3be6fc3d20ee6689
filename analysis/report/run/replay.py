"""What the page's replay needs of a run. assets/replay/data.js reads it."""

import gzip
import json
from base64 import b64encode
from typing import Any

import numpy as np
import polars as pl

from analysis.measures.delay import as_filed
from analysis.measures.fleet import fleet_columns, stays
from analysis.plots.maps.places import Places
from analysis.plots.run.surprises import EVENT_COLOURS
from analysis.saved.run import Run
from analysis.tables.copies import events_that_happened, with_copies_marked
from analysis.text.obstacles import Obstacles


def replay_data(run: Run) -> str:
    """JSON, compressed and in base 64: small, and no name in it can be taken for markup."""
    words = Obstacles(run)
    events = events_that_happened(run)
    steps = pl.concat(table["step"] for table in (run.flown_paths, run.conflicts, events))
    data = {
        **_airspace(run, Places.of(run.resources, run.links)),
        "restrictions": _restrictions(run).to_dicts(),
        "frames": [{"step": step, "time": words.time(step)} for step in steps.unique().sort()],
        "flights": _flights(run).to_dicts(),
        "rounds": [row | {"time": words.time(row["step"])} for row in _rounds(run).to_dicts()],
        "events": [row | {"text": words.event(row)} for row in events.to_dicts()],
        "event_colours": EVENT_COLOURS,
    }
    if run.has_fleet:
        data["stays"] = stays(run).drop("drained").to_dicts()
    text = json.dumps(data, separators=(",", ":"))
    return b64encode(gzip.compress(text.encode(), compresslevel=6, mtime=0)).decode()


def _airspace(run: Run, places: Places) -> dict[str, Any]:
    """Only the places that the replay will draw or visit, since a grid can have very many."""
    west, _, south, north = places.extent

    def on_page(points: np.ndarray) -> Any:
        """In units from the north-west corner."""
        offsets = (points - (west, north)) * (1, np.sign(south - north))
        return (offsets / places.unit).round(3).tolist()

    def with_spots(table: pl.DataFrame, *columns: str) -> list[dict[str, Any]]:
        rows = table.select("resource", "name", *columns)
        spots = on_page(table["x", "y"].to_numpy())
        return [row | {"spot": spot} for row, spot in zip(rows.to_dicts(), spots, strict=True)]

    table = places.table
    terminal = table.filter(kind="terminal")["resource"]
    marked = pl.concat([terminal, run.restrictions["resource"], run.conflicts["resource"]])
    owners, corners = places.shapes(marked if places.is_grid else table["resource"])
    visited = pl.concat(each["resource"] for each in (run.plans, run.proposals, run.paths))
    return {
        "size": places.size,
        "is_grid": places.is_grid,
        "shapes": list(zip(owners, on_page(corners), strict=True)),
        "terminal": terminal.to_list(),
        "places": with_spots(table.filter(pl.col("resource").is_in(visited.implode()))),
        "vertiports": with_spots(places.vertiports, "hub"),
    }


def _routes(visits: pl.DataFrame, *keys: str) -> pl.DataFrame:
    """Each route's first step, and its resources as differences, which compress far better."""
    return (
        visits.sort(*keys, "step")
        .group_by(*keys, maintain_order=True)
        .agg(
            departure=pl.col("step").first(),
            moves=pl.col("resource") - pl.col("resource").shift(fill_value=0),
        )
    )


def _flights(run: Run) -> pl.DataFrame:
    delay = pl.when(status="planned").then("tdc_total")
    columns = ["flight", "origin", "destination", "status", *fleet_columns(run)]
    flights = with_copies_marked(run).select(*columns, delay)
    routes = _routes(run.flown_paths, "flight")
    return flights.join(routes, on="flight", how="left", maintain_order="left")


def _restrictions(run: Run) -> pl.DataFrame:
    return run.restrictions.group_by(
        "first_step", "last_step", "known_step", closed=pl.col("capacity") == 0, maintain_order=True
    ).agg(places="resource")


def _rounds(run: Run) -> pl.DataFrame:
    """The rounds with conflicts. One conflict is a set of flights, and every place they clash."""
    conflicts = (
        run.conflicts.group_by("round", "step", "resource")
        .agg(flights=pl.col("flight").sort())
        .sort("round", "step", "resource")
        .group_by("round", "flights", maintain_order=True)
        .agg(clashes=pl.struct("step", place="resource"))
        .group_by("round")
        .agg(conflicts=pl.struct("flights", "clashes"))
    )
    keys = ["round", "flight"]
    # The plan that this round filed, which is not always the one that was flown.
    filed = (
        _routes(run.plans.join(run.conflicts, on=keys, how="semi"), *keys)
        .join(as_filed(run), on=keys)
        .select(*keys, filed=pl.struct("departure", "moves", "tdc", "length", "proposed_length"))
    )
    proposals = (
        _routes(run.proposals.join(run.conflicts, on=keys, how="semi"), *keys)
        .join(filed, on=keys, how="left", maintain_order="left")
        .group_by("round")
        .agg(proposals=pl.struct("flight", "moves", "filed"))
    )
    rounds = run.rounds.select("round", "step", "fairness").join(conflicts, on="round")
    return rounds.join(proposals, on="round").sort("round")
