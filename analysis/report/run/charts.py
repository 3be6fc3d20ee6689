"""A run's figures, each with the line that says what it shows."""

from collections.abc import Callable
from functools import partial

from matplotlib.axes import Axes

from analysis import plots
from analysis.measures.load import queue_over_time, resource_use
from analysis.measures.summary import delays
from analysis.plots.canvas import CHART_INCHES, WIDE_INCHES
from analysis.plots.maps.grid import map_inches
from analysis.report.content import Chart
from analysis.saved.run import Run


def map_charts(run: Run) -> list[Chart]:
    def on_map(name: str, title: str, caption: str, plot: Callable[..., Axes]) -> Chart:
        placed = partial(plot, run.resources, cell_km=run.scenario["airspace"]["cell_km"])
        return _chart(name, title, caption, placed, map_inches(run.resources))

    routes = on_map(
        "map",
        "Routes flown",
        "Every filed route. A link is darker and wider where more flights used it.",
        partial(plots.route_map, run.paths, restrictions=run.restrictions),
    )
    use = on_map(
        "sector-use",
        "How full each sector was",
        "The share of its unrestricted capacity used, from the first departure to the last "
        "arrival. White cells were not used.",
        partial(plots.sector_use_map, resource_use(run)),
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
    return [routes, use, conflicts, refusals] if negotiates(run) else [routes, use, refusals]


def delay_charts(run: Run) -> list[Chart]:
    planned = delays(run)
    colour = plots.planner_colour(run.scenario["planner"]["method"])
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
        partial(plots.length_ratio_distribution, planned, colour=colour),
    )
    return [*charts, ratios] if negotiates(run) else charts


def queue_chart(run: Run) -> Chart:
    clock = {"step_minutes": run.scenario["step_minutes"], "start": run.info["start"]}
    return _chart(
        "queue",
        "Requests, filings and queue",
        "At each step: requests newly due to be planned, plans filed, and those still waiting.",
        partial(plots.queue_timeline, queue_over_time(run), **clock),
        WIDE_INCHES,
    )


def negotiates(run: Run) -> bool:
    """TFMP has no proposals, and so no conflicts between them."""
    return bool(run.scenario["planner"]["method"] != "tfmp")


def _chart(
    name: str,
    title: str,
    caption: str,
    plot: Callable[..., Axes],
    inches: tuple[float, float] = CHART_INCHES,
) -> Chart:
    return Chart(name, title, caption, inches, lambda figure: plot(ax=figure.add_subplot()))
