"""From counts of flights and the [demand] keys to Poisson flows."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from demand.clock import HOUR, Clock, Moment, Period, Window
from demand.poisson import Flow, Intensity, PoissonDemand
from planning.errors import InputError
from simcore.inputs.sites.layout import Layout
from simcore.inputs.times.spellings import TimeKeys

ANYWHERE = -1
"""As a destination: every other vertiport, with equal chance."""
DEFAULT_HOURS = 4.0

Profile = Sequence[tuple[Period, float]]
"""Periods with their weights, which are their rates relative to each other."""


@dataclass(frozen=True, slots=True)
class Count:
    """Flights between two vertiports, by index. With no period, they have no time of their own.

    With `per_hours`, `flights` is a rate: so many in that many hours.
    """

    origin: int
    destination: int
    flights: float
    period: Period | None = None
    per_hours: float | None = None

    def over(self, hours: float) -> float:
        """The flights in a period. A day's flights are all in whatever part of it is given."""
        if self.per_hours is None:
            return self.flights
        covered = math.ceil(round(hours / 24, 6)) * 24 if self.per_hours >= 24 else hours
        return self.flights * covered / self.per_hours


class FlowBuilder:
    """Builds the flows of one scenario."""

    def __init__(
        self, layout: Layout, keys: TimeKeys, start: Moment | None, hours: float | None
    ) -> None:
        self._settings, self._step_minutes = keys.demand, keys.step_minutes
        self._start, self._hours = start, hours
        self._hubs = [index for index, port in enumerate(layout.vertiports) if port.hub]
        self._resources = range(layout.resource(0), layout.resource(len(layout.vertiports)))

    def build(self, counts: Sequence[Count], profile: Profile) -> PoissonDemand:
        """`counts` and `profile` are what the files hold, and are empty if there is no file."""
        if counts and counts[0].period:
            flows, window = self._flows_with_own_times(counts)
        else:
            flows, window = self._flows_with_one_shape(counts, profile or self._listed_profile())
        keys = self._settings
        return PoissonDemand(flows, self._resources, window, keys.burst_size, keys.lead_minutes)

    def _flows_with_own_times(self, counts: Sequence[Count]) -> tuple[list[Flow], Window]:
        for key in self._settings.changed("profile", "od_hours"):
            raise InputError(f"demand.{key} has no effect, since the table has times. Remove it.")
        clock = self._clock([count.period for count in counts if count.period])
        by_pair, weights = defaultdict(list), []
        for count in counts:
            if period := count.period:
                weights.append(flights := count.over(period.seconds / HOUR))
                by_pair[count.origin, count.destination].append((*_steps(period, clock), flights))
        first, last = Intensity.of(each for pair in by_pair.values() for each in pair).span
        window = Window.over(clock, first, last, self._start, self._hours)
        scale = self._scale(weights, clock.hours_in(last - first))
        flows = []
        for (origin, destination), periods in sorted(by_pair.items()):
            destinations = [] if destination == ANYWHERE else [destination]
            flows.append(Flow(origin, Intensity.of(periods).within(window), scale, destinations))
        return flows, window

    def _flows_with_one_shape(
        self, counts: Sequence[Count], profile: Profile
    ) -> tuple[list[Flow], Window]:
        shape, window, hours = self._profiled(profile) if profile else self._steady(counts)
        if not counts:
            per_hub = self._settings.rate * hours * self._settings.scale
            return [Flow(hub, shape, per_hub) for hub in self._hubs], window
        rows: dict[int, dict[int, float]] = defaultdict(lambda: defaultdict(float))
        for count in counts:
            if count.flights:
                rows[count.origin][count.destination] += count.over(hours)
        scale = self._scale([count.over(hours) for count in counts], hours)
        flows = []
        for origin, row in rows.items():
            destinations = sorted(row)
            flights = np.array([row[destination] for destination in destinations])
            total = float(flights.sum())
            flows.append(Flow(origin, shape, total * scale, destinations, flights / total))
        return flows, window

    def _steady(self, counts: Sequence[Count]) -> tuple[Intensity, Window, float]:
        """The intensity of one request in so many hours, its window, and those hours."""
        hours = self._hours_covered(counts[0]) if self._settings.od_counts else DEFAULT_HOURS
        clock = self._clock([])
        begin = clock.steps(self._start) if self._start else 0.0
        length = hours if self._hours is None else self._hours
        window = Window.over(clock, begin, begin + clock.steps_in(length), self._start, length)
        return Intensity.of([(window.begin, window.end, length / hours)]), window, hours

    def _hours_covered(self, count: Count) -> float:
        given, stated = self._settings.od_hours, count.per_hours
        # A day's flights may all be flown in its working hours.
        if given and stated and given != stated and not (stated == 24 and 8 <= given < 24):
            raise InputError(
                f"{self._settings.od_counts}: its header says that the counts cover {stated:g} h, "
                f"but demand.od_hours is {given:g}. Remove that key. To choose how long demand "
                "lasts, set hours."
            )
        if hours := given or stated:
            return hours
        raise InputError(
            f"{self._settings.od_counts}: its counts have no times. Say how many hours they "
            "cover, such as demand.od_hours = 24 for a day, or give demand.profile."
        )

    def _profiled(self, profile: Profile) -> tuple[Intensity, Window, float]:
        """Like `_steady`, with one request in each pass through the profile."""
        clock = self._clock([period for period, _ in profile])
        shape = Intensity.of((*_steps(each, clock), rate * each.seconds) for each, rate in profile)
        first, last = shape.span
        hours = clock.hours_in(last - first)
        window = Window.over(clock, first, last, self._start, self._hours)
        is_list = isinstance(self._settings.profile, list)
        cycle = clock.steps_in(hours if is_list else math.ceil(round(hours / 24, 6)) * 24)
        return shape.scaled(1 / shape.total).repeated(cycle, window).within(window), window, hours

    def _listed_profile(self) -> Profile:
        """Whole days of hourly weights count from midnight, and other lists from the start."""
        weights = self._settings.profile if isinstance(self._settings.profile, list) else []
        first = self._start.seconds if self._start and len(weights) % 24 else 0
        return [(Period(Moment(first + at * HOUR), HOUR), each) for at, each in enumerate(weights)]

    def _scale(self, weights: Sequence[float], hours: float) -> float:
        """Flights for each unit in the table. Weights share out what the hubs would ask for."""
        if self._settings.od_counts:
            return self._settings.scale
        flights = self._settings.rate * len(self._hubs) * hours * self._settings.scale
        return flights / math.fsum(weights)

    def _clock(self, periods: Sequence[Period]) -> Clock:
        return Clock.covering([each.start for each in periods], self._start, self._step_minutes)


def _steps(period: Period, clock: Clock) -> tuple[float, float]:
    end = Moment(period.start.seconds + period.seconds, period.start.day, period.start.zone)
    return clock.steps(period.start), clock.steps(end)
