"""Between latitude and longitude and a flat map, in metres east and north."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

Points = NDArray[np.float64]
"""One point to a row."""

# Boxes of (south, north, west, east) with no city in them, where cities land when swapped.
_EMPTY_REGIONS = (
    (-90, -56, -180, 180),  # Antarctica: eastern North America, the Andes
    (72, 90, -180, 180),  # the Arctic: India
    (-56, -15, -38, 10),  # the South Atlantic: Brazil
    (-4, 9, 51, 72),  # the Indian Ocean: Britain, the Low Countries
    (-10, 3, 46, 51),  # the Indian Ocean: France
)


class Projection:
    """Azimuthal equidistant about the sites' middle: true to 0.1% within 500 km of it."""

    def __init__(self, positions: Sequence[tuple[float, float]]) -> None:
        from pyproj import Proj  # It takes over 10 MB, and sites given as cells never need it.

        lats, lons = np.array(positions).T
        # Measured from one site, longitudes stay together across the date line.
        east = (lons - lons.min() + 180) % 360 - 180
        self.lat = float(lats.min() + lats.max()) / 2
        self.lon = float(lons.min() + (east.min() + east.max()) / 2 + 180) % 360 - 180
        self._proj = Proj(proj="aeqd", lat_0=self.lat, lon_0=self.lon, ellps="WGS84")

    def to_map(self, positions: ArrayLike) -> Points:
        lats, lons = np.asarray(positions, dtype=float).T
        return np.column_stack(self._proj(lons.tolist(), lats.tolist()))

    def to_globe(self, points: Points) -> Points:
        lons, lats = self._proj(points[:, 0].tolist(), points[:, 1].tolist(), inverse=True)
        return np.column_stack((lats, lons))

    @property
    def looks_swapped(self) -> bool:
        return abs(self.lon) <= 90 and any(
            south <= self.lat <= north and west <= self.lon <= east
            for south, north, west, east in _EMPTY_REGIONS
        )

    def __str__(self) -> str:
        north, east = "NS"[self.lat < 0], "EW"[self.lon < 0]
        return f"{abs(self.lat):.2f}°{north} {abs(self.lon):.2f}°{east}"
