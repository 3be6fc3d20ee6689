"""From the scenario's keys to an airspace and the requests that will fly in it."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from functools import partial

from demand.clock import Clock, Window
from demand.poisson import PoissonDemand
from demand.schedule import Flights, Schedule
from demand.trips import Streams, Trip
from planning.errors import InputError
from planning.limits import MAX_REQUESTS
from planning.sky.airspace import Airspace
from planning.sky.grid import CellGrid
from simcore.inputs.listed import Listed
from simcore.inputs.memo import Memo
from simcore.inputs.messages import Messages
from simcore.inputs.sites.layout import Layout, load_layout, warn_if_too_coarse
from simcore.inputs.sites.restrictions import load_capacities, load_restrictions
from simcore.inputs.tables.source import Source
from simcore.inputs.times.spellings import TimeKeys, moment_of_key
from simcore.inputs.trips.flows import FlowBuilder
from simcore.scenario.input_keys import AirspaceSettings, DemandSettings, RosterKeys

# Each request is routed over the whole grid, so the work grows with their product.
_MANY_REQUESTS = 50_000
_MANY_CELLS = 20_000
_MUCH_ROUTING = 20_000_000

_OF_THE_MODEL = ("model", "parameters")
_USED_AFTER_READING = (
    *("rate", "scale", "burst_size", "lead_minutes", "jitter_minutes", "resample"),
    *("flexibility", "flexibility_minutes"),
    *_OF_THE_MODEL,
)

RequestProcess = PoissonDemand | Schedule


@dataclass(frozen=True)
class Inputs:
    """Everything that a simulated day starts from, except its random numbers.

    Step 0 is a midnight: that of `start`, an ISO date and time, if the input has dates. Demand
    lasts for `hours`, from `first_step` to `end_step`. `coordinates` gives each resource's
    latitude and longitude, if the vertiports have them.
    """

    airspace: Airspace
    hours: float
    first_step: int
    end_step: int
    start: str | None
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    skipped_rows: int
    coordinates: dict[int, tuple[float, float]] | None = field(repr=False)
    requests: RequestProcess = field(repr=False)
    for_fleet: bool
    roster: Sequence[Listed] = field(default=(), repr=False)

    def sources(self, stream: Streams) -> list[list[Trip]]:
        """One list of trips, in order of submission, for each source of requests."""
        return self.requests.sources(stream)


def load_inputs(
    airspace: AirspaceSettings,
    demand: DemandSettings,
    *,
    step_minutes: float,
    hours: float | None,
    for_fleet: bool = False,
    aircraft_types: tuple[str, ...] = (),
    fleet: RosterKeys | None = None,
    operators: Collection[str] | None = (),
    memo: Memo | None = None,
) -> Inputs:
    """Read and check every file. With no `hours`, demand lasts as long as its file or profile.

    The columns of aircraft and of passengers are read only `for_fleet`. A roster may name the
    schedule's operators and these `operators`, or any if they are None.
    """
    messages, memo = Messages(), memo or Memo()
    sky = airspace, step_minutes, for_fleet, aircraft_types

    def read(said: Messages) -> Layout:
        return load_layout(airspace, said, step_minutes, aircraft_types, for_fleet=for_fleet)

    layout, keys = memo.recall("layout", sky, messages, read), TimeKeys(demand, step_minutes)
    requests = memo.recall(
        "requests",
        (sky, hours, {key: value for key, value in demand if key not in _OF_THE_MODEL}),
        messages,
        lambda said: _load_requests(layout, keys, hours, said, memo, for_fleet),
    )
    if requests.expected_requests > MAX_REQUESTS:
        raise InputError(
            f"This demand is about {requests.expected_requests:,.0f} requests, over the limit of "
            f"{MAX_REQUESTS:,}. Lower hours, demand.rate or demand.scale."
        )
    _warn_if_large(layout, requests.expected_requests, messages)
    window = requests.window
    restricted, coordinates = memo.recall(
        "airspace", (sky, window), messages, lambda said: _load_airspace(layout, window, said)
    )
    roster = _load_roster(fleet, layout, requests, operators, messages) if fleet else ()
    return Inputs(
        airspace=restricted,
        hours=window.hours,
        first_step=math.floor(window.begin),
        end_step=window.end_step,
        start=window.clock.start,
        notes=tuple(messages.notes),
        warnings=tuple(messages.warnings),
        skipped_rows=messages.skipped_rows,
        coordinates=coordinates,
        requests=requests,
        for_fleet=for_fleet,
        roster=roster,
    )


def _load_airspace(
    layout: Layout, window: Window, messages: Messages
) -> tuple[Airspace, dict[int, tuple[float, float]] | None]:
    built = layout.airspace(load_capacities(layout, messages), window.clock.step_minutes)
    restricted = built.under(load_restrictions(layout, built, window, messages))
    warn_if_too_coarse(restricted, messages)
    positions = layout.coordinates()
    return restricted, positions and {each: positions[each] for each in restricted.resources}


def _load_roster(
    keys: RosterKeys,
    layout: Layout,
    requests: RequestProcess,
    operators: Collection[str] | None,
    messages: Messages,
) -> Sequence[Listed]:
    if not keys.roster:
        return ()
    from simcore.inputs.roster import read_roster

    if operators is not None and isinstance(requests, Schedule):
        operators = sorted({*operators, *filter(None, requests.flights["operator"])})
    return read_roster(Source(keys.roster, "fleet", keys, messages), layout, operators)


def _load_requests(
    layout: Layout,
    keys: TimeKeys,
    hours: float | None,
    messages: Messages,
    memo: Memo,
    for_fleet: bool,
) -> RequestProcess:
    """Readers are imported late: Polars is slow to load, and the default day reads no file."""
    demand, start = keys.demand, moment_of_key("demand.start", keys.demand.start)
    reading = {key: value for key, value in demand if key not in _USED_AFTER_READING}
    sky = layout.settings, keys.step_minutes, for_fleet, layout.aircraft_types
    read_with = (sky, reading, demand.changed("scale"))
    if path := demand.requests:
        from simcore.inputs.trips.schedule_file import read_flights, schedule_of

        def read(said: Messages) -> tuple[Flights, Clock]:
            source = Source(path, "demand", demand, said)
            return read_flights(source, layout, keys, start, for_fleet=for_fleet)

        flights, clock = memo.recall("file", read_with, messages, read)
        source = Source(path, "demand", demand, messages)
        return schedule_of(flights, clock, source, keys, start, hours)
    builder = FlowBuilder(layout, keys, start, hours)
    if not (demand.od_counts or demand.od_weights) and isinstance(demand.profile, list | None):
        return builder.build(counts=[], profile=[])
    from simcore.inputs.trips.od_file import read_tables

    read_counts = partial(read_tables, layout, keys, for_fleet=for_fleet)
    tables = memo.recall("file", read_with, messages, read_counts)
    process = builder.build(*tables)
    if not process.expected_requests:
        messages.warnings.append(f"There is no demand from {process.window}.")
    messages.notes.append(
        f"About {process.expected_requests:,.0f} requests are expected from {process.window}."
    )
    return process


def _warn_if_large(layout: Layout, requests: float, messages: Messages) -> None:
    if not isinstance(grid := layout.topology, CellGrid):
        return
    cells = grid.count
    if requests > _MANY_REQUESTS or cells > _MANY_CELLS or requests * cells > _MUCH_ROUTING:
        messages.warnings.append(
            f"About {requests:,.0f} requests on a grid of {grid.rows} × {grid.cols} cells may "
            "take a long time. To shorten it, raise airspace.cell_km, keep fewer vertiports with "
            "airspace.where, or lower demand.rate, demand.scale or hours."
        )
