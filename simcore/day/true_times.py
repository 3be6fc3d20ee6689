"""The scenario's aircraft types in steps, and what to say where their times cannot be true."""

import math
from collections.abc import Collection, Iterator

from planning.errors import InputError
from planning.limits import MAX_HORIZON
from planning.sky.aircraft.timing import Fit, Performance, Timing
from planning.sky.airspace import Airspace
from planning.sky.grid import CellGrid
from simcore.scenario.keys import Scenario

# A time is true if it is within this share, or within one step.
_SHARE_OUT = 0.1
_ROUND_STEPS = (30, 20, 15, 10, 5, 4, 3, 2.5, 2, 1.5, 1, 0.75, 0.5, 0.25, 0.2, 0.1, 0.05)


def bearing_warnings(scenario: Scenario, airspace: Airspace) -> list[str]:
    """On real coordinates, users take a flight's time for a true one."""
    grid = airspace.topology
    if scenario.aircraft_types or not (isinstance(grid, CellGrid) and grid.is_on_a_map):
        return []
    how = "41% faster" if grid.neighbours == 8 else "29% slower"
    return [
        f"Diagonal flights are up to {how} than those along a row or column. For true times, "
        "give an aircraft type, such as aircraft_types.taxi.cruise_kmh = 120."
    ]


def _divides(step: float, period: float) -> bool:
    return math.isclose(period / step, round(period / step))


class TrueTimes:
    def __init__(self, scenario: Scenario, airspace: Airspace) -> None:
        self._scenario, self._airspace, self._timing = scenario, airspace, Timing(airspace)
        self._performances = self._in_steps_of(scenario.step_minutes)
        for name, each in self._performances.items():
            if (steps := each.per_unit + each.climb + each.landing) > MAX_HORIZON / 4:
                raise InputError(
                    f"aircraft_types.{name} needs {steps:,.0f} steps to climb, cross one sector "
                    "and land. Check its keys, raise step_minutes, or lower airspace.cell_km."
                )

    def fit(self, aircraft_type: str, origin: int, destination: int) -> Fit:
        return self._timing.fit(self._performances[aircraft_type], origin, destination)

    def warnings(self, trips: Collection[tuple[str, int, int]]) -> list[str]:
        """For a day with these trips, each as its type, origin and destination."""
        settings, topology, found = self._scenario.airspace, self._airspace.topology, []
        if trips and settings.cruise_kmh is not None:
            found.append("airspace.cruise_kmh has no effect, as aircraft types have their own.")
        if trips and isinstance(topology, CellGrid) and topology.neighbours == 4:
            found.append(
                "With airspace.neighbours = 4, a direct flight takes its true time, but a detour "
                "is measured along rows and columns, and may be out by 41%. With 8 it is true too."
            )
        step, in_order = self._scenario.step_minutes, sorted(trips)
        if faults := list(self._faults(in_order, step)):
            period = self._scenario.planner.period_minutes or 0
            finer = (each for each in _ROUND_STEPS if each < step and _divides(each, period))
            good = next((each for each in finer if not any(self._faults(in_order, each))), None)
            remedy = f"step_minutes = {good:g} would do" if good else "No step would do"
            if not any(self._is_too_short(trip) for trip in in_order):
                remedy += ", or raise airspace.cell_km"
            found.append(
                f"step_minutes = {step:g} is too coarse for true times, as a flight spends at "
                f"least a step in each sector. {max(faults)[1]} {remedy}."
            )
        return found

    def _is_too_short(self, trip: tuple[str, int, int]) -> bool:
        """Whether even the shortest of plans, which takes two steps, is over a step too long."""
        _, _, true = self.fit(*trip)
        return true < 1

    def _faults(
        self, trips: Collection[tuple[str, int, int]], step_minutes: float
    ) -> Iterator[tuple[tuple[bool, float], str]]:
        """What is out at this step, after its rank: whether it is a trip, and by what share."""
        performances, name = self._in_steps_of(step_minutes), self._airspace.name
        for kind in dict.fromkeys(kind for kind, _, _ in trips):
            if (out := 1 / performances[kind].per_unit - 1) > _SHARE_OUT:
                yield (False, out), f"A detour takes type {kind!r} up to {out:.0%} too long."
        for kind, origin, destination in trips:
            _, steps, true = self._timing.fit(performances[kind], origin, destination)
            if abs(steps - true) > max(1, _SHARE_OUT * true) + 1e-9:
                out = abs(steps - true) / max(true, 1e-9)
                told = (
                    f"From {name(origin)!r} to {name(destination)!r}, type {kind!r} takes "
                    f"{steps * step_minutes:g} minutes in place of {true * step_minutes:.1f}"
                )
                yield (True, out), told + (f", which is {out:.0%} out." if true else ".")

    def _in_steps_of(self, minutes: float) -> dict[str, Performance]:
        return {
            name: Performance(
                self._scenario.airspace.cell_km / each.cruise_kmh * 60 / minutes,
                each.climb_minutes / minutes,
                each.landing_minutes / minutes,
            )
            for name, each in self._scenario.aircraft_types.items()
        }
