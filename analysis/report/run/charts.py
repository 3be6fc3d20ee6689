"""A run's figures, each with the line that says what it shows."""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from itertools import groupby
from typing import Any

import polars as pl
from matplotlib.axes import Axes

from analysis import plots
from analysis.measures.causes import delay_by_place
from analysis.measures.delay import as_filed, delays
from analysis.measures.fleet import aircraft_days
from analysis.measures.ground import FACILITIES, ground_use
from analysis.measures.load import queue_over_time, resource_use
from analysis.measures.safety import crowding
from analysis.measures.trip_story import trip_events
from analysis.plots.canvas import CHART_INCHES, WIDE_INCHES
from analysis.plots.maps.backdrop import Backdrop
from analysis.plots.maps.base import map_inches
from analysis.plots.maps.places import Places
from analysis.plots.maps.pressure import MOST_RANKED
from analysis.plots.planners import colours_of, planner_name
from analysis.plots.run.fleet import timeline_inches
from analysis.plots.run.ground import lanes_inches
from analysis.report.content import Chart
from analysis.saved.run import Run
from analysis.text.cautions import WHAT_CROWDING_IS
from analysis.text.places import whereabouts

# By the name of its files: each figure's title, and its caption.
_TEXTS = {
    "map": ("Routes flown", "A link is darker and wider where more flights used it."),
    "refusals": (
        "Where refusals arose",
        "Attempts that were not filed, counted at the flight's origin, or at its destination "
        "if that was full. A flight rejected outright makes no attempt.",
    ),
    "sector-use": (
        "How full each sector was",
        "The share of its unrestricted capacity used, from the first departure to the last "
        "arrival. A sector with no colour was not used.",
    ),
    "delay-caused": (
        "Where delay was caused",
        "The delay of planned trips, put down to the full or closed resources that kept them from "
        "prompter plans. The worst are ranked, with their shares of all delay.",
    ),
    "conflicts": (
        "Where conflicts arose",
        "How often a round's proposals together overfilled an en-route sector at a step.",
    ),
    "crowding": (
        "Where crowding arose",
        "How often a flight was in each sector while it held more than its capacity. "
        + WHAT_CROWDING_IS,
    ),
    "gaps": (
        "How closely flights followed each other",
        "The time from one flight's leaving a sector to the next one's taking its place. In the "
        "shaded part, the first was still there.",
    ),
    "tdc": ("Total delay cost", "It is measured from the last request."),
    "tdc-total": ("Total TDC", "It is measured from the first request, so resubmission counts."),
    "ground-airborne": (
        "Ground against airborne delay",
        "The trips at each pair of delays. Airborne delay is time in the air beyond the request.",
    ),
    "attempts": ("Attempts", "How many rounds each trip took part in, planned or not."),
    "length-ratio": (
        "Change in path length",
        "Filed over proposed length of the conflicting flights. F is its range within a round.",
    ),
    "queue": (
        "Requests, filings and queue",
        "At each step: requests newly due to be planned, plans filed, and those still waiting.",
    ),
    "aircraft": (
        "Each aircraft's day",
        "A row for each aircraft, and a bar for each thing it did.",
    ),
    "fleet": (
        "What the fleet was doing",
        "All aircraft, at each moment. If passengers wait while many stand, those are in the "
        "wrong place.",
    ),
    "pads": (
        "Pads at each vertiport",
        "The share of each step's take-offs and landings that was used, counted in pads.",
    ),
    "stands": (
        "Stands at each vertiport",
        "The aircraft on the ground. A stand that looks free may be kept for one on its way.",
    ),
    "chargers": ("Chargers at each vertiport", "The aircraft on charge, turnarounds included."),
    "waits": (
        "How long passengers waited",
        "The served passengers still on the ground so long after the departure that they asked "
        "for. The area of each colour is that part of the mean wait.",
    ),
}
# What a map's caption adds if operators asked for copies.
_COPIES = {
    "map": " Operators' copies did not fly, and are left out.",
    "refusals": " The attempts of operators' copies count too.",
    "sector-use": " Room held for operators' copies counts as used, although they did not fly.",
    "conflicts": " The proposals of operators' copies count too.",
}
# And what it adds if a fleet flew empty.
_EMPTIES = {
    "map": " Empty flights count too.",
    "refusals": " The attempts of empty flights count too.",
    "sector-use": " Empty flights count too.",
    "delay-caused": " The delay of empty flights, and the wait for an aircraft, are left out.",
    "conflicts": " The proposals of empty flights count too.",
}


def map_charts(run: Run, backdrop: Backdrop | None) -> list[Chart]:
    # The page has two columns, and the map of delay belongs beside that of use.
    maps = {
        "map": partial(plots.route_map, run.flown_paths),
        "refusals": partial(plots.refusal_map, run.attempts, run.flights),
        "sector-use": partial(plots.sector_use_map, resource_use(run)),
    }
    if run.paths.is_empty() and run.restrictions.is_empty():
        del maps["map"]
    if has_holdups(run):
        maps["delay-caused"] = partial(
            plots.delay_map, _delay_by_whereabouts(run), **_in_minutes(run)
        )
    if negotiates(run):
        maps["conflicts"] = partial(plots.conflict_map, run.conflicts)
    others = _EMPTIES if run.has_fleet else _COPIES
    notes = defaultdict(str, others if run.trips.height < run.flights.height else {})
    if run.links.height:
        notes["map"] += " Each direction has a track, drawn as if traffic kept right."
    return _maps(run, maps, notes, backdrop)


def _delay_by_whereabouts(run: Run) -> pl.DataFrame:
    """The places that the map may rank are named by where they are."""
    delay = delay_by_place(run)
    totals = delay.drop_nulls("resource").group_by("resource").agg(pl.col("delay").sum().round(9))
    worst = totals.sort(-pl.col("delay"), "resource")["resource"].head(MOST_RANKED)
    sectors = run.resources.filter(pl.col("kind") != "vertiport")["resource"]
    where = {each: whereabouts(run, each) for each in worst if each in sectors}
    name = pl.col("resource").replace_strict(where, default=pl.col("name"), return_dtype=pl.String)
    return delay.with_columns(name=name)


def _maps(
    run: Run,
    maps: Mapping[str, Callable[..., Axes]],
    notes: dict[str, str],
    backdrop: Backdrop | None,
) -> list[Chart]:
    sky = {"restrictions": run.restrictions, "links": run.links, "backdrop": backdrop}
    cell_km = run.scenario["airspace"]["cell_km"]
    placed = {
        name: partial(plot, run.resources, cell_km=cell_km, **sky) for name, plot in maps.items()
    }
    return _charts(placed, notes, map_inches(Places.of(run.resources, run.links)))


def delay_charts(run: Run) -> list[Chart]:
    (colour,) = colours_of([planner_of(run)])
    tdc = partial(plots.tdc_distribution, run.trips, colour=colour, **_in_minutes(run))
    charts = {
        "tdc": tdc,
        "tdc-total": partial(tdc, column="tdc_total"),
        "ground-airborne": partial(plots.ground_against_airborne, delays(run), **_in_minutes(run)),
        "attempts": partial(plots.attempts_distribution, run.trips, colour=colour),
    }
    if negotiates(run):
        filed = as_filed(run).join(run.trips, on="flight", how="semi")
        charts["length-ratio"] = partial(plots.length_ratio_distribution, filed, colour=colour)
    formula = f" TDC is ground delay + {run.scenario['planner']['alpha']:g} × airborne delay."
    loaded = " Here a trip is a loaded flight, from when its aircraft asks." * run.has_fleet
    return _charts(charts, {"tdc": formula, "tdc-total": loaded}, CHART_INCHES)


def safety_charts(run: Run, backdrop: Backdrop | None) -> list[Chart]:
    stays, (colour,) = crowding(run), colours_of([planner_of(run)])
    minutes = run.scenario["step_minutes"]
    gaps = partial(plots.gap_distribution, stays, step_minutes=minutes, colour=colour)
    where = _maps(run, {"crowding": partial(plots.crowding_map, stays)}, {}, backdrop)
    return where + _charts({"gaps": gaps}, {}, CHART_INCHES)


def queue_chart(run: Run) -> Chart:
    clock = {"step_minutes": run.scenario["step_minutes"], "start": run.info["start"]}
    events, queue = trip_events(run), queue_over_time(run)
    plot = partial(
        plots.queue_timeline, queue, events=events, restrictions=run.restrictions, **clock
    )
    discs = " Discs count what befell trips, by their areas." if events.height else ""
    (chart,) = _charts({"queue": plot}, {"queue": discs}, WIDE_INCHES)
    if not run.has_fleet:
        return chart
    caption = (
        "At each step: passengers newly due to leave, those whose flight was given a plan, and "
        "those still waiting for an aircraft or for a plan."
    )
    return replace(chart, title="The queue of passengers", caption=caption + discs)


def fleet_charts(run: Run) -> list[Chart]:
    clock = {"step_minutes": run.scenario["step_minutes"], "start": run.info["start"]}
    days, inches = aircraft_days(run), timeline_inches(run.aircraft.height)
    wide = {
        "waits": partial(plots.wait_distribution, run.passengers, **_in_minutes(run)),
        "fleet": partial(plots.fleet_timeline, days, **clock),
    }
    each = {"aircraft": partial(plots.aircraft_timeline, days, **clock)}
    return _charts(wide, {}, WIDE_INCHES) + _charts(each, {}, inches)


def ground_charts(run: Run) -> list[Chart]:
    clock = {"step_minutes": run.scenario["step_minutes"], "start": run.info["start"]}
    use, charts = ground_use(run), []
    for facility in FACILITIES:
        if lanes := use.filter(facility=facility)["vertiport"].n_unique():
            figure = partial(plots.ground_timeline, use, facility, **clock)
            charts += _charts({facility: figure}, {}, lanes_inches(lanes))
    return charts


def planner_of(run: Run) -> str:
    """A branch may have had several."""
    names = []
    changes = run.scenario.get("changes", ())
    for step in (-math.inf, *(each["minutes"] / run.scenario["step_minutes"] for each in changes)):
        method, gamma, look_ahead = (
            run.planner_key(key, step) for key in ("method", "gamma", "look_ahead")
        )
        gamma = gamma if method == "fair-coplan" else None
        names.append(planner_name(method, gamma, look_ahead=bool(look_ahead)))
    return ", then ".join(name for name, _ in groupby(names))


def negotiates(run: Run) -> bool:
    """Without proposals there are no conflicts between them. A user's planner may have some."""
    is_ours = not {"fair-coplan", "coplan"}.isdisjoint(run.planner_values("method"))
    return is_ours or not run.proposals.is_empty()


def has_holdups(run: Run) -> bool:
    return run.info.get("migrated_from") != 1


def _in_minutes(run: Run) -> dict[str, Any]:
    return {"step_minutes": run.scenario["step_minutes"]}


def _charts(
    figures: Mapping[str, Callable[..., Axes]], notes: dict[str, str], inches: tuple[float, float]
) -> list[Chart]:
    """`notes` are what this run adds to the captions."""

    def chart(name: str) -> Chart:
        title, caption = _TEXTS[name]
        caption += notes.get(name, "")
        return Chart(name, title, caption, inches, lambda on: figures[name](ax=on.add_subplot()))

    return [chart(name) for name in figures]
