"""A corridor as it was drawn."""

from dataclasses import dataclass

import numpy as np

from planning.sky.projection import Points


@dataclass(frozen=True, eq=False)
class Line:
    """`points` are in metres on the map."""

    name: str
    points: Points
    oneway: bool = False
    capacity: int | None = None
    level: str = ""

    @property
    def length(self) -> float:
        return float(np.hypot(*np.diff(self.points, axis=0).T).sum())
