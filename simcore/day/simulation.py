"""A day in SimPy, which can be run to its end, or stepped, looked into and branched."""

import math
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property
from itertools import groupby
from time import process_time
from typing import Any, Self

import polars as pl
import simpy

from analysis.saved.run import Run
from planning.errors import InputError
from planning.milp.model import Limits
from planning.milp.solver import Solver
from simcore.day import views
from simcore.day.actors import Actors
from simcore.day.bookings import Booking
from simcore.day.branching import branched, step_of
from simcore.day.changes import idle_shared_policy, mistimed_changes
from simcore.day.clock import Process
from simcore.day.drawing import Demand, draw_demand
from simcore.day.fleet.operations import Operations
from simcore.day.ground.lost_stands import watch_stands
from simcore.day.life import Life
from simcore.day.problem import Problem
from simcore.day.progress import Progress, or_notebook_bar
from simcore.day.provenance import identity
from simcore.day.recorder import Recorder
from simcore.day.surprises import Fate, announce_restrictions, mishap_number
from simcore.day.world import World
from simcore.plugins.watch import keeping_watch, watch_new_day
from simcore.scenario.keys import Scenario


def simulate(
    scenario: Scenario | None = None, *, trace: bool = False, progress: Progress | None = None
) -> Run:
    """Simulate one day of a scenario, or of the defaults, and return its tables as a `Run`.

        run = simulate(load_scenario(overrides={"hours": 1, "demand.rate": 50}))

    The same scenario always gives the same day: set `replication` or `seed` for another.
    `trace` also keeps every offer and dwell. `progress(done, total)` counts the requests that are
    planned or ended.
    Raises `InputError` if a file or a plug-in of the scenario cannot be used.
    """
    day = Simulation.of(Problem.of(given(scenario)), trace=trace)
    day._warn_of_plug_ins()
    return day.finish(progress)


class Simulation:
    """One day that you advance yourself. Finished, it is the `Run` that `simulate` gives.

        day = Simulation(scenario)
        day.advance(until="01:30")
        other = day.branch({"resubmission.policy": "widen"})
        run, other_run = day.finish(), other.finish()

    step, finished      the next step to happen, and whether every trip has ended
    queue, plans        the flights that wait for a plan, and the plans that are held
    waiting             with a fleet, the parties that wait for an aircraft

    Its other attributes serve our own code, and may change.
    """

    def __init__(self, scenario: Scenario | None = None, *, trace: bool = False) -> None:
        self._prepare(Problem.of(given(scenario)), trace)
        self._warn_of_plug_ins()
        self.advance(until=self.step)

    @classmethod
    def of(cls, problem: Problem, *, trace: bool = False) -> Self:
        """With its plug-ins loaded, which checks the rest of the scenario, but no trip drawn."""
        day = cls.__new__(cls)
        day._prepare(problem, trace)
        return day

    def _prepare(self, problem: Problem, trace: bool) -> None:
        self.problem, self.scenario, self._trace = problem, problem.scenario, trace
        self.watch = watch_new_day()
        planner = self.scenario.planner
        self.solver = Solver(planner.solver, Limits(planner.node_limit, planner.time_limit_seconds))
        self.actors = Actors(problem)
        self.warnings = [*problem.warnings, *dict.fromkeys(self.watch.warnings)]
        self._reached: int | None = None
        self._last_ended: int | None = None
        self._cpu_seconds = 0.0
        self._progress: Progress | None = None
        self._operations: Operations | None = None
        self._is_sound = True
        self._run: Run | None = None

    def _warn_of_plug_ins(self) -> None:
        for warning in dict.fromkeys([*self.watch.warnings, *self.watch.carried_over]):
            warnings.warn(warning, stacklevel=3)

    @property
    def step(self) -> int:
        """Counted from midnight. Nothing of this step has happened yet."""
        return self._first_step if self._reached is None else self._reached

    @property
    def finished(self) -> bool:
        return not (self.world.signals.flights or any(each.is_alive for each in self._sources))

    @property
    def queue(self) -> pl.DataFrame:
        """The flights that wait for a plan, in order of priority, with what each now asks for."""
        return views.queue(self.world)

    @property
    def plans(self) -> pl.DataFrame:
        """Each step of the plan of each flight that has one and has not landed."""
        return views.plans(self.world)

    @property
    def waiting(self) -> pl.DataFrame:
        """The parties that wait for an aircraft. It is empty without a fleet."""
        return views.waiting(self.world, self._operations.waiting if self._operations else ())

    def advance(self, until: int | str | None = None) -> None:
        """Run one step, or all that come before a step or a time such as "01:30"."""
        step = self.step + 1 if until is None else step_of(until, self.problem)
        now = self.problem.inputs.requests.window.clock.show(self.step)
        if step < self.step and self.step > self._first_step:
            raise InputError(
                f"until = {until!r} has passed: the day is at step {self.step}, which is {now}. "
                "To go back, start another Simulation."
            )
        if step < self._earliest_step:
            warnings.warn(
                f"until = {until!r} is before the day begins at step {self.step}, which is {now}, "
                'so nothing has happened. Steps count from midnight, and "24:10" is the next day.',
                stacklevel=2,
            )
        self.run_before(step)
        self._reached = max(step, self.step)

    def branch(self, overrides: Mapping[str, Any] | None = None) -> "Simulation":
        """Another day with the same past, and with these dotted keys from this step on.

        They may be of the planner, of the policies, or `airspace.restrictions`. This day is left as
        it is. The past is simulated again, so a branch takes as long as getting here did.
        """
        if not isinstance(overrides, Mapping | None):
            raise TypeError(f'{overrides!r} is not a dict of keys, like {{"planner.gamma": 2}}.')
        if self.finished:
            raise InputError("This day has finished, so nothing is left to change. Branch earlier.")
        scenario = branched(self.problem, self.step, overrides or {})
        other = Simulation.of(Problem.of(scenario), trace=self._trace)
        other.advance(until=self.step)
        if self._is_sound and other._past() != self._past():
            raise InputError(
                "This day's past did not repeat, so it cannot be branched. Have plug-ins draw only "
                "from the generator that they are given, leave the input files as they were, and "
                "unset planner.time_limit_seconds."
            )
        return other

    def finish(self, progress: Progress | None = None) -> Run:
        """Run the rest of the day, and give its tables. `progress` is as for `simulate`."""
        if self._run is None:
            try:
                with or_notebook_bar(progress, "Requests") as self._progress:
                    self._report(0)
                    self.run_before(math.inf)
                self._warn_of_idle_keys()
                self.world.ground.close()
                with keeping_watch(self.watch):
                    self._run = self.world.recorder.finish(self.solver, self._cpu_seconds)
            finally:
                self.solver.release()
            self._reached = max(self.step, self._last_step + 1)
        return self._run

    def __repr__(self) -> str:
        return f"<Simulation at step {self.step}{', finished' * self.finished}>"

    def run_before(self, time: float) -> None:
        """Let all happen that is due before this time, unless a question stops the day sooner."""
        world, clock = self.world, self.world.clock
        with self._running():
            _ = self._sources
            while clock.peek() < time and not (world.question and world.question.answer is None):
                clock.step()

    @contextmanager
    def _running(self) -> Iterator[None]:
        if not self._is_sound:
            raise InputError(
                f"This day was broken off in step {math.floor(self.world.clock.now)}, and cannot "
                f"go on. Branch it, which goes on from step {self.step}, or start another."
            )
        self._is_sound, started = False, process_time()
        with keeping_watch(self.watch):
            yield
        self._is_sound = True
        self._cpu_seconds += process_time() - started

    @cached_property
    def identity(self) -> dict[str, Any]:
        return identity(self.problem, self.watch, self.solver, trace=self._trace)

    @cached_property
    def demand(self) -> Demand:
        with keeping_watch(self.watch):
            return draw_demand(self.problem, self.actors.model)

    @cached_property
    def _first_step(self) -> int:
        first_requests = [source[0].trip.submitted for source in self.demand.sources if source]
        return math.floor(min(first_requests, default=0))

    @property
    def _earliest_step(self) -> int:
        """When demand starts, or the first request if that asks further ahead."""
        return min(self._first_step, self.problem.inputs.first_step)

    @property
    def _last_step(self) -> int:
        return self._first_step if self._last_ended is None else self._last_ended

    @cached_property
    def world(self) -> World:
        problem, demand = self.problem, self.demand
        recorder = Recorder(problem, demand, self.identity, self.watch, self.warnings)
        return World(problem, demand, self.actors, self.solver, recorder, self._first_step)

    @cached_property
    def _sources(self) -> list[simpy.Process]:
        """Start the processes, and give those that bring new flights."""
        world, clock = self.world, self.world.clock
        clock.process(announce_restrictions(world))
        world.on_end.append(self._note_end)
        if self.scenario.has_fleet:
            self._operations = Operations(world, self._show)
            clock.process(watch_stands(world))
            sources = [clock.process(self._operations.serve())]
        else:
            world.on_end.append(world.recorder.add_flight)
            world.on_end.append(lambda _: self._show(world.recorder.served))
            each = enumerate(self.demand.sources)
            sources = [clock.process(_source(world, *source)) for source in each]
        clock.process(world.provider.serve())
        return sources

    def _note_end(self, _: object = None) -> None:
        self._last_ended = self.world.clock.next_step

    def _show(self, settled: int) -> None:
        self._note_end()
        self._report(settled)

    def _report(self, settled: int) -> None:
        if self._progress:
            with keeping_watch():
                self._progress(settled, self.demand.count)

    def _warn_of_idle_keys(self) -> None:
        flying = {booking.operator for source in self.demand.sources for booking in source}
        for warning in (
            *mistimed_changes(self.scenario, self._earliest_step, self._last_step),
            *idle_shared_policy(self.scenario, flying),
        ):
            self.world.recorder.warn(warning)

    def _past(self) -> tuple[int, list[tuple[Any, ...]]]:
        return self.world.ledger.fingerprint, self.queue.rows()


def given(scenario: Scenario | None) -> Scenario:
    """What a user passed as a scenario, or the default one."""
    if not isinstance(scenario, Scenario | None):
        raise TypeError(f"{scenario!r:.80} is not a Scenario. Make one with load_scenario.")
    return scenario or Scenario()


def _source(world: World, number: int, bookings: Sequence[Booking]) -> Process[None]:
    trips = groupby(bookings, lambda booking: (mishap_number(number, booking), booking.operator))
    for (trip, operator), copies in trips:
        fate = Fate(world, trip, operator)
        for booking in copies:
            yield world.clock.until(booking.trip.submitted)
            Life(world, world.ledger.rules.rechecked(booking), fate)
