"""The grid, its vertiports, and the capacity of each over time."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Literal

import numpy as np

from planning.errors import InputError, suggestion
from planning.sky.arrays import Floats, Ints, Mask, members_of_each
from planning.sky.bitsets import Bitset, bitset, members

FOREVER = 2**40

Kind = Literal["vertiport", "terminal", "enroute"]


@dataclass(frozen=True)
class Vertiport:
    """A place to take off and land. Capacities are per step.

    A rate is a mean capacity that is not whole, such as 2 an hour. Each step then gets its
    `share_of` the rate, and the capacity is the most that any step gets.
    """

    name: str
    row: int
    col: int
    departure_capacity: int = 12
    arrival_capacity: int = 12
    hub: bool = False
    departure_rate: float | None = None
    arrival_rate: float | None = None


def share_of(rate: float, step: int) -> int:
    """Whole numbers that keep to a rate over any stretch of steps, starting at step 0."""
    return math.ceil((step + 1) * rate - 1e-9) - math.ceil(step * rate - 1e-9)


@dataclass(frozen=True)
class Restriction:
    """A cap on one resource's capacity, both end steps included. The lowest cap in force holds."""

    resource: int
    first_step: int = -FOREVER
    last_step: int = FOREVER
    capacity: int = 0


@dataclass(frozen=True)
class _Period:
    """A stretch of time in which no restriction starts or ends."""

    capacity: list[int]
    open: Bitset
    ever_open: Bitset


@dataclass(frozen=True)
class Moves:
    """The moves into slot s are the `counts[s]` that follow `starts[s]`."""

    starts: Ints
    counts: Ints
    tails: Ints
    distances: Floats

    @classmethod
    def of(cls, tails: Ints, heads: Ints, distances: Floats, slot_count: int) -> "Moves":
        order, counts = heads.argsort(kind="stable"), np.bincount(heads, minlength=slot_count)
        return cls(counts.cumsum() - counts, counts, tails[order], distances[order])


class Airspace:
    """Resources and their capacities, C(r,t).

    The sector in a cell is resource `row * cols + col`, and vertiports follow the last cell.
    Capacity is counted per *slot*. A resource's own number is its slot, except that arrivals
    have slots of their own, after the last vertiport.
    """

    def __init__(
        self,
        rows: int,
        cols: int,
        vertiports: Sequence[Vertiport],
        *,
        neighbours: int = 8,
        terminal_capacity: int = 3,
        enroute_capacity: int = 1,
        overflight: bool = False,
        restrictions: Sequence[Restriction] = (),
    ) -> None:
        self.rows, self.cols, self.neighbours = rows, cols, neighbours
        self.vertiports = tuple(vertiports)
        self.restrictions = tuple(restrictions)
        self.overflight = overflight
        self.cell_count = rows * cols
        self.sector_count = self.cell_count
        self.slot_count = self.cell_count + 2 * len(self.vertiports)
        self._check_layout()

        self._grid = (1 << self.cell_count) - 1
        first_col = bitset(range(0, self.cell_count, cols))
        self._has_west = self._grid & ~first_col
        self._has_east = self._grid & ~(first_col << (cols - 1))
        pads = [1 << self.sector(port.row, port.col) for port in self.vertiports]
        self.sectors: Bitset = self._grid
        self.terminal: Bitset = 0
        for pad in pads:
            self.terminal |= pad | self.around(pad)
            if not overflight:
                self.sectors &= ~pad
        self.terminal &= self.sectors
        self.enroute: Bitset = self.sectors & ~self.terminal
        self._approaches = [(pad | self.around(pad)) & self.sectors for pad in pads]
        self._by_name = {port.name: self.cell_count + i for i, port in enumerate(self.vertiports)}

        self._base_capacity = [
            terminal_capacity * (self.terminal >> cell & 1)
            + enroute_capacity * (self.enroute >> cell & 1)
            for cell in range(self.cell_count)
        ]
        self._base_capacity += [port.departure_capacity for port in self.vertiports]
        self._base_capacity += [port.arrival_capacity for port in self.vertiports]
        rates = [port.departure_rate for port in self.vertiports]
        rates += [port.arrival_rate for port in self.vertiports]
        self.rates = {slot: rate for slot, rate in enumerate(rates, self.cell_count) if rate}
        self.unrestricted_slots = _with_room(self._base_capacity)
        self._changes = sorted(
            {step for cap in self.restrictions for step in (cap.first_step, cap.last_step + 1)}
        )
        self._ways_into: dict[int, list[tuple[int, int]]] = {}
        self._periods: dict[int, _Period] = {}

    def _check_layout(self) -> None:
        if self.neighbours not in (4, 8):
            raise InputError(f"neighbours is {self.neighbours!r}. Use 4 or 8.")
        names: set[str] = set()
        for port in self.vertiports:
            if not (0 <= port.row < self.rows and 0 <= port.col < self.cols):
                raise InputError(
                    f"Vertiport {port.name!r} at row {port.row}, col {port.col} lies outside the "
                    f"{self.rows} × {self.cols} grid, counted from 0. "
                    "Move it, or raise airspace.rows and airspace.cols."
                )
            if port.name in names:
                raise InputError(f"Two vertiports are named {port.name!r}. Rename one.")
            names.add(port.name)

    def sector(self, row: int, col: int) -> int:
        return row * self.cols + col

    def vertiport(self, name: str) -> int:
        """The resource of the vertiport with this name."""
        if name not in self._by_name:
            raise InputError(f"No vertiport is named {name!r}. {suggestion(name, self._by_name)}")
        return self._by_name[name]

    @property
    def resources(self) -> list[int]:
        sectors = [cell for cell in range(self.cell_count) if self.sectors >> cell & 1]
        return sectors + list(self._by_name.values())

    def kind(self, resource: int) -> Kind:
        if resource >= self.cell_count:
            return "vertiport"
        return "terminal" if self.terminal >> resource & 1 else "enroute"

    def name(self, resource: int) -> str:
        if resource >= self.cell_count:
            return self.vertiports[resource - self.cell_count].name
        return "r{}c{}".format(*self.position(resource))

    def position(self, resource: int) -> tuple[int, int]:
        """The row and column of a resource's cell."""
        if resource < self.cell_count:
            return divmod(resource, self.cols)
        port = self.vertiports[resource - self.cell_count]
        return port.row, port.col

    def distance(self, one: int, other: int) -> float:
        """Between the centres of two resources' cells, in cell widths."""
        return math.dist(self.position(one), self.position(other))

    def around(self, cells: Bitset) -> Bitset:
        """Every cell that neighbours one of these."""
        sideways = (cells & self._has_east) << 1 | (cells & self._has_west) >> 1
        band = cells | sideways if self.neighbours == 8 else cells
        return (sideways | band << self.cols | band >> self.cols) & self._grid

    def beside(self, cells: Bitset) -> Bitset:
        """Every cell that shares an edge with one of these."""
        sideways = (cells & self._has_east) << 1 | (cells & self._has_west) >> 1
        return (sideways | cells << self.cols | cells >> self.cols) & self._grid

    def cornerwise(self, cells: Bitset) -> Bitset:
        """Every cell that shares only a corner with one of these."""
        sideways = (cells & self._has_east) << 1 | (cells & self._has_west) >> 1
        return (sideways << self.cols | sideways >> self.cols) & self._grid

    def adjacent_sectors(self, resource: int) -> Bitset:
        if resource >= self.cell_count:
            return self._approaches[resource - self.cell_count]
        return self.around(1 << resource) & self.sectors

    @cached_property
    def moves_into(self) -> Moves:
        row, col = np.divmod(np.arange(self.cell_count), self.cols)
        found = []
        for down, across in product((-1, 0, 1), repeat=2):
            if 0 < abs(down) + abs(across) <= self.neighbours // 4:
                rows, cols = row + down, col + across
                inside = (rows >= 0) & (rows < self.rows) & (cols >= 0) & (cols < self.cols)
                tails = inside.nonzero()[0]
                lengths = np.full(len(tails), math.hypot(down, across))
                found.append((tails, tails + down * self.cols + across, lengths))
        for port in self._by_name.values():
            sectors = np.array(list(members(self.adjacent_sectors(port))), dtype=np.intp)
            lengths = np.array([self.distance(port, sector) for sector in sectors.tolist()])
            found.append((np.full_like(sectors, port), sectors, lengths))
            found.append((sectors, np.full_like(sectors, self.arrival_slot(port)), lengths))
        tails, heads, lengths = map(np.concatenate, zip(*found, strict=True))
        return Moves.of(tails, heads, lengths, self.slot_count)

    def ways_into(self, slot: int) -> list[tuple[int, int]]:
        """Each slot that leads into this one, with the distance in millionths."""
        if slot not in self._ways_into:
            moves = self.moves_into
            some = slice(moves.starts[slot], moves.starts[slot] + moves.counts[slot])
            distances = (moves.distances[some] * 1e6).round().astype(int)
            self._ways_into[slot] = list(
                zip(moves.tails[some].tolist(), distances.tolist(), strict=True)
            )
        return self._ways_into[slot]

    @cached_property
    def points(self) -> Floats:
        """Where each slot lies, in cell widths."""
        ports = [(port.row, port.col) for port in self.vertiports]
        cells = np.column_stack(np.divmod(np.arange(self.cell_count), self.cols))
        return np.concatenate([cells, ports, ports], dtype=float)

    @cached_property
    def is_enroute(self) -> Mask:
        """For each slot."""
        found = np.zeros(self.slot_count, dtype=bool)
        found[members_of_each([self.enroute], self.slot_count)[1]] = True
        return found

    def sectors_beside(self, slot: int) -> Bitset:
        """Where a vertiport's departures go, or where its arrivals come from."""
        return self.adjacent_sectors(self.resource_of(slot))

    def resource_of(self, slot: int) -> int:
        return slot - len(self.vertiports) * (slot >= self.arrival_slot(self.sector_count))

    def arrival_slot(self, vertiport: int) -> int:
        return vertiport + len(self.vertiports)

    def capacities(self, step: int | None = None) -> Sequence[int]:
        """C(r,t) for every slot, or the capacities before any restriction if no step is given."""
        if step is None:
            return self._base_capacity
        capacity = self._period(step).capacity
        if self.rates:
            capacity = capacity.copy()
            for slot, rate in self.rates.items():
                capacity[slot] = min(capacity[slot], share_of(rate, step))
        return capacity

    def capacity(self, slot: int, step: int | None = None) -> int:
        return self.capacities(step)[slot]

    def open_slots(self, step: int) -> Bitset:
        """The slots with any capacity at this step."""
        idle = (slot for slot, rate in self.rates.items() if not share_of(rate, step))
        return self._period(step).open & ~bitset(idle) if self.rates else self._period(step).open

    def ever_open_slots(self, step: int) -> Bitset:
        """The slots that are not closed for good from this step on."""
        return self._period(step).ever_open

    def next_change(self, step: int) -> int:
        """The first later step at which a restriction starts or lifts."""
        index = bisect_right(self._changes, step)
        return self._changes[index] if index < len(self._changes) else FOREVER

    def _period(self, step: int) -> _Period:
        index = bisect_right(self._changes, step)
        if index not in self._periods:
            capacity = self._base_capacity.copy()
            for cap in self.restrictions:
                if cap.first_step <= step <= cap.last_step:
                    for slot in self.slots(cap.resource):
                        capacity[slot] = min(capacity[slot], cap.capacity)
            self._periods[index] = _Period(
                capacity,
                open=_with_room(capacity),
                ever_open=self.unrestricted_slots & ~self._closed_for_good(step),
            )
        return self._periods[index]

    def _closed_for_good(self, step: int) -> Bitset:
        closed_until: dict[int, int] = {}
        for cap in sorted(self.restrictions, key=lambda cap: cap.first_step):
            reached = closed_until.get(cap.resource, step - 1)
            if cap.capacity == 0 and cap.first_step <= reached + 1:
                closed_until[cap.resource] = max(reached, cap.last_step)
        closed = (resource for resource, last in closed_until.items() if last >= FOREVER)
        return bitset(slot for resource in closed for slot in self.slots(resource))

    def slots(self, resource: int) -> tuple[int, ...]:
        is_sector = resource < self.cell_count
        return (resource,) if is_sector else (resource, self.arrival_slot(resource))


def _with_room(capacity: Sequence[int]) -> Bitset:
    return int("".join("1" if room > 0 else "0" for room in reversed(capacity)), 2)
