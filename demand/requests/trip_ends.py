"""The vertiports at the two ends of a request, by name or as the nearest to a position."""

from collections.abc import Callable
from functools import cache
from statistics import median

import numpy as np

from demand.places.layout import Layout
from demand.places.positions import END_ROLES, Position, degrees_reader
from demand.tables.rows import Row
from demand.tables.table import Table

_ENDS = ("origin", "destination")
_FAR_KM = 20


class TripEnds:
    """Names are used if the table has them, unless `columns` asks for the coordinates."""

    def __init__(self, table: Table, layout: Layout) -> None:
        self._table, self._layout = table, layout
        self._snapped_km: list[float] = []
        asked = any(table.source.keys.columns.get(role) for role in END_ROLES)
        if asked or (table.has(*END_ROLES) and not table.has(*_ENDS)):
            table.use(*END_ROLES)
            self._origin, self._destination = map(self._by_position, _ENDS)
        else:
            table.use(*_ENDS)
            self._origin, self._destination = map(self._by_name, _ENDS)

    def read(self, row: Row) -> tuple[int, int]:
        """The two resources."""
        resource = self._layout.resource
        return resource(self._origin(row)), resource(self._destination(row))

    def remark(self) -> None:
        if not self._snapped_km:
            return
        self._table.source.note(
            f"each end is moved to its nearest vertiport: by {median(self._snapped_km):.1f} km at "
            f"the median, and {max(self._snapped_km):.1f} km at most."
        )
        if far := sum(km > _FAR_KM for km in self._snapped_km):
            self._table.source.warn(
                f"{far:,} of its trips' ends lie over {_FAR_KM} km from any vertiport. Check that "
                "latitude and longitude are not swapped or 0, or leave them out with demand.where."
            )

    def _by_name(self, end: str) -> Callable[[Row], int]:
        index = cache(self._layout.index)
        return lambda row: row.read(end, index)

    def _by_position(self, end: str) -> Callable[[Row], int]:
        grid = self._layout.grid
        if grid is None or grid.projection is None:
            raise self._table.source.error(
                "its trips are given by coordinates, but the vertiports have no latitude and "
                "longitude. Set airspace.vertiports to a file that has them."
            )
        position = degrees_reader(self._table, f"{end}_lat", f"{end}_lon")
        to_map = grid.projection.to_map

        @cache
        def nearest(place: Position) -> tuple[int, float]:
            metres = np.hypot(*(grid.site_points - to_map([place])).T)
            return int(metres.argmin()), float(metres.min()) / 1000

        def snap(row: Row) -> int:
            index, km = nearest(position(row))
            self._snapped_km.append(km)
            return index

        return snap
