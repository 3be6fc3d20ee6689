"""The scenario key that the search varies, and the values that it may take."""

import math
from dataclasses import dataclass, replace
from statistics import fmean

from planning.errors import InputError
from planning.limits import MAX_REQUESTS
from simcore.day.clock import steps_within, whole_steps_in
from simcore.day.drawing import Demand
from simcore.day.problem import Problem
from simcore.day.provenance import resolved_keys
from simcore.scenario.loading import value_of
from simcore.uncertainty.ranges import Range, range_of

DEMAND_KEYS = ("demand.rate", "demand.scale")
# Levels this close are joined by straight lines, which errs far less than the days vary.
SPACING = 1.12

# With fewer requests than this in a problem, a share of them says little.
_FEWEST_REQUESTS = 5
_FOR_AIRCRAFT = (".stands", ".chargers")
# Keys with these names are rounded to whole steps, so no other value is worth trying.
_IN_WHOLE_STEPS = (
    *("pool_minutes", "turnaround_minutes", "patience_minutes", "lead_minutes", "late_minutes"),
    *("closure_minutes", "endurance_minutes", "max_wait_minutes", "notice_minutes", "minutes"),
    *("period_minutes", "flexibility_minutes", "buffer_minutes"),
)


@dataclass(frozen=True)
class SearchedKey:
    """A *level* is a value of the key. `requests_per_level` is 0 unless it sets the demand.

    `step` is a step's minutes if the key is rounded to whole steps, and otherwise 0.
    """

    dotted: str
    start: float
    allowed: Range
    requests_per_level: float = 0.0
    step: float = 0.0

    @classmethod
    def of(cls, dotted: str | None, problem: Problem, drawn: Demand) -> "SearchedKey":
        """By default `demand.rate` or, if the flights are given, `demand.scale`."""
        demand = problem.scenario.demand
        is_given = demand.requests or demand.od_counts or problem.scenario.demand.model is not None
        dotted = dotted or ("demand.scale" if is_given else "demand.rate")
        allowed = None if dotted in ("seed", "replication") else range_of(dotted, problem.scenario)
        if allowed is None:
            raise InputError(
                f"--vary {dotted}: give a key that takes an amount, such as airspace.hub_capacity. "
                "To compare other values, sweep them in a study."
            )
        if dotted in DEMAND_KEYS:
            return cls._of_demand(dotted, allowed, problem, drawn)
        trips = max(1, len(drawn.trips))
        start = _start(dotted, problem, trips)
        farthest = max(64 * abs(start), 4 * trips, 1000)
        low = max(allowed.low, 0 if start > 0 else -farthest)
        if _is_the_whole_fleet(dotted, problem):
            low, start = 1, max(start, 1)
        allowed = replace(allowed, low=low, high=min(allowed.high, farthest))
        if dotted.rpartition(".")[2] not in _IN_WHOLE_STEPS or "parameters." in dotted:
            return cls(dotted, start, allowed)
        step = problem.scenario.step_minutes
        allowed = replace(allowed, high=step * whole_steps_in(allowed.high, step))
        return cls(dotted, step * steps_within(start, 0, step), allowed, step=step)

    @classmethod
    def _of_demand(
        cls, dotted: str, allowed: Range, problem: Problem, drawn: Demand
    ) -> "SearchedKey":
        expected = (
            problem.inputs.requests.expected_requests
            if problem.scenario.demand.model is None
            else len(drawn.trips)
        )
        if not (expected and problem.inputs.hours):
            raise InputError(
                "This scenario has no demand to start the search from. "
                f"Give {dotted} and hours above 0."
            )
        start = value_of(problem.scenario, dotted)
        per_level = expected / start
        most = 0.99 * MAX_REQUESTS / per_level  # Rounding must not pass the limit.
        allowed = Range(low=_FEWEST_REQUESTS / per_level, high=min(most, allowed.high))
        return cls(dotted, start, allowed, per_level)

    @property
    def stride(self) -> float:
        """The factor between levels while the answer is far off. Too much demand is slow."""
        return 1.5 if self.requests_per_level else 2.0

    @property
    def grain(self) -> float:
        """Every level is a multiple of this, unless it is 0."""
        return 1 if self.allowed.whole else self.step

    def level(self, wanted: float) -> float:
        """The nearest level that may be tried: a multiple of the grain, or one of three digits."""
        nearest = self.allowed.nearest(wanted)
        if self.step:
            return float(f"{round(nearest / self.step) * self.step:.12g}")
        return nearest if self.allowed.whole else float(f"{nearest:.3g}")

    def beyond(self, level: float, side: int, factor: float) -> float | None:
        """The next level above, if `side` is 1, or below, if it is -1. None at the range's end."""
        if level * side > 0:
            wanted = level * factor
        elif level:
            wanted = level / factor if abs(level) > self._finest else 0
        else:
            wanted = side * self._unit
        if abs(wanted - level) < self.grain:
            wanted = level + side * self.grain
        return None if (found := self.level(wanted)) == level else found

    def between(self, one: float, other: float) -> float | None:
        """None if they are close enough, which for a key with a grain is next to each other."""
        least, most = sorted((abs(one), abs(other)))
        is_close = most <= self._finest or (least and most / least <= SPACING)
        if is_close and not self.grain:
            return None
        middle = math.sqrt(one * other) if min(one, other) > 0 else (one + other) / 2
        if abs(one - other) > 1.5 * self.grain:
            middle = min(max(middle, min(one, other) + self.grain), max(one, other) - self.grain)
        return None if (found := self.level(middle)) in (one, other) else found

    @property
    def _unit(self) -> float:
        """The first level past 0."""
        return min(1, (self.allowed.high - self.allowed.low) / 16)

    @property
    def _finest(self) -> float:
        """A level nearer to 0 than this is as good as 0. No demand is too small to matter."""
        return 0 if self.requests_per_level else (abs(self.start) or self._unit) / 256


def _is_the_whole_fleet(dotted: str, problem: Problem) -> bool:
    """A type may have no aircraft only if another has some."""
    types = problem.scenario.aircraft_types
    counts = {f"aircraft_types.{name}.aircraft": each.aircraft for name, each in types.items()}
    return dotted in counts and not any(counts[key] for key in counts if key != dotted)


def _start(dotted: str, problem: Problem, trips: int) -> float:
    """A key that is unset is a limit that does not bind, so the search starts high."""
    value = value_of(problem.scenario, dotted)
    value = value_of(resolved_keys(problem), dotted) if value is None else value
    if value is None and ".parameters." in dotted:
        raise InputError(f"--vary {dotted}: give this parameter a value to start the search from.")
    if value is None and dotted.startswith("airspace.") and dotted.endswith(_FOR_AIRCRAFT):
        return len(problem.fleets.aircraft) or trips
    if isinstance(value, list):
        return fmean(value)
    return value if isinstance(value, int | float) else trips
