"""What a study must mind when its days differ in `step_minutes`, or in the period of rounds."""

import math
from collections import defaultdict
from collections.abc import Iterator

from analysis.measures.summary import MEASURES
from analysis.measures.targets import Target, parse_best
from planning.errors import InputError
from planning.sky.airspace import Vertiport
from simcore.day.clock import steps_within
from simcore.day.problem import Problem
from simcore.study.design.settings import StudySettings


def judged_in_minutes(settings: StudySettings) -> StudySettings:
    """Measures in steps become their twins. A number of steps is refused."""
    for text in settings.targets:
        refuse_steps(Target.parse(text).measure, f"study.targets: {text!r}")
    if settings.precision and not isinstance(settings.precision, str):
        refuse_steps(settings.columns[0], f"study.precision = {settings.precision:g}")
    measures = (
        MEASURES.named(each).in_minutes.name if isinstance(each, str) else each
        for each in settings.measures
    )
    update: dict[str, object] = {"measures": list(dict.fromkeys(measures))}
    if settings.best:
        measure, wants_more = parse_best(settings.best)
        twin = MEASURES.named(measure).in_minutes.name
        update["best"] = f"{'max' if wants_more else 'min'} {twin}"
    return settings.model_copy(update=update)


def refuse_steps(name: str, asked: str) -> None:
    if (measure := MEASURES.named(name)).is_in_steps:
        raise InputError(
            f"{asked} is in steps, and these days differ in step_minutes. "
            f"Use {measure.in_minutes.name}, and give the number in minutes."
        )


class Resolutions:
    """Notes a study's days, and then names the keys whose meaning changes along with the step."""

    def __init__(self, warm_up_minutes: float) -> None:
        self._warm_up_minutes = warm_up_minutes
        self._rounded = defaultdict[tuple[str, float], set[float]](set)
        self._steps, self._periods = set[float](), set[float]()
        self._bound: dict[str, None] = {}
        self._steps_by_capacity = defaultdict[tuple[str, str, float], set[float]](set)

    def note(self, problem: Problem) -> None:
        scenario = problem.scenario
        self._steps.add(scenario.step_minutes)
        self._periods.update(filter(None, [scenario.planner.period_minutes]))
        self._bound |= dict.fromkeys(_bound_to_the_step(problem))
        times = {"study.warm_up_minutes": self._warm_up_minutes} | _rounded_up(problem)
        for key, minutes in times.items():
            steps = steps_within(minutes, 0, scenario.step_minutes)
            self._rounded[key, minutes].add(round(steps * scenario.step_minutes, 9))
        for port in problem.airspace.vertiports:
            for capacity in filter(None, _capacities(port)):
                source = _source_of(capacity, port, problem)
                self._steps_by_capacity[source, port.name, capacity].add(scenario.step_minutes)

    @property
    def warnings(self) -> list[str]:
        # A capacity that is given by the hour is another number a step at each step.
        same = (key for (key, *_), steps in self._steps_by_capacity.items() if len(steps) > 1)
        rounded = (
            f"{key}, which is rounded up to whole steps"
            for (key, _), lengths in self._rounded.items()
            if len(lengths) > 1
        )
        bound, found = [*self._bound, *dict.fromkeys([*same, *rounded])], []
        if len(self._steps) > 1 and bound:
            found.append(
                "These days differ in more than their resolution, since these change with "
                f"step_minutes: {'; '.join(bound)}."
            )
        if len(self._periods) > 1:
            found.append(
                "These days differ in more than how often rounds run. planner.gamma, "
                "planner.quota, our policies' waits and how far ahead a trip asks all count by "
                "planner.period_minutes."
            )
        return found


def _bound_to_the_step(problem: Problem) -> Iterator[str]:
    scenario, airspace = problem.scenario, problem.scenario.airspace
    if scenario.planner.period_minutes is None:
        yield "how often rounds run, and with it gamma's weight (set planner.period_minutes)"
    if scenario.demand.flexibility_minutes is None and scenario.flexibility:
        yield "demand.flexibility (set demand.flexibility_minutes)"
    if not (airspace.cruise_kmh or scenario.aircraft_types):
        yield "the speed, which is a sector a step (set airspace.cruise_kmh)"
    if airspace.cruise_kmh and airspace.corridors:
        yield "the length of the sectors of airspace.corridors, and so their capacity"
    if scenario.planner.horizon:
        yield "planner.horizon (unset it)"
    for name, operator in scenario.operators.items():
        if operator.copies and operator.copy_spacing:
            yield f"operators.{name}.copy_spacing"
    if any(cap.capacity and cap.vertiports for cap in airspace.restrictions):
        yield "a vertiport's capacity under airspace.restrictions"


def _rounded_up(problem: Problem) -> dict[str, float]:
    scenario = problem.scenario
    times = {"planner.buffer_minutes": scenario.planner.buffer_minutes}
    if scenario.has_fleet:
        times["fleet.turnaround_minutes"] = scenario.fleet.turnaround_minutes
        if scenario.fleet.seats > 1:
            times["fleet.pool_minutes"] = scenario.fleet.pool_minutes
    return times


def _capacities(port: Vertiport) -> tuple[float, float]:
    departures = port.departure_rate or port.departure_capacity
    return departures, port.arrival_rate or port.arrival_capacity


def _source_of(capacity: float, port: Vertiport, problem: Problem) -> str:
    settings = problem.scenario.airspace
    key = "hub_capacity" if port.hub else "vertistop_capacity"
    if any(port.name in each.vertiports for each in settings.capacities):
        return "a vertiport's capacity in airspace.capacities"
    if getattr(settings, f"{key}_per_hour") is None and math.isclose(
        capacity, getattr(settings, key)
    ):
        return f"airspace.{key} (set airspace.{key}_per_hour)"
    return "the capacities in airspace.vertiports (give a capacity_per_hour column)"
