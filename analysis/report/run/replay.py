"""What the page's replay needs of a run. assets/replay/data.js reads it."""

import gzip
import json
from base64 import b64encode
from typing import Any

import polars as pl

from analysis.plots.maps.grid import grid_shape, vertiport_positions
from analysis.plots.run.clock import clock_time
from analysis.saved.run import Run


def replay_data(run: Run) -> str:
    """JSON, compressed and in base 64: small, and no name in it can be taken for markup."""
    rows, cols = grid_shape(run.resources)
    cell = pl.col("row") * cols + pl.col("col")
    cells = run.resources.select("resource", "kind", cell=cell)
    steps = pl.concat([run.paths["step"], run.conflicts["step"]]).unique().sort()
    vertiports = vertiport_positions(run.resources)
    data = {
        "rows": rows,
        "cols": cols,
        "terminal": cells.filter(pl.col("kind") == "terminal")["cell"].to_list(),
        "vertiports": vertiports.select("resource", "name", "hub", "x", "y").to_dicts(),
        "restrictions": _restrictions(run, cells).to_dicts(),
        "frames": [{"step": step, "time": _time(run, step)} for step in steps],
        "flights": _flights(run, cells).to_dicts(),
        "rounds": _rounds(run, cells),
    }
    text = json.dumps(data, separators=(",", ":"))
    return b64encode(gzip.compress(text.encode(), compresslevel=6, mtime=0)).decode()


def _time(run: Run, step: int) -> str:
    return clock_time(step, run.scenario["step_minutes"], run.info["start"])


def _routes(visits: pl.DataFrame, cells: pl.DataFrame, *keys: str) -> pl.DataFrame:
    """Each route's first step, and its cells as differences, which compress far better."""
    return (
        visits.join(cells, on="resource")
        .sort(*keys, "step")
        .group_by(*keys, maintain_order=True)
        .agg(
            departure=pl.col("step").first(),
            moves=pl.col("cell") - pl.col("cell").shift(fill_value=0),
        )
    )


def _flights(run: Run, cells: pl.DataFrame) -> pl.DataFrame:
    shown = ("origin", "destination", "status", "tdc", "tdc_total", "length", "proposed_length")
    return run.flights.select("flight", *shown).join(
        _routes(run.paths, cells, "flight"), on="flight", how="left", maintain_order="left"
    )


def _restrictions(run: Run, cells: pl.DataFrame) -> pl.DataFrame:
    is_vertiport = pl.col("kind") == "vertiport"
    return (
        run.restrictions.join(cells, on="resource", maintain_order="left")
        .group_by("first_step", "last_step", closed=pl.col("capacity") == 0, maintain_order=True)
        .agg(
            cells=pl.col("cell").filter(~is_vertiport),
            vertiports=pl.col("resource").filter(is_vertiport),
        )
    )


def _rounds(run: Run, cells: pl.DataFrame) -> list[dict[str, Any]]:
    """The rounds with conflicts. One conflict is a set of flights, and every place they clash."""
    conflicts = (
        run.conflicts.join(cells, on="resource")
        .group_by("round", "step", "cell")
        .agg(flights=pl.col("flight").sort())
        .sort("round", "step", "cell")
        .group_by("round", "flights", maintain_order=True)
        .agg(clashes=pl.struct("step", "cell"))
        .group_by("round")
        .agg(conflicts=pl.struct("flights", "clashes"))
    )
    keys = ["round", "flight"]
    proposals = (
        _routes(run.proposals.join(run.conflicts, on=keys, how="semi"), cells, *keys)
        .join(run.attempts.select(*keys, "outcome"), on=keys, maintain_order="left")
        .group_by("round")
        .agg(proposals=pl.struct("flight", "outcome", "departure", "moves"))
    )
    rounds = run.rounds.select("round", "step", "fairness").join(conflicts, on="round")
    return [
        row | {"time": _time(run, row["step"])}
        for row in rounds.join(proposals, on="round").sort("round").to_dicts()
    ]
