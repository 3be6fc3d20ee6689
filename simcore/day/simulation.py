"""A day in SimPy: sources give flights their lives, and the provider plans for them."""

import math
import warnings
from collections.abc import Callable, Sequence
from itertools import groupby

from analysis.saved.run import Run
from simcore.day.bookings import Booking, Flight
from simcore.day.clock import Clock, Process
from simcore.day.drawing import Demand, draw_demand
from simcore.day.fleet.operations import Operations
from simcore.day.ledger import Ledger
from simcore.day.life import Life, World
from simcore.day.planning import Planning
from simcore.day.progress import Progress, or_notebook_bar
from simcore.day.provider import Provider
from simcore.day.recorder import Recorder
from simcore.day.setup import Day
from simcore.day.surprises import Fate, announce_restrictions, mishap_number
from simcore.plugins.watch import keeping_watch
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
    day = Day(scenario or Scenario())
    for warning in dict.fromkeys([*day.watch.warnings, *day.watch.carried_over]):
        warnings.warn(warning, stacklevel=2)
    with or_notebook_bar(progress, "Requests") as shown:
        return run_day(day, draw_demand(day), trace=trace, progress=shown)


def run_day(
    day: Day,
    demand: Demand,
    *,
    trace: bool = False,
    progress: Progress | None = None,
    on_refusal: Callable[[Flight], None] = lambda _: None,
    tell: Callable[[str], None] = lambda _: None,
    with_holdups: bool = True,
) -> Run:
    """`tell` is given each warning that arises on the way.

    Finding the rounds' holdups takes time, which a caller that will not read them can save.
    """
    first_requests = [source[0].trip.submitted for source in demand.sources if source]
    clock = Clock(initial_time=math.floor(min(first_requests, default=0)))
    recorder = Recorder(day, demand, trace=trace, tell=tell)
    ledger = Ledger(day, recorder)
    planning = Planning(day, demand.horizon, recorder, with_holdups=with_holdups)
    provider = Provider(clock, day, planning, ledger)

    def show(settled: int) -> None:
        if progress:
            with keeping_watch():
                progress(settled, demand.count)

    def on_end(flight: Flight) -> None:
        recorder.add_flight(flight)
        if operations:
            operations.note_ended(flight)
        else:
            show(recorder.served)

    world = World(clock, day, demand, provider, ledger, recorder, on_refusal, on_end)
    clock.process(announce_restrictions(clock, day, ledger))
    if operations := Operations(world, show) if day.scenario.fleets else None:
        clock.process(operations.serve())
    else:
        for number, bookings in enumerate(demand.sources):
            clock.process(_source(world, number, bookings))
    clock.process(provider.serve())
    try:
        show(0)
        clock.run()
        return recorder.finish()
    finally:
        day.solver.release()


def _source(world: World, number: int, bookings: Sequence[Booking]) -> Process[None]:
    trips = groupby(bookings, lambda booking: (mishap_number(number, booking), booking.operator))
    for (trip, operator), copies in trips:
        fate = Fate(world.clock, world.day, trip, operator)
        for booking in copies:
            yield world.clock.until(booking.trip.submitted)
            Life(world, world.day.rules.rechecked(booking), fate)
