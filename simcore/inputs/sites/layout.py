"""The vertiports among their sectors, and the geography behind them if there is any."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from planning.sky.airspace import Airspace, Vertiport
from planning.sky.grid import CellGrid
from planning.sky.topology import Topology
from simcore.inputs.messages import Remarks
from simcore.inputs.sites.names import Names, lookup
from simcore.inputs.sites.sites import DEFAULT_GRID_SIDE, DEFAULT_SITES, Site
from simcore.inputs.tables.source import Source
from simcore.scenario.input_keys import AirspaceSettings

if TYPE_CHECKING:
    from simcore.inputs.corridors.network import Corridors
    from simcore.inputs.sites.grid import Grid


@dataclass(frozen=True)
class Layout:
    """Vertiports are known here by their index, which is their place in the file."""

    settings: AirspaceSettings
    topology: Topology
    sites: Sequence[Site]
    vertiports: Sequence[Vertiport]
    names: Names
    ground: Grid | Corridors | None = None
    capacities: Mapping[int, int] = field(default_factory=dict)

    def resource(self, index: int) -> int:
        return self.topology.count + index

    def airspace(self, capacities: Mapping[int, int] | None = None) -> Airspace:
        return Airspace(
            self.topology,
            self.vertiports,
            terminal_capacity=self.settings.terminal_capacity,
            enroute_capacity=self.settings.enroute_capacity,
            capacities={**self.capacities, **(capacities or {})},
        )

    def coordinates(self) -> dict[int, tuple[float, float]] | None:
        """The latitude and longitude of each sector's middle and of each vertiport, by resource."""
        if not (self.ground and self.ground.projection):
            return None
        centres = self.ground.projection.to_globe(self.ground.middles()).tolist()
        positions = [*centres, *(site.position for site in self.sites)]
        return {resource: (lat, lon) for resource, (lat, lon) in enumerate(positions)}


def load_layout(settings: AirspaceSettings, remarks: Remarks, step_minutes: float) -> Layout:
    if not settings.corridors:
        # Not refused, since a study may compare corridors with none.
        idle = settings.changed("corridor_table", "oneway", "join_km", "snap_km")
        remarks.warnings += [f"airspace.{key} has no effect without corridors." for key in idle]
    if settings.vertiports is None:
        usual = [site.name for site in DEFAULT_SITES]
        return _on_given_cells(DEFAULT_SITES, Names(usual, lookup(usual)), settings, remarks)

    # Polars and pyproj are slow to import, and the default day needs neither.
    from simcore.inputs.sites.grid import fit_grid
    from simcore.inputs.sites.site_file import read_sites

    source = Source(settings.vertiports, "airspace", settings, remarks)
    sites, frame, names = read_sites(source, settings.xy_unit, step_minutes)
    if settings.corridors:
        from simcore.inputs.corridors.network import load_corridors

        ground = load_corridors(sites, frame, names, settings, remarks, step_minutes)
        ports = _vertiports(sites, [(0, 0)] * len(sites), settings, remarks)
        return Layout(settings, ground.network, sites, ports, names, ground, ground.capacities)
    if frame == "grid":
        return _on_given_cells(sites, names, settings, remarks)
    grid = fit_grid(sites, frame, settings, source)
    vertiports = _vertiports(sites, grid.site_cells(), settings, remarks)
    overflight = settings.overflight is not False
    cells = CellGrid(
        grid.rows, grid.cols, vertiports, neighbours=settings.neighbours, overflight=overflight
    )
    return Layout(settings, cells, sites, vertiports, names, grid)


def warn_if_too_coarse(airspace: Airspace, remarks: Remarks) -> None:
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
        remarks.warnings.append(
            "No sector between the vertiports is en route, so Step 3 has next to nothing to do. "
            "Use a finer grid: lower airspace.cell_km, or space the rows and cols further apart."
        )


def _on_given_cells(
    sites: Sequence[Site], names: Names, settings: AirspaceSettings, remarks: Remarks
) -> Layout:
    cells = [(int(site.position[0]), int(site.position[1])) for site in sites]
    rows, cols = settings.rows or DEFAULT_GRID_SIDE, settings.cols or DEFAULT_GRID_SIDE
    vertiports, overflight = _vertiports(sites, cells, settings, remarks), bool(settings.overflight)
    grid = CellGrid(rows, cols, vertiports, neighbours=settings.neighbours, overflight=overflight)
    return Layout(settings, grid, sites, vertiports, names)


def _vertiports(
    sites: Sequence[Site],
    cells: Sequence[tuple[int, int]],
    settings: AirspaceSettings,
    remarks: Remarks,
) -> list[Vertiport]:
    all_are_hubs = not any(site.hub for site in sites)
    unused_keys = set(settings.changed("hub_capacity", "vertistop_capacity"))

    def capacity(given: float | None, hub: bool) -> float:
        if given is not None:
            return given
        unused_keys.discard("hub_capacity" if hub else "vertistop_capacity")
        return settings.hub_capacity if hub else settings.vertistop_capacity

    vertiports = []
    for site, (row, col) in zip(sites, cells, strict=True):
        hub = site.hub or all_are_hubs
        given = site.departure_capacity, site.arrival_capacity
        means = [capacity(each, hub) for each in given]
        departures, arrivals = (math.ceil(round(mean, 9)) for mean in means)
        rates = [mean if round(mean, 9) % 1 else None for mean in means]
        vertiports.append(Vertiport(site.name, row, col, departures, arrivals, hub, *rates))
    remarks.warnings.extend(
        f"airspace.{key} has no effect: no vertiport of that kind lacks a capacity of its own."
        for key in sorted(unused_keys)
    )
    return vertiports
