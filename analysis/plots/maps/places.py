"""Where each place is drawn, and in what shape. Only this knows a grid from corridors."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
import polars as pl

_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))
SQUARE = np.array([(-0.5, -0.5), (0.5, -0.5), (0.5, 0.5), (-0.5, 0.5)])
_MEDIAN = 0.15  # The part of a track's width that is left clear, beside its corridor's middle.
_IS_VERTIPORT = pl.col("kind") == "vertiport"


def scale_km(km_across: float) -> float:
    """A round length for a scale bar, of up to a quarter of the map's width."""
    power = 10.0 ** math.floor(math.log10(km_across / 4))
    return max(each * power for each in (1, 2, 5) if each == 1 or each * power <= km_across / 4)


@dataclass(frozen=True, eq=False)
class Places:
    """`table` is `resources` with an `x` and a `y`: col and row on a grid, and otherwise km.

    A sector's shape is one or more quadrilaterals. `corners` has them all, and `owners` their
    sectors. `extent` is the west, east, south and north edges. `unit` is the size of a cell, or
    what suits a marker among corridors.
    """

    table: pl.DataFrame
    owners: np.ndarray
    corners: np.ndarray
    extent: tuple[float, float, float, float]
    unit: float
    is_grid: bool

    @classmethod
    def of(cls, resources: pl.DataFrame, links: pl.DataFrame | None = None) -> Self:
        if resources["row"].has_nulls():
            return cls._of_corridors(resources.sort("resource"), links)
        table = resources.with_columns(x=pl.col("col") * 1.0, y=pl.col("row") * 1.0)
        sectors = table.filter(~_IS_VERTIPORT)
        squares = sectors["x", "y"].to_numpy()[:, None] + SQUARE
        east, south = table.select(pl.col("x", "y").max() + 0.5).row(0)
        extent = (-0.5, east, south, -0.5)
        return cls(table, sectors["resource"].to_numpy(), squares, extent, 1, is_grid=True)

    @classmethod
    def _of_corridors(cls, resources: pl.DataFrame, links: pl.DataFrame | None) -> Self:
        """Traffic keeps to the right, so that both tracks of a corridor show."""
        numbers, middles = resources["resource"].to_numpy(), resources["x_km", "y_km"].to_numpy()
        is_sector = (resources["kind"] != "vertiport").to_numpy()
        moves = np.empty((0, 2), int) if links is None else links["resource", "next"].to_numpy()
        ends = np.searchsorted(numbers, moves)
        along = middles[ends[:, 1]] - middles[ends[:, 0]]
        lengths = np.hypot(*along.T)
        ends, along, lengths = (each[lengths > 1e-9] for each in (ends, along, lengths))
        span = float(np.ptp(middles, axis=0).max()) or 1.0
        # The denser the network, the narrower its tracks.
        width = span * min(max(0.15 * span / (lengths.sum() or span), 1 / 250), 1 / 60)
        right = width * along[:, ::-1] * (1, -1) / lengths[:, None]

        # A sector reaches halfway to the next, or all the way to a vertiport.
        here, there = np.concatenate([ends, ends[:, ::-1]]).T
        kept = is_sector[here]
        here, there, right = here[kept], there[kept], np.concatenate([right, right])[kept]
        reach = np.where(is_sector[there], 0.5, 1)[:, None] * (middles[there] - middles[here])
        gap = _MEDIAN * right
        corners = middles[here, None] + np.stack([gap, reach + gap, reach + right, right], axis=1)
        # All must wind one way, or a browser leaves a hole where two overlap.
        is_inbound = (np.arange(len(kept)) >= len(ends))[kept]
        corners[is_inbound] = corners[is_inbound, ::-1]
        shift = np.zeros_like(middles)
        np.add.at(shift, here, (gap + right) / 2)
        pieces = np.bincount(here, minlength=len(numbers))
        x, y = (middles + shift / np.maximum(pieces, 1)[:, None]).T
        table = resources.with_columns(x=x, y=y)

        # With no links to follow, a sector is a square, beside any other that has its middle.
        lone = pl.Series(is_sector & (pieces == 0))
        beside = (pl.int_range(pl.len()) - (pl.len() - 1) / 2).over("x", "y", "lone") * width
        table = table.with_columns(lone=lone).with_columns(pl.col("x") + beside * pl.col("lone"))
        squares = table.filter("lone")["x", "y"].to_numpy()[:, None] + width * SQUARE
        owners = np.concatenate([numbers[here], numbers[lone.to_numpy()]])
        margin = 0.07 * span
        (west, south), (east, north) = middles.min(axis=0) - margin, middles.max(axis=0) + margin
        extent = (float(west), float(east), float(south), float(north))
        shapes = np.concatenate([corners, squares])
        return cls(table.drop("lone"), owners, shapes, extent, 3 * width, is_grid=False)

    @property
    def size(self) -> tuple[float, float]:
        """The width and the height, in units."""
        west, east, south, north = self.extent
        return (east - west) / self.unit, abs(north - south) / self.unit

    def km_across(self, cell_km: float | None) -> float | None:
        """The map's width. That of a grid needs `cell_km`, unless its table has `x_km`."""
        west, east, _, _ = self.extent
        if not self.is_grid:
            return east - west
        if cell_km is None and "x_km" in self.table:
            cell_km = self.table.select(
                (pl.col("x_km") / pl.col("x")).filter(pl.col("x") > 0).max()
            ).item()
        return cell_km and cell_km * (east - west)

    def from_km(self, points: np.ndarray) -> np.ndarray:
        """From the `x_km` and `y_km` of `resources` to `x` and `y`."""
        if not self.is_grid:
            return points
        return np.asarray(points * (1, -1) * self.size[0] / (self.km_across(None) or 1))

    @property
    def vertiports(self) -> pl.DataFrame:
        """Those that share a spot are spread out around it."""
        place, sharing = pl.int_range(pl.len()).over("x", "y"), pl.len().over("x", "y")
        radius = pl.when(sharing > 1).then(0.42 * ((place + 0.5) / sharing).sqrt()).otherwise(0)
        return self.table.filter(_IS_VERTIPORT).with_columns(
            pl.col("hub").fill_null(False),
            x=pl.col("x") + self.unit * radius * (place * _GOLDEN_ANGLE).cos(),
            y=pl.col("y") + self.unit * radius * (place * _GOLDEN_ANGLE).sin(),
        )

    def shapes(self, sectors: pl.Series) -> tuple[list[int], np.ndarray]:
        """The `owners` and `corners` of these sectors alone."""
        chosen = np.isin(self.owners, sectors.to_numpy())
        return self.owners[chosen].tolist(), self.corners[chosen]
