"""What a day costs an agent, charged as soon as each part of it is certain."""

import polars as pl

from analysis.saved.run import Run
from simcore.day.clock import steps_within
from simcore.day.flight import Flight
from simcore.day.problem import Problem
from simcore.day.simulation import Simulation
from simcore.learning.agent import MOST_ADDED


def penalty_of(problem: Problem) -> float:
    """Twice the steps from the start of demand to the last round, and twice a last plan's delay.

    That is more than a trip can lose by asking until the day ends, and as much again for the one
    whose place it takes. It is the same on each day of a scenario, so it tells of no surprise.
    """
    scenario, inputs = problem.scenario, problem.inputs
    mishaps, step_minutes = scenario.disruptions, scenario.step_minutes
    closure = steps_within(mishaps.closure_minutes, 1, step_minutes) * bool(
        mishaps.closures_per_hour
    )
    calm = max(inputs.end_step + closure, problem.last_listed_change)
    waiting = calm - inputs.first_step + steps_within(scenario.drain_hours * 60, 0, step_minutes)
    waiting += 2 * (scenario.period - 1)  # Both the first round and the last may be further out.
    widest = scenario.flexibility + MOST_ADDED * scenario.period
    last_plan = widest * max(1, scenario.planner.alpha)
    return float(2 * (waiting + last_plan))


class Account:
    """The day's cost so far, by its flights.

    That is exact if each trip is one flight. With copies or a fleet it is an estimate, which the
    finished run corrects.
    """

    def __init__(self, day: Simulation) -> None:
        self.penalty, self._cost = penalty_of(day.problem), day.problem.cost
        self._operators, self._has_fleet = day.scenario.operators, day.scenario.has_fleet
        self._charged: dict[int, float] = {}
        self._total = self._paid = 0.0
        day.world.on_end.append(self._charge_end)

    def charge_so_far(self, flight: Flight) -> None:
        """The steps by which it has put off its departure, which it can no longer win back."""
        if not flight.end:
            self._charge(flight, flight.request.departure - flight.booking.trip.departure)

    def take_reward(self, run: Run | None = None) -> float:
        """Minus what has been charged since it was last taken. With the run, minus all the rest."""
        total = self._total if run is None else self._cost_of(run)
        reward, self._paid = self._paid - total, total
        return reward

    def _charge_end(self, flight: Flight) -> None:
        booking, plan = flight.booking, flight.plan
        if plan and booking.arrival is not None and flight.end and flight.end.status == "planned":
            first = flight.request.timed(booking.trip.departure, booking.arrival, 0)
            self._charge(flight, self._cost.of(first, plan))
        else:
            self._charge(flight, self.penalty)
        self._charged.pop(flight.number, None)

    def _charge(self, flight: Flight, cost: float) -> None:
        operator = self._operators.get(flight.booking.operator)
        share = 1 / (1 + operator.copies) if operator else 1
        cost *= flight.booking.trip.passengers if self._has_fleet else share
        self._total += cost - self._charged.get(flight.number, 0)
        self._charged[flight.number] = cost

    def _cost_of(self, run: Run) -> float:
        if run.has_fleet:
            delays = run.passengers.select(pl.when(status="flown").then("wait"))
        else:
            delays = run.trips.select(pl.when(status="planned").then("tdc_total"))
        return float(delays.to_series().cast(pl.Float64).fill_null(self.penalty).sum())
