"""One random stream for each source of chance, so that changing one thing disturbs no other."""

import hashlib
from enum import IntEnum

import numpy as np


class Source(IntEnum):
    """These numbers decide every result, so they never change."""

    DEMAND = 0
    DWELL = 1
    OPERATOR_SHARES = 2
    ROUTES = 3
    POLICY = 4
    OBJECTIVES = 5


class Streams:
    def __init__(self, seed: int, replication: int) -> None:
        self._seed, self._replication = seed, replication
        self._keys = {source: self.generator(source).bytes(16) for source in Source}

    def generator(self, source: Source, index: int = 0) -> np.random.Generator:
        spawn_key = (self._replication, source, index)
        return np.random.default_rng(np.random.SeedSequence(self._seed, spawn_key=spawn_key))

    def bits(self, source: Source, flight: int, count: int) -> int:
        """At least `count` random bits that belong to one flight, whenever they are asked for."""
        digest = hashlib.shake_128(self._keys[source] + flight.to_bytes(8)).digest(count // 8 + 1)
        return int.from_bytes(digest, "little")
