"""From an estimate that lies between two levels, to a level that was run and met the target."""

from collections.abc import Callable
from dataclasses import replace

from analysis.studies.capacity import Capacity
from simcore.capacity.searched_key import SearchedKey

_MOST_TRIES = 8
# Each try that misses takes the next this much of the way, so that a curve cannot stall them.
_PULL = 0.7


def settled(
    capacity: Capacity, key: SearchedKey, with_level: Callable[[float], Capacity | None]
) -> Capacity:
    """`with_level` adds a level's days to all those so far, unless the scenario refuses it.

    A straight line is no guide where the mean moves in stairs, as it does for any key that is
    rounded on its way into the day. There, the edge of the stair is found by halving.
    """
    reach, has_stairs = 1.0, bool(key.grain)
    for _ in range(_MOST_TRIES):
        met, missed = capacity.last_level_met, capacity.first_level_missed
        if met is None or missed is None or capacity.estimate is None:
            break
        means = dict(capacity.levels["level", "mean"].rows())
        has_stairs |= means[met] == capacity.goal.value
        way = (missed - met) / 2 if has_stairs else reach * (capacity.estimate - met)
        level = key.level(met + way)
        if level == missed:
            level = key.level((met + missed) / 2)
        if level in (met, missed) or not (closer := with_level(level)):
            break
        capacity, mean = closer, closer.levels.filter(level=level)["mean"].item()
        has_stairs |= mean in (means[met], means[missed])
        if capacity.goal.is_met(mean) and not has_stairs:
            break
        reach *= _PULL
    return replace(capacity, is_settled=True)
