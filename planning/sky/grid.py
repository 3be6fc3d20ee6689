"""An open grid, on which a flight may pass between any cells that touch."""

import math
from collections.abc import Sequence
from itertools import product

import numpy as np

from planning.errors import InputError
from planning.sky.airspace import Vertiport
from planning.sky.arrays import Floats, Ints, members_of_each
from planning.sky.bitsets import Bitset, bitset
from planning.sky.topology import Topology


class CellGrid(Topology):
    """The sector in a cell is `row * cols + col`. Only with `overflight` has a vertiport's one.

    `sites` has the vertiports' true positions in cells, if those are not their cells' centres.
    """

    def __init__(
        self,
        rows: int,
        cols: int,
        vertiports: Sequence[Vertiport],
        *,
        neighbours: int = 8,
        overflight: bool = False,
        sites: Floats | None = None,
    ) -> None:
        self.rows, self.cols, self.neighbours, self.overflight = rows, cols, neighbours, overflight
        for port in vertiports:
            if not (0 <= port.row < rows and 0 <= port.col < cols):
                raise InputError(
                    f"Vertiport {port.name!r} at row {port.row}, col {port.col} lies outside the "
                    f"{rows} × {cols} grid, counted from 0. "
                    "Move it, or raise airspace.rows and airspace.cols."
                )
        self._cells = (1 << rows * cols) - 1
        first_col = bitset(range(0, rows * cols, cols))
        self._has_west = self._cells & ~first_col
        self._has_east = self._cells & ~(first_col << (cols - 1))
        pads = [self.sector(port.row, port.col) for port in vertiports]
        sectors = self._cells if overflight else self._cells & ~bitset(pads)
        beside = [(1 << pad | self.ahead(1 << pad)) & sectors for pad in pads]
        down, across = np.divmod(np.array([*range(rows * cols), *pads]), cols)
        super().__init__(sectors, beside, beside, np.column_stack([across, -down]).astype(float))
        self.is_on_a_map = sites is not None
        self._sites = self.points[self.count :] if sites is None else sites
        # A staircase is up to 8.2% longer than the line that it follows, or 41% with no diagonals.
        self.stretch = (0.92 if neighbours == 8 else 0.7), 1.005

    def sector(self, row: int, col: int) -> int:
        return row * self.cols + col

    def cell(self, resource: int) -> tuple[int, int]:
        across, up = self.points[resource].tolist()
        return int(-up), int(across)

    def name(self, sector: int) -> str:
        return "r{}c{}".format(*self.cell(sector))

    def ahead(self, sectors: Bitset) -> Bitset:
        sideways = (sectors & self._has_east) << 1 | (sectors & self._has_west) >> 1
        band = sectors | sideways if self.neighbours == 8 else sectors
        return (sideways | band << self.cols | band >> self.cols) & self._cells

    behind = ahead

    def lengths(self, tails: Ints, heads: Ints) -> Floats:
        """A stay begins half a cell before the sector's centre."""
        apart = np.hypot(*(self.points[heads] - self.points[tails]).T).round(6)
        return np.asarray(apart + 0.5 * (tails >= self.count) - 0.5 * (heads >= self.count))

    def trip_length(self, origin: int, destination: int) -> float:
        return math.dist(self._sites[origin - self.count], self._sites[destination - self.count])

    def links(self) -> tuple[Ints, Ints]:
        sectors = members_of_each([self.sectors], self.count)[1]
        row, col = np.divmod(sectors, self.cols)
        tails, heads = [], []
        for down, across in product((-1, 0, 1), repeat=2):
            if 0 < abs(down) + abs(across) <= self.neighbours // 4:
                rows, cols = row + down, col + across
                head = rows * self.cols + cols
                exists = (cols >= 0) & (cols < self.cols) & np.isin(head, sectors)
                tails.append(sectors[exists])
                heads.append(head[exists])
        return np.concatenate(tails), np.concatenate(heads)
