"""From the scenario's corridor keys to a network of sectors on the map."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from planning.corridors.graph import chains_of
from planning.corridors.sectors import Sector, Sectors
from planning.errors import InputError
from planning.limits import MAX_SECTORS
from planning.sky.network import Network
from planning.sky.projection import Points, Projection
from simcore.inputs.corridors.checks import Review
from simcore.inputs.corridors.files import read_lines
from simcore.inputs.messages import Remarks, counted
from simcore.inputs.positions.site_map import Chart
from simcore.inputs.sites.names import Names
from simcore.inputs.sites.sites import Frame, Site
from simcore.scenario.input_keys import AirspaceSettings

# Lines may run along each other, so only far more of them than fit are refused unseen.
_OVERLAP = 10


@dataclass(frozen=True)
class Corridors:
    """`capacities` has those of the sectors whose corridors state one."""

    network: Network
    capacities: dict[int, int]
    sectors: Sequence[Sector]
    projection: Projection | None
    site_points: Points

    def middles(self) -> Points:
        return np.array([sector.middle for sector in self.sectors])

    def shapes(self) -> Any:
        return np.array([shapely.MultiLineString(sector.stretches) for sector in self.sectors])


def load_corridors(
    sites: Sequence[Site],
    frame: Frame,
    names: Names,
    settings: AirspaceSettings,
    remarks: Remarks,
    step_minutes: float,
) -> Corridors:
    if frame == "grid":
        raise InputError(
            "airspace.corridors needs vertiports with lat and lon, or x and y, not row and col."
        )
    positions = [site.position for site in sites]
    projection = Projection(positions) if frame == "globe" else None
    chart = Chart(projection, projection.to_map(positions) if projection else np.array(positions))
    lines = read_lines(settings, chart, np.array(positions), names, remarks)

    speed = settings.cruise_kmh
    metres = 1000 * (speed * step_minutes / 60 if speed else settings.cell_km)
    if (drawn := sum(line.length for line in lines)) / metres > _OVERLAP * MAX_SECTORS:
        raise _too_large(drawn, metres)
    chains = chains_of(lines, chart.site_points, 1000 * settings.join_km, 1000 * settings.snap_km)
    length = sum(chain.length for chain in chains)
    if sum(max(chain.length / metres, 1) * sum(chain.ways) for chain in chains) > MAX_SECTORS:
        raise _too_large(length, metres)
    review = Review(lines, chains, chart, names.names, settings)
    review.refuse_if_apart()

    sectors = Sectors(chains, metres, len(sites))
    points = np.array([*(sector.middle for sector in sectors.all), *chart.site_points])
    network = Network(
        sectors.names(lines, names.names),
        points / (1000 * settings.cell_km),
        sectors.links,
        sectors.exits,
        sectors.approaches,
    )
    remarks.notes.append(
        f"airspace.corridors: {counted(len(lines), 'line')} "
        f"({sum(line.oneway for line in lines):,} one-way) over {length / 1000:,.1f} km make "
        f"{counted(network.count, 'sector')} of about {metres / 1000:.3g} km, with "
        f"{counted(sectors.junction_count, 'junction')}. "
        f"Flights cruise at {metres / 1000 * 60 / step_minutes:.4g} km/h."
    )
    remarks.warnings += review.warnings(network, metres)
    stated = ({lines[at].capacity for at in sector.lines} for sector in sectors.all)
    least = (min((n for n in each if n is not None), default=None) for each in stated)
    capacities = {at: capacity for at, capacity in enumerate(least) if capacity is not None}
    return Corridors(network, capacities, sectors.all, projection, chart.site_points)


def _too_large(length: float, sector: float) -> InputError:
    return InputError(
        f"airspace.corridors: {length / 1000:,.0f} km of lines, cut every {sector / 1000:.3g} km "
        f"and at each junction, are over the limit of {MAX_SECTORS:,} sectors. Use a part of the "
        "network, or raise step_minutes or, with no airspace.cruise_kmh, airspace.cell_km."
    )
