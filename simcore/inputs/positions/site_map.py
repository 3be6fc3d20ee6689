"""The flat map around the vertiports, on which cells, corridors and trips' ends are placed."""

from collections.abc import Sequence

import numpy as np
import shapely

from planning.sky.arrays import Floats, Ints
from planning.sky.projection import Points, Projection
from simcore.inputs.positions.columns import Frame
from simcore.inputs.values import BadValue

# GeoJSON's lines are straight in degrees, and so bend on the map. Pieces this short hardly do.
_STRAIGHT_DEGREES = 0.05
_FAR_METRES = 500_000
_DISTANCES_AT_ONCE = 1_000_000


class SiteMap:
    """A position is a latitude and longitude or, with no `projection`, x and y in metres.

    A point is in metres on the map. `positions` and `points` are those of the vertiports.
    """

    def __init__(self, positions: Sequence[tuple[float, float]], *, on_globe: bool) -> None:
        self.projection = Projection(positions) if on_globe else None
        self.positions: Points = np.array(positions, dtype=float)
        self.points = self.to_map(self.positions)

    @property
    def frame(self) -> Frame:
        return "globe" if self.projection else "plane"

    def to_map(self, positions: Points) -> Points:
        return self.projection.to_map(positions) if self.projection else positions

    def draw(self, positions: Points) -> Points:
        """The line through these positions, on the map."""
        if not np.ptp(positions, axis=0).any():
            raise BadValue("is a single point. Give a line through two different places or more")
        if self._is_far(positions):
            hint = "Check them" if self._is_far(positions[:, ::-1]) else "Are they swapped?"
            raise BadValue(
                f"has coordinates over {_FAR_METRES // 1000} km beyond the vertiports. {hint}"
            )
        if not self.projection:
            return positions
        unbroken = np.column_stack([positions[:, 0], np.unwrap(positions[:, 1], period=360)])
        pieces = shapely.segmentize(shapely.linestrings(unbroken), _STRAIGHT_DEGREES)
        return self.projection.to_map(shapely.get_coordinates(pieces))

    def place(self, point: Points) -> str:
        if not self.projection:
            return "x {:g} km, y {:g} km".format(*(point / 1000).round(3) + 0)
        return "lat {:.4f}, lon {:.4f}".format(*self.projection.to_globe(point[np.newaxis])[0])

    def _is_far(self, positions: Points) -> bool:
        points = self.to_map(positions)
        least, most = self.points.min(axis=0), self.points.max(axis=0)
        return not ((least - _FAR_METRES <= points) & (points <= most + _FAR_METRES)).all()


def nearest_of(places: Points, points: Points) -> tuple[Ints, Floats]:
    """The index of the place that is nearest to each point, and its distance."""
    batches = np.array_split(points, len(points) * len(places) // _DISTANCES_AT_ONCE + 1)
    nearest = np.concatenate(
        [np.hypot(*(each[:, np.newaxis] - places).T).argmin(axis=0) for each in batches]
    )
    return nearest, np.hypot(*(points - places[nearest]).T)
