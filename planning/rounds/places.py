"""The airspace as a planner sees it."""

import operator

from planning.sky.airspace import Airspace, Kind
from planning.sky.bitsets import members


class Places:
    """Numbered places, which are sectors and vertiports, and the moves between them."""

    def __init__(self, airspace: Airspace) -> None:
        self._airspace = airspace

    @property
    def places(self) -> list[int]:
        """Every sector and vertiport."""
        return self._airspace.resources

    def kind(self, place: int) -> Kind:
        """One of "vertiport", "terminal" and "enroute"."""
        return self._airspace.kind(self.slot(place))

    def name(self, place: int) -> str:
        return self._airspace.name(self.slot(place))

    def vertiport(self, name: str) -> int:
        """The place that has this name."""
        return self._airspace.vertiport(name)

    def moves(self, place: int) -> list[int]:
        """The places that a flight may go to next. It may also hold in a sector."""
        airspace, place = self._airspace, self.slot(place)
        ports = range(airspace.sector_count, airspace.first_arrival_slot)
        landings = [p for p in ports if airspace.before(p) >> place & 1]
        return sorted(members(airspace.after(place))) + landings

    def distance(self, one: int, other: int) -> float:
        """In a straight line, in units of `airspace.cell_km`."""
        return self._airspace.topology.distance(self.slot(one), self.slot(other))

    def capacity(self, place: int, step: int | None = None, *, arriving: bool = False) -> int:
        """The flights that fit at a step, or with no step those that fit with no restriction.

        At a vertiport these are departures, unless `arriving` is set.
        """
        return self._airspace.capacity(self.slot(place, arriving=arriving), step)

    def slot(self, place: int, *, arriving: bool = False) -> int:
        airspace, place = self._airspace, operator.index(place)
        if airspace.sector_count <= place < airspace.first_arrival_slot:
            return airspace.arrival_slot(place) if arriving else place
        if place < 0 or not airspace.sectors >> place & 1:
            raise ValueError(f"there is no place {place}. round.airspace.places lists them")
        return place
