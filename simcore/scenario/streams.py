"""One random stream for each source of chance, so that changing one thing disturbs no other."""

import hashlib
from collections.abc import Callable
from enum import IntEnum
from functools import partial

import numpy as np


class Source(IntEnum):
    """These numbers decide every result, so they never change."""

    DEMAND = 0
    DWELL = 1
    OPERATOR_SHARES = 2
    ROUTES = 3
    POLICY = 4
    OBJECTIVES = 5
    PLANNER = 6
    DEMAND_MODEL = 7
    MISHAPS = 8
    CLOSURES = 9
    LEADS = 10
    EXPECTED_DEMAND = 15
    UNCERTAIN_KEYS = 20
    DISPATCHER = 21
    FLYING = 30
    AIRCRAFT_TYPES = 40


class Streams:
    def __init__(self, seed: int, replication: int) -> None:
        self._seed, self._replication = seed, replication
        self._keys = {source: self.generator(source).bytes(16) for source in Source}

    def generator(self, source: Source, index: int = 0) -> np.random.Generator:
        spawn_key = (self._replication, source, index)
        return np.random.default_rng(np.random.SeedSequence(self._seed, spawn_key=spawn_key))

    def bits(self, source: Source, flight: int, count: int) -> int:
        """At least `count` random bits that belong to one flight, whenever they are asked for."""
        return _bits(self._keys[source], flight, count)

    def shares(self, source: Source, flight: int, count: int) -> list[float]:
        """Numbers from 0 up to 1 that belong to one flight."""
        bits = self.bits(source, flight, 48 * count)
        return [(bits >> 48 * index) % 2**48 / 2**48 for index in range(count)]

    def of_each_flight(self, source: Source) -> Callable[[int], int]:
        """A seed for each flight, from a function that leads to no other stream."""
        return partial(_bits, self._keys[source], count=128)


def share_of_key(seed: int, replication: int, key: str) -> float:
    """A number above 0 and below 1 that belongs to one uncertain key on one day."""
    name = int.from_bytes(hashlib.sha256(key.encode()).digest()[:16])
    stream = np.random.SeedSequence(seed, spawn_key=(replication, Source.UNCERTAIN_KEYS, name))
    return ((int(stream.generate_state(1, np.uint64)[0]) >> 12) + 0.5) / 2**52


def _bits(key: bytes, flight: int, count: int) -> int:
    digest = hashlib.shake_128(key + flight.to_bytes(8)).digest(count // 8 + 1)
    return int.from_bytes(digest, "little")
