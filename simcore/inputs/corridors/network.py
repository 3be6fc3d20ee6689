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
from planning.sky.projection import Points
from simcore.inputs.corridors.checks import NetworkChecks
from simcore.inputs.corridors.files import read_lines
from simcore.inputs.messages import Messages, counted
from simcore.inputs.positions.site_map import SiteMap
from simcore.inputs.sites.names import Names
from simcore.scenario.input_keys import AirspaceSettings

# Lines may run along each other, so only far more of them than fit are refused unseen.
_OVERLAP = 10


@dataclass(frozen=True)
class Corridors:
    """`capacities` has those of the sectors whose corridors state one."""

    network: Network
    capacities: dict[int, int]
    sectors: Sequence[Sector]

    def middles(self) -> Points:
        return np.array([sector.middle for sector in self.sectors])

    def shapes(self) -> Any:
        return np.array([shapely.MultiLineString(sector.stretches) for sector in self.sectors])


def load_corridors(
    site_map: SiteMap,
    names: Names,
    settings: AirspaceSettings,
    messages: Messages,
    step_minutes: float,
) -> Corridors:
    lines = read_lines(settings, site_map, names, messages)

    speed = settings.cruise_kmh
    metres = 1000 * (speed * step_minutes / 60 if speed else settings.cell_km)
    if (drawn := sum(line.length for line in lines)) / metres > _OVERLAP * MAX_SECTORS:
        raise _too_large(drawn, metres)
    chains = chains_of(lines, site_map.points, 1000 * settings.join_km, 1000 * settings.snap_km)
    length = sum(chain.length for chain in chains)
    if sum(max(chain.length / metres, 1) * sum(chain.ways) for chain in chains) > MAX_SECTORS:
        raise _too_large(length, metres)
    checks = NetworkChecks(lines, chains, site_map, names.names, settings)
    checks.refuse_if_apart()

    sectors = Sectors(chains, metres, len(names.names))
    points = np.array([*(sector.middle for sector in sectors.all), *site_map.points])
    network = Network(
        sectors.names(lines, names.names),
        points / (1000 * settings.cell_km),
        sectors.links,
        sectors.exits,
        sectors.approaches,
        sectors.turns,
        np.array([sector.metres for sector in sectors.all]) / (1000 * settings.cell_km),
        checks.metres / (1000 * settings.cell_km),
    )
    messages.notes.append(
        f"airspace.corridors: {counted(len(lines), 'line')} "
        f"({sum(line.oneway for line in lines):,} one-way) over {length / 1000:,.1f} km make "
        f"{counted(network.count, 'sector')} of about {metres / 1000:.3g} km, with "
        f"{counted(sectors.junction_count, 'junction')}."
    )
    messages.warnings += checks.warnings(network, metres)
    stated = ({lines[at].capacity for at in sector.lines} for sector in sectors.all)
    least = (min((n for n in each if n is not None), default=None) for each in stated)
    capacities = {at: capacity for at, capacity in enumerate(least) if capacity is not None}
    return Corridors(network, capacities, sectors.all)


def _too_large(length: float, sector: float) -> InputError:
    return InputError(
        f"airspace.corridors: {length / 1000:,.0f} km of lines, cut every {sector / 1000:.3g} km "
        f"and at each junction, are over the limit of {MAX_SECTORS:,} sectors. Use a part of the "
        "network, or raise step_minutes or, with no airspace.cruise_kmh, airspace.cell_km."
    )
