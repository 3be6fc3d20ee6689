"""Vertiports as a file describes them, before they are put on a grid."""

from dataclasses import dataclass
from typing import Literal

Frame = Literal["grid", "globe", "plane"]
"""What a position is: (row, col), (lat, lon) in degrees, or (x, y) in metres."""


@dataclass(frozen=True)
class Site:
    """Capacities are flights a step, which is a fraction for many an hourly capacity."""

    name: str
    position: tuple[float, float]
    hub: bool = False
    departure_capacity: float | None = None
    arrival_capacity: float | None = None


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
