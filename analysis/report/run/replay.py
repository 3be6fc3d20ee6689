"""What the page's replay needs of a run. assets/replay/data.js reads it."""

import gzip
import json
from base64 import b64encode
from typing import Any

import numpy as np
import polars as pl

from analysis.measures.delay import as_filed
from analysis.measures.fleet import fleet_columns, stays
from analysis.plots.maps.backdrop import Backdrop
from analysis.plots.maps.places import Places, scale_km
from analysis.plots.run.surprises import EVENT_COLOURS
from analysis.saved.run import Run
from analysis.tables.copies import events_that_happened, with_copies_marked
from analysis.text.obstacles import Obstacles, counted, listed
from analysis.text.places import last_step, whereabouts
from analysis.text.story import Stories

_MOST_DELAYED = 20


def replay_data(run: Run, backdrop: Backdrop | None = None) -> str:
    """JSON, compressed and in base 64: small, and no name in it can be taken for markup."""
    stories, flights = Stories(run, run.flights["flight"].to_list()), _flights(run)
    words, events = stories.obstacles, events_that_happened(run)
    steps = pl.concat(table["step"] for table in (run.flown_paths, run.conflicts, events))
    restrictions = _restrictions(run, steps.min())
    data = {
        **_airspace(run, Places.of(run.resources, run.links), backdrop),
        "located": _located(run, words),
        "restrictions": _described(run, restrictions, words),
        "frames": [
            {"step": step, "time": words.time(step)}
            for step in pl.concat([steps, restrictions["shown_step"]]).unique().sort()
        ],
        "flights": [row | {"story": stories.of(row["flight"])} for row in flights.to_dicts()],
        "most_delayed": [
            {"flight": flight, "delay": words.minutes(delay)}
            for flight, delay in _most_delayed(run)
        ],
        "rounds": [row | {"time": words.time(row["step"])} for row in _rounds(run).to_dicts()],
        "events": [row | {"text": words.event(row)} for row in events.to_dicts()],
        "event_colours": EVENT_COLOURS,
    }
    if run.has_fleet:
        data["stays"] = stays(run)["aircraft", "vertiport", "landed", "left"].to_dicts()
        data["aircraft"] = run.aircraft.height
    text = json.dumps(data, separators=(",", ":"))
    return b64encode(gzip.compress(text.encode(), compresslevel=6, mtime=0)).decode()


def _airspace(run: Run, places: Places, backdrop: Backdrop | None) -> dict[str, Any]:
    """Only the places that the replay will draw or visit, since a grid can have very many."""
    west, east, south, north = places.extent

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
    pressed = [each["resource"] for each in (run.restrictions, run.conflicts, run.holdups)]
    marked = pl.concat([terminal, *pressed])
    owners, corners = places.shapes(marked if places.is_grid else table["resource"])
    visited = pl.concat(t["resource"] for t in (run.plans, run.proposals, run.paths, run.holdups))
    areas, lines = backdrop.on(places) if backdrop else ([], [])
    across = places.km_across(run.scenario["airspace"]["cell_km"]) or east - west
    return {
        "size": places.size,
        "scale": {"km": scale_km(across), "share": scale_km(across) / across},
        "backdrop": {
            "areas": [[on_page(ring) for ring in rings] for rings in areas],
            "lines": list(map(on_page, lines)),
        },
        "is_grid": places.is_grid,
        "shapes": list(zip(owners, on_page(corners), strict=True)),
        "terminal": terminal.to_list(),
        "places": with_spots(table.filter(pl.col("resource").is_in(visited.implode()))),
        "vertiports": with_spots(places.vertiports, "hub"),
    }


def _located(run: Run, words: Obstacles) -> dict[int, str]:
    """Each place that a conflict or a tooltip names, with where it is."""
    named = pl.concat([run.conflicts["resource"], run.holdups["resource"]]).unique().sort()
    return {place: words.located(place, words.names[place]) for place in named}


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
    in_the_way = run.holdups.group_by("flight").agg(obstacles=pl.col("resource").unique().sort())
    flights = flights.join(in_the_way, on="flight", how="left", maintain_order="left")
    return flights.join(routes, on="flight", how="left", maintain_order="left")


def _most_delayed(run: Run) -> list[tuple[int, float]]:
    late = run.trips.filter(pl.col("tdc_total") > 0, status="planned")
    worst = late.sort(-pl.col("tdc_total").round(9), "flight").head(_MOST_DELAYED)
    return worst["flight", "tdc_total"].rows()


def _restrictions(run: Run, opening: Any) -> pl.DataFrame:
    """Each is jumped to at its `shown_step`. One in force at the `opening` needs no earlier one."""
    shown = pl.max_horizontal("first_step", "known_step", pl.col("last_step").clip(None, opening))
    spell = "first_step", "last_step", "known_step"
    return (
        run.restrictions.group_by(*spell, closed=pl.col("capacity") == 0, maintain_order=True)
        .agg(places="resource")
        .with_columns(shown_step=shown.clip(None, pl.col("last_step")))
        .sort("shown_step", maintain_order=True)
    )


def _described(run: Run, restrictions: pl.DataFrame, words: Obstacles) -> list[dict[str, Any]]:
    """As in "Closed from 08:00 until 08:45: 12 sectors, one 6 km south of Heathrow"."""
    ports, end = set(run.resources.filter(kind="vertiport")["resource"]), last_step(run)
    rows = restrictions.to_dicts()
    for row in rows:
        what = [words.names[place] for place in row["places"] if place in ports]
        if sectors := [place for place in row["places"] if place not in ports]:
            middle = whereabouts(run, sectors[len(sectors) // 2])
            what.append(f"{counted(len(sectors), 'sector')},{' one' * (len(sectors) > 1)} {middle}")
        since = words.time(row["first_step"]) if row["first_step"] > 0 else "the start"
        until = f" until {words.time(row['last_step'] + 1)}" * (row["last_step"] < end)
        state = "Closed" if row["closed"] else "Capped"
        row["text"] = f"{state} from {since}{until}: {listed(what)}"
    return rows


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
