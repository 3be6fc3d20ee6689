"""From bit sets and ragged lists to NumPy arrays."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from planning.sky.bitsets import Bitset

Ints: TypeAlias = NDArray[np.intp]
Floats: TypeAlias = NDArray[np.float64]
Mask: TypeAlias = NDArray[np.bool_]

# Filling this many entries of a table takes as long as one binary search.
_TABLE_FOR_EACH = 100
# A larger table is used only if it takes no more memory than what is looked up in it.
_LARGEST_TABLE = 1_000_000


def members_of_each(sets: Sequence[Bitset], width: int) -> tuple[Ints, Ints]:
    """For every member of every set, in order: which set it is in, and the member."""
    size = width // 8 + 1
    packed = np.frombuffer(b"".join([bits.to_bytes(size, "little") for bits in sets]), np.uint8)
    used = (packed != 0).nonzero()[0]
    bits = np.unpackbits(packed[used], bitorder="little").view(np.bool_).nonzero()[0]
    return np.divmod(used[bits >> 3] * 8 + (bits & 7), size * 8)


def sets_of(which: Ints, members: Ints, count: int, width: int) -> list[Bitset]:
    """The `count` sets that `members_of_each` would take apart into these."""
    size = width // 8 + 1
    packed = np.zeros(count * size, np.uint8)
    np.add.at(packed, which * size + (members >> 3), (1 << (members & 7)).astype(np.uint8))
    return [int.from_bytes(each, "little") for each in packed.view(f"V{size}").tolist()]


def spread(owners: Ints, starts: Ints, counts: Ints) -> tuple[Ints, Ints]:
    """Each owner `count` times, beside the numbers that count up from its `start`."""
    ends = counts.cumsum()
    repeated = owners.repeat(counts)
    return repeated, np.arange(len(repeated)) + (starts - ends + counts).repeat(counts)


def positions(ordered: Ints, wanted: Ints) -> Ints:
    """Where each wanted number is among the ordered ones, or -1."""
    if not (len(ordered) and len(wanted)):
        return np.full(len(wanted), -1)
    least, span = ordered[0], ordered[-1] - ordered[0] + 1
    if span < min(_TABLE_FOR_EACH * len(wanted), max(_LARGEST_TABLE, 2 * len(wanted))):
        # One entry more at each end stands for all that lies beyond it.
        table = np.full(span + 2, -1, dtype=np.int32)
        table[ordered - (least - 1)] = np.arange(len(ordered), dtype=np.int32)
        return np.asarray(table.take(wanted - (least - 1), mode="clip"), dtype=np.intp)
    found = np.minimum(ordered.searchsorted(wanted), len(ordered) - 1)
    return np.where(ordered[found] == wanted, found, -1)
