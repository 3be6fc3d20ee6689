"""The vertiports among their sectors, and the geography behind them if there is any."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from planning.errors import InputError, suggestion
from planning.limits import MAX_CAPACITY
from planning.sky.airspace import Airspace, Vertiport
from planning.sky.grid import CellGrid
from planning.sky.topology import Topology
from simcore.inputs.messages import Messages, some
from simcore.inputs.sites.names import Names, lookup
from simcore.inputs.tables.source import Source
from simcore.scenario.input_keys import AirspaceSettings

if TYPE_CHECKING:
    from simcore.inputs.corridors.network import Corridors
    from simcore.inputs.positions.columns import Frame
    from simcore.inputs.positions.site_map import SiteMap
    from simcore.inputs.sites.grid import Grid


@dataclass(frozen=True)
class Site:
    """A vertiport as a file gives it. Capacities are flights a step, and may be fractions."""

    name: str
    position: tuple[float, float]
    hub: bool = False
    departure_capacity: float | None = None
    arrival_capacity: float | None = None
    aircraft: int | None = None
    pads: int | None = None
    stands: int | None = None
    chargers: int | None = None


DEFAULT_GRID_SIDE = 15
DEFAULT_SITES = (
    Site("Hub NW", (5, 5), hub=True),
    Site("Hub NE", (5, 9), hub=True),
    Site("Hub SW", (9, 5), hub=True),
    Site("Hub SE", (9, 9), hub=True),
    Site("Stop NW", (1, 1)),
    Site("Stop N", (1, 7)),
    Site("Stop NE", (1, 13)),
    Site("Stop W", (7, 1)),
    Site("Stop E", (7, 13)),
    Site("Stop SW", (13, 1)),
    Site("Stop S", (13, 7)),
    Site("Stop SE", (13, 13)),
)


@dataclass(frozen=True)
class Layout:
    """Vertiports are known here by their index, which is their place in the file.

    `ground` has the sectors' shapes on `site_map`. Sites given by row and col have neither.
    `aircraft_types` names those that fly there.
    """

    settings: AirspaceSettings
    topology: Topology
    vertiports: Sequence[Vertiport]
    names: Names
    site_map: SiteMap | None = None
    ground: Grid | Corridors | None = None
    capacities: Mapping[int, int] = field(default_factory=dict)
    aircraft_types: tuple[str, ...] = ()

    @property
    def frame(self) -> Frame:
        return self.site_map.frame if self.site_map else "grid"

    def resource(self, index: int) -> int:
        return self.topology.count + index

    def airspace(
        self, capacities: Mapping[int, int] | None = None, step_minutes: float = 1
    ) -> Airspace:
        return Airspace(
            self.topology,
            self.vertiports,
            terminal_capacity=self.settings.terminal_capacity,
            enroute_capacity=self.settings.enroute_capacity,
            capacities={**self.capacities, **(capacities or {})},
            pad_steps=self.settings.pad_minutes / step_minutes,
        )

    def coordinates(self) -> dict[int, tuple[float, float]] | None:
        """The latitude and longitude of each sector's middle and of each vertiport, by resource."""
        if not (self.ground and self.site_map and self.site_map.projection):
            return None
        centres = self.site_map.projection.to_globe(self.ground.middles()).tolist()
        positions = [*centres, *self.site_map.positions.tolist()]
        return {resource: (lat, lon) for resource, (lat, lon) in enumerate(positions)}


def load_layout(
    settings: AirspaceSettings,
    messages: Messages,
    step_minutes: float,
    aircraft_types: tuple[str, ...] = (),
    *,
    for_fleet: bool,
) -> Layout:
    if aircraft_types:
        settings = settings.model_copy(update={"cruise_kmh": None})
    layout = _layout(settings, messages, step_minutes, for_fleet=for_fleet)
    if settings.corridors and not aircraft_types:
        speed = settings.cruise_kmh or settings.cell_km * 60 / step_minutes
        messages.notes.append(f"Flights cruise at {speed:.4g} km/h.")
    return replace(layout, aircraft_types=aircraft_types)


def _layout(
    settings: AirspaceSettings, messages: Messages, step_minutes: float, *, for_fleet: bool
) -> Layout:
    if not settings.corridors:
        # Not refused, since a study may compare corridors with none.
        idle = settings.changed("corridor_table", "oneway", "join_km", "snap_km")
        messages.warnings += [f"airspace.{key} has no effect without corridors." for key in idle]
    if settings.vertiports is None:
        usual = [site.name for site in DEFAULT_SITES]
        sites = _with_capacities(DEFAULT_SITES, settings, messages, step_minutes)
        return _on_given_cells(sites, Names(usual, lookup(usual)), settings)

    # Polars and pyproj are slow to import, and the default day needs neither.
    from simcore.inputs.positions.site_map import SiteMap
    from simcore.inputs.sites.grid import fit_grid
    from simcore.inputs.sites.site_file import read_sites

    source = Source(settings.vertiports, "airspace", settings, messages)
    sites, frame, names = read_sites(source, settings.xy_unit, step_minutes, for_fleet=for_fleet)
    sites = _with_capacities(sites, settings, messages, step_minutes)
    if frame == "grid":
        if settings.corridors:
            raise InputError(
                "airspace.corridors needs vertiports with lat and lon, or x and y, not row and col."
            )
        return _on_given_cells(sites, names, settings)
    site_map = SiteMap([site.position for site in sites], on_globe=frame == "globe")
    if settings.corridors:
        from simcore.inputs.corridors.network import load_corridors

        ground = load_corridors(site_map, names, settings, messages, step_minutes)
        ports = _vertiports(sites, [(0, 0)] * len(sites))
        return Layout(settings, ground.network, ports, names, site_map, ground, ground.capacities)
    grid = fit_grid(site_map, names.names, settings, source)
    ports = _vertiports(sites, grid.cells_of(site_map.points))
    rows, cols, overflight = grid.rows, grid.cols, settings.overflight is not False
    at = site_map.points / grid.cell_metres
    cells = CellGrid(
        rows, cols, ports, neighbours=settings.neighbours, overflight=overflight, sites=at
    )
    return Layout(settings, cells, ports, names, site_map, grid)


def warn_if_too_coarse(airspace: Airspace, messages: Messages) -> None:
    """Flights conflict only en route, and seldom go beyond the outermost vertiports."""
    if not isinstance(grid := airspace.topology, CellGrid):
        return
    rows = [port.row for port in airspace.vertiports]
    cols = [port.col for port in airspace.vertiports]
    between = (
        grid.sector(row, col)
        for row in range(min(rows), max(rows) + 1)
        for col in range(min(cols), max(cols) + 1)
    )
    if not any(airspace.enroute >> cell & 1 for cell in between):
        messages.warnings.append(
            "No sector between the vertiports is en route, so Step 3 has next to nothing to do. "
            "Use a finer grid: lower airspace.cell_km, or space the rows and cols further apart."
        )


def _on_given_cells(sites: Sequence[Site], names: Names, settings: AirspaceSettings) -> Layout:
    cells = [(int(site.position[0]), int(site.position[1])) for site in sites]
    rows, cols = settings.rows or DEFAULT_GRID_SIDE, settings.cols or DEFAULT_GRID_SIDE
    ports, overflight = _vertiports(sites, cells), bool(settings.overflight)
    grid = CellGrid(rows, cols, ports, neighbours=settings.neighbours, overflight=overflight)
    return Layout(settings, grid, ports, names)


def _with_capacities(
    sites: Sequence[Site], settings: AirspaceSettings, messages: Messages, step_minutes: float
) -> list[Site]:
    """Each site with its kind, and with that kind's capacity where it has none of its own."""
    all_are_hubs = not any(site.hub for site in sites)
    keys = ("hub_capacity", "vertistop_capacity")
    unused_keys = set(settings.changed(*keys, *(f"{key}_per_hour" for key in keys)))

    def capacity(given: float | None, hub: bool) -> float:
        if given is not None:
            return given
        key = "hub_capacity" if hub else "vertistop_capacity"
        unused_keys.difference_update([key, f"{key}_per_hour"])
        hourly: float | None = getattr(settings, f"{key}_per_hour")
        if hourly is None:
            return float(getattr(settings, key))
        return min(hourly * step_minutes / 60, MAX_CAPACITY)

    completed = []
    for site in sites:
        hub = site.hub or all_are_hubs
        out, back = capacity(site.departure_capacity, hub), capacity(site.arrival_capacity, hub)
        completed.append(replace(site, hub=hub, departure_capacity=out, arrival_capacity=back))
    messages.warnings.extend(
        f"airspace.{key} has no effect: no vertiport of that kind lacks a capacity of its own."
        for key in sorted(unused_keys)
    )
    return _with_facilities(completed, settings, messages)


def _with_facilities(
    sites: list[Site], settings: AirspaceSettings, messages: Messages
) -> list[Site]:
    """The keys stand in for the pads, stands and chargers that a site does not give."""
    for key in settings.changed("pads", "stands", "chargers"):
        if all(getattr(site, key) is not None for site in sites):
            messages.warnings.append(f"airspace.{key} has no effect: every vertiport has its own.")
        usual = {key: getattr(settings, key)}
        sites = [replace(s, **usual) if getattr(s, key) is None else s for s in sites]
    names = [site.name for site in sites]
    for name, own in settings.ground.items():
        if name not in names:
            raise InputError(
                f"airspace.ground.{name}: there is no such vertiport. {suggestion(name, names)}"
            )
        at = names.index(name)
        sites[at] = replace(sites[at], **own.model_dump(exclude_none=True))
    if settings.changed("pad_minutes") and all(site.pads is None for site in sites):
        messages.warnings.append("airspace.pad_minutes has no effect without pads.")
    if padless := [repr(site.name) for site in sites if site.pads == 0]:
        messages.warnings.append(
            f"Nothing can take off or land at {some(padless, 5)}, with 0 pads. "
            "For no limit, leave the cell empty."
        )
    return sites


def _vertiports(sites: Sequence[Site], cells: Sequence[tuple[int, int]]) -> list[Vertiport]:
    vertiports = []
    for site, (row, col) in zip(sites, cells, strict=True):
        means = site.departure_capacity or 0, site.arrival_capacity or 0
        departures, arrivals = (math.ceil(round(mean, 9)) for mean in means)
        out, back = (mean if round(mean, 9) % 1 else None for mean in means)
        flows = departures, arrivals, site.hub, out, back
        ground = site.aircraft, site.pads, site.stands, site.chargers
        vertiports.append(Vertiport(site.name, row, col, *flows, *ground))
    return vertiports
