"""Sets of resources held as integers, with bit r set for resource r.

One shift moves a whole set across the grid, which is what makes reachability cheap.
"""

from collections.abc import Iterable, Iterator
from typing import TypeAlias

Bitset: TypeAlias = int


def bitset(resources: Iterable[int]) -> Bitset:
    bits = 0
    for resource in resources:
        bits |= 1 << resource
    return bits


def members(bits: Bitset) -> Iterator[int]:
    """The resources in a set, highest first."""
    while bits:
        resource = bits.bit_length() - 1
        yield resource
        bits ^= 1 << resource
