"""What in a network may not be as its author meant."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from planning.corridors.graph import Chain, Line, Node, chains_of
from planning.errors import InputError
from planning.sky.arrays import Floats, Ints
from planning.sky.network import Network
from simcore.inputs.messages import counted, some
from simcore.inputs.positions.site_map import SiteMap
from simcore.scenario.input_keys import AirspaceSettings

_NAMED = 20
_ORIGINS_AT_ONCE = 100
# A trip's time is worth a warning when it is out by both this many steps and this share.
_STEPS_OUT, _SHARE_OUT = 2, 0.15
_DISTANCES = {
    "join_km": "takes crossings, ends or lines that are sectors away to be at a vertiport",
    "snap_km": "merges lines or bends that are sectors apart",
}


@dataclass(frozen=True)
class NetworkChecks:
    lines: Sequence[Line]
    chains: Sequence[Chain]
    site_map: SiteMap
    vertiports: Sequence[str]
    settings: AirspaceSettings

    def refuse_if_apart(self) -> None:
        if not any(node.vertiports for chain in self.chains for node in chain.ends):
            raise InputError(
                "airspace.corridors: no line leads away from a vertiport, or from within "
                f"airspace.join_km = {self.settings.join_km:g} of one. {self.lines[0].name!r} "
                f"starts at {self.site_map.place(self.lines[0].points[0])}, and "
                f"{self.vertiports[0]!r} is at {self.site_map.place(self.site_map.points[0])}. "
                "Check the units, and that the coordinates are not swapped, or change join_km."
            )

    def warnings(self, network: Network, sector_metres: float) -> list[str]:
        steps = self._steps(network)
        found = [*self._loose_ends(), *self._lost_lines(), *self._cut_off(network, steps)]
        found += [*self._mistimed(steps, sector_metres), *self._swallowed(sector_metres)]
        return [f"airspace.corridors: {warning}" for warning in found]

    def _loose_ends(self) -> Iterator[str]:
        loose = [
            f"{self.lines[min(leg.lines)].name!r} at {self.site_map.place(node.point)}"
            for chain in self.chains
            for node, leg in zip(chain.ends, (chain.legs[0], chain.legs[-1]), strict=True)
            if not (node.is_junction or node.vertiports)
        ]
        if loose:
            yield (
                f"{counted(len(loose), 'loose end')}, with no vertiport within airspace.join_km = "
                f"{self.settings.join_km:g} and no line within airspace.snap_km = "
                f"{self.settings.snap_km:g}: {some(loose, _NAMED)}."
            )

    def _lost_lines(self) -> Iterator[str]:
        kept = {self.lines[at].name for c in self.chains for leg in c.legs for at in leg.lines}
        if lost := sorted({line.name for line in self.lines} - kept):
            yield (
                f"no sector is on {some(list(map(repr, lost)))}: all of it lies within "
                "airspace.join_km of one vertiport, or within airspace.snap_km of one point."
            )

    def _cut_off(self, network: Network, steps: Floats) -> Iterator[str]:
        names = [repr(name) for name in self.vertiports]
        joined = np.array(list(map(bool, map(int.__or__, network.exits, network.approaches))))
        if apart := [names[at] for at in np.flatnonzero(~joined)]:
            yield (
                f"no line comes within airspace.join_km = {self.settings.join_km:g} of "
                f"{some(apart, _NAMED)}. Flights to or from an unreachable vertiport are rejected."
            )
        barred = np.isinf(steps) & joined & joined[:, np.newaxis] & ~np.eye(len(names), dtype=bool)
        if barred.any():
            ways = [
                f"from {names[at]} to {some([names[to] for to in np.flatnonzero(barred[at])], 3)}"
                for at in np.argsort(-barred.sum(axis=1), kind="stable")[:5]
                if barred[at].any()
            ]
            yield (
                f"no route leads {'; '.join(ways)}. Flights are rejected on "
                f"{counted(int(barred.sum()), 'such unreachable pair')}. Check oneway and level."
            )

    def _mistimed(self, steps: Floats, sector_metres: float) -> Iterator[str]:
        exact = self.metres / sector_metres
        np.fill_diagonal(exact, np.inf)
        known = np.isfinite(exact) & np.isfinite(steps) & (exact > 0)
        exact, flown = np.where(known, exact, 0), np.where(known, steps, 0)
        excess = abs(flown - exact) - np.maximum(_STEPS_OUT, _SHARE_OUT * exact)
        if excess.max() > 0:
            worst = np.unravel_index(excess.argmax(), excess.shape)
            origin, destination = (self.vertiports[int(at)] for at in worst)
            yield (
                f"junctions or vertiports lie too close for sectors of {sector_metres / 1000:.3g} "
                f"km. From {origin!r} to {destination!r} takes {flown[worst]:.0f} sectors, but is "
                f"{exact[worst]:.1f} long. Shorten step_minutes, or with no cruise_kmh, cell_km."
            )

    def _swallowed(self, sector_metres: float) -> Iterator[str]:
        """The default distances suit sectors of kilometres. See if a shorter one would matter."""
        given = {key: 1000 * getattr(self.settings, key) for key in _DISTANCES}
        for key, swallows in _DISTANCES.items():
            if given[key] <= sector_metres or self.settings.changed(key):
                continue
            finer = given | {key: sector_metres / 2}
            with suppress(InputError):  # Too many points to tell apart.
                chains = chains_of(self.lines, self.site_map.points, *finer.values())
                if _outline(chains, sector_metres) == _outline(self.chains, sector_metres):
                    continue
            yield (
                f"airspace.{key} = {given[key] / 1000:g} is longer than a sector of "
                f"{sector_metres / 1000:.3g} km, and {swallows}. To keep the network as it was "
                f"drawn, set airspace.{key} = {sector_metres / 2000:.3g}, and close any gaps "
                "that are longer."
            )

    def _steps(self, network: Network) -> Floats:
        """The fewest sectors from each vertiport to each."""
        moves, count = network.moves_into, len(self.vertiports)
        heads = np.arange(len(moves.counts)).repeat(moves.counts)
        graph = csr_array((np.ones(len(heads)), (moves.tails, heads)), (len(moves.counts),) * 2)
        origins = np.arange(count) + network.count
        return _shortest(graph, origins, origins + count) - 1

    @cached_property
    def metres(self) -> Floats:
        """The shortest way from each vertiport to each, along the lines as they were drawn."""
        count, numbers = len(self.vertiports), dict[Node, int]()
        lengths: dict[tuple[int, int], float] = {}
        for chain in sorted(self.chains, key=lambda chain: -chain.length):
            one, other = (numbers.setdefault(node, count + len(numbers)) for node in chain.ends)
            for move, is_open in zip(((one, other), (other, one)), chain.ways, strict=True):
                if is_open:
                    lengths[move] = chain.length
        places = np.arange(count)
        for node, number in numbers.items():
            places[node.vertiports] = number
        moves = tuple(np.array(list(lengths)).T)
        graph = csr_array((list(lengths.values()), moves), (count + len(numbers),) * 2)
        return _shortest(graph, places, places)


def _outline(chains: Sequence[Chain], sector_metres: float) -> list[tuple[list[list[int]], int]]:
    """Each chain's vertiports, and its length in sectors."""
    return sorted(
        (sorted(node.vertiports for node in chain.ends), round(chain.length / sector_metres))
        for chain in chains
    )


def _shortest(graph: csr_array, origins: Ints, destinations: Ints) -> Floats:
    parts = np.array_split(origins, len(origins) // _ORIGINS_AT_ONCE + 1)
    return np.concatenate([dijkstra(graph, indices=part)[:, destinations] for part in parts])
