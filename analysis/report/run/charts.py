"""A run's figures, each with the line that says what it shows."""

from collections.abc import Callable
from functools import partial

import polars as pl
from matplotlib.axes import Axes

from analysis import plots
from analysis.measures.causes import delay_by_place
from analysis.measures.load import queue_over_time, resource_use
from analysis.measures.resilience import trip_events
from analysis.measures.summary import as_filed, delays
from analysis.plots.canvas import CHART_INCHES, WIDE_INCHES
from analysis.plots.maps.base import map_inches
from analysis.plots.maps.places import Places
from analysis.plots.planners import colours_of, planner_name
from analysis.report.content import Chart
from analysis.saved.run import Run


def map_charts(run: Run) -> list[Chart]:
    inches = map_inches(Places.of(run.resources, run.links))
    cell_km = run.scenario["airspace"]["cell_km"]

    def on_map(name: str, title: str, caption: str, plot: Callable[..., Axes]) -> Chart:
        placed = partial(plot, run.resources, links=run.links, cell_km=cell_km)
        return _chart(name, title, caption, placed, inches)

    tracks = (
        " Each direction has a track, drawn as if traffic kept right." if run.links.height else ""
    )
    routes = on_map(
        "map",
        "Routes flown",
        "Every route as flown. A link is darker and wider where more flights used it." + tracks,
        partial(plots.route_map, run.paths, restrictions=run.restrictions),
    )
    use = on_map(
        "sector-use",
        "How full each sector was",
        "The share of its unrestricted capacity used, from the first departure to the last "
        "arrival. A sector with no colour was not used.",
        partial(plots.sector_use_map, resource_use(run)),
    )
    delay = on_map(
        "delay-caused",
        "Where delay was caused",
        "The delay of planned trips, put down to the full or closed places that kept them from "
        "prompter plans. The worst are ranked, with their shares of all delay.",
        partial(plots.delay_map, delay_by_place(run)),
    )
    conflicts = on_map(
        "conflicts",
        "Where conflicts arose",
        "How often a round's proposals together overfilled an en-route sector at a step.",
        partial(plots.conflict_map, run.conflicts),
    )
    refusals = on_map(
        "refusals",
        "Where refusals arose",
        "Attempts that were not filed, counted at the flight's origin, or at its destination "
        "if that was full. A request rejected outright makes no attempt.",
        partial(plots.refusal_map, run.attempts, run.flights),
    )
    # The page has two columns, and the map of delay belongs beside that of use.
    delays_caused = [delay] if has_holdups(run) else []
    return [routes, refusals, use, *delays_caused, *([conflicts] if negotiates(run) else [])]


def delay_charts(run: Run) -> list[Chart]:
    planned = delays(run)
    (colour,) = colours_of([planner_of(run)])
    charts = [
        _chart(
            "tdc",
            "Total delay cost",
            f"TDC is ground delay + {run.scenario['planner']['alpha']:g} × airborne delay, "
            "against the request as last submitted.",
            partial(plots.tdc_distribution, run.trips, colour=colour),
        ),
        _chart(
            "tdc-total",
            "Total delay cost from the first request",
            "The same against the first request, so that time lost to resubmission counts.",
            partial(plots.tdc_distribution, run.trips, column="tdc_total", colour=colour),
        ),
        _chart(
            "ground-airborne",
            "Ground against airborne delay",
            "The flights at each pair of delays. Airborne delay is the time in the air beyond "
            "what was asked for.",
            partial(plots.ground_against_airborne, planned),
        ),
        _chart(
            "attempts",
            "Attempts",
            "How many rounds each request took part in, whether or not it was planned.",
            partial(plots.attempts_distribution, run.trips, colour=colour),
        ),
    ]
    ratios = _chart(
        "length-ratio",
        "Change in path length",
        "Filed over proposed length of the conflicting flights. F is its range within a round.",
        partial(plots.length_ratio_distribution, _of_trips(as_filed(run), run), colour=colour),
    )
    return [*charts, ratios] if negotiates(run) else charts


def queue_chart(run: Run) -> Chart:
    clock = {"step_minutes": run.scenario["step_minutes"], "start": run.info["start"]}
    events = trip_events(run)
    surprises = " Discs count what befell trips, by their areas." if events.height else ""
    return _chart(
        "queue",
        "Requests, filings and queue",
        "At each step: requests newly due to be planned, plans filed, and those still waiting."
        + surprises,
        partial(
            plots.queue_timeline,
            queue_over_time(run),
            events=events,
            restrictions=run.restrictions,
            **clock,
        ),
        WIDE_INCHES,
    )


def planner_of(run: Run) -> str:
    planner = run.scenario["planner"]
    gamma = planner["gamma"] if planner["method"] == "fair-coplan" else None
    return planner_name(planner["method"], gamma, look_ahead=planner.get("look_ahead", False))


def negotiates(run: Run) -> bool:
    """Without proposals there are no conflicts between them. A user's planner may have some."""
    method = run.scenario["planner"]["method"]
    return method in ("fair-coplan", "coplan") or not run.proposals.is_empty()


def has_holdups(run: Run) -> bool:
    return run.info.get("migrated_from") != 1


def _of_trips(table: pl.DataFrame, run: Run) -> pl.DataFrame:
    return table.join(run.trips, on="flight", how="semi")


def _chart(
    name: str,
    title: str,
    caption: str,
    plot: Callable[..., Axes],
    inches: tuple[float, float] = CHART_INCHES,
) -> Chart:
    return Chart(name, title, caption, inches, lambda figure: plot(ax=figure.add_subplot()))
