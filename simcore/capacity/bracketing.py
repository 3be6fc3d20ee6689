"""Finding two close levels, of which one meets the target and the other misses it."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from analysis.measures.targets import Target
from analysis.studies.capacity import SERVICE
from planning.errors import InputError
from simcore.capacity.levels import Levels
from simcore.capacity.searched_key import DEMAND_KEYS, SearchedKey

_COLLAPSED_SERVICE = 0.25
_MANY_REQUESTS = 50_000


@dataclass(frozen=True)
class Bracket:
    """It `is_final` if the mean never changed its verdict. `levels` are then all those tried."""

    levels: list[float]
    is_met_above: bool
    is_final: bool = False


@dataclass(frozen=True)
class Bracketing:
    key: SearchedKey
    target: Target
    levels: Levels
    tell: Callable[[str], None]

    def by_first_days(self) -> Bracket:
        """For service against demand, which can only fall. A day stops once it has missed."""
        level = self.key.level(self.key.start)
        is_met = self._first_day_meets(level)
        while (other := self.key.beyond(level, 1 if is_met else -1, self.key.stride)) is not None:
            if self._first_day_meets(other) != is_met:
                return self._bisected(min(level, other), max(level, other), self._first_day_meets)
            level = other
        return Bracket([level], is_met_above=False)

    def by_means(self) -> Bracket:
        """Walk both ways from the start, always on from the end that is nearer to the target."""
        start = self.key.level(self.key.start)
        is_met = self._mean_meets(start)
        walks = {-1: [start], 1: [start]}
        sides = list(walks)
        while sides:
            side = min(sides, key=lambda side: (self._gap(walks[side][-1]), len(walks[side])))
            walk = walks[side]
            is_over = self._is_wrong_way(walk, walks[-side]) or self._is_too_busy(walk)
            if is_over or (level := self.next(walk[-1], side)) is None:
                sides.remove(side)
            elif self._mean_meets(level) == is_met:
                walk.append(level)
            else:
                met, missed = (walk[-1], level) if is_met else (level, walk[-1])
                return self._bisected(met, missed, self._mean_meets)
        if len(tried := sorted({*walks[-1], *walks[1]})) == 1:
            others = (self.key.beyond(start, side, self.key.stride) for side in (1, -1))
            refusals = (self.levels.refusal(other) for other in others if other is not None)
            raise InputError(
                f"--vary {self.key.dotted}: this scenario allows no value but {start:g}. "
                f"{next(filter(None, refusals), 'Vary another key.')}"
            )
        return Bracket(tried, self._gap(tried[-1]) < self._gap(tried[0]), is_final=True)

    def next(self, level: float, side: int, factor: float | None = None) -> float | None:
        """The next level on that side, or as near to it as the scenario allows."""
        other = self.key.beyond(level, side, factor or self.key.stride)
        while other is not None and (refusal := self.levels.refusal(other)):
            self.tell(f"{self.key.dotted} = {other:g} cannot be tried. {refusal}")
            other = self.key.between(level, other)
        return other

    def _bisected(self, met: float, missed: float, meets: Callable[[float], bool]) -> Bracket:
        while (middle := self.key.between(met, missed)) is not None:
            met, missed = (middle, missed) if meets(middle) else (met, middle)
        return Bracket(sorted((met, missed)), met > missed)

    def _first_day_meets(self, level: float) -> bool:
        day = self.levels.first_day(level, self.target.value)
        share = 0.0 if day is None else day[self.target.measure].item()
        is_met = share is None or self.target.is_met(share)
        verdict = "meets" if is_met else "misses"
        self.tell(f"{self.key.dotted} = {level:g}: a first day {verdict} the service level.")
        return is_met

    def _mean_meets(self, level: float) -> bool:
        mean = self.levels.mean(level, self.target.measure)
        is_met = self.target.is_met(mean)
        self.tell(
            f"{self.key.dotted} = {level:g}: {self.target.measure} is "
            f"{'undefined' if mean is None else f'{mean:.4g} on average'}, which "
            f"{'meets' if is_met else 'misses'} the target."
        )
        return is_met

    def _gap(self, level: float) -> float:
        mean = self.levels.mean(level, self.target.measure)
        return math.inf if mean is None else abs(mean - self.target.value)

    def _is_wrong_way(self, walk: list[float], other: list[float]) -> bool:
        """Whether this walk has clearly left the target behind, while the other came nearer."""
        if len(walk) < 3:
            return False
        start, before, last = map(self._gap, (walk[0], walk[-2], walk[-1]))
        return last > 2 * start and last >= before > start > min(map(self._gap, other))

    def _is_too_busy(self, walk: list[float]) -> bool:
        """Whether more demand would only give very slow days that say nothing new."""
        if self.key.dotted not in (*DEMAND_KEYS, "hours") or walk[-1] <= walk[0]:
            return False
        service, requests = (
            self.levels.mean(walk[-1], each) or 0 for each in (SERVICE, "requests")
        )
        return service < _COLLAPSED_SERVICE or requests > _MANY_REQUESTS
