"""Who holds which plan: the flight database, and the record of every plan that was ever in it."""

import math
from dataclasses import replace
from itertools import count

from planning.sky.database import FlightDatabase
from planning.sky.flights import Plan
from planning.surprises.giving_way import Holder
from simcore.day.bookings import Flight
from simcore.day.recorder import Recorder
from simcore.day.setup import Day, whole_steps_in


class Ledger:
    def __init__(self, day: Day, recorder: Recorder) -> None:
        self.database, self._recorder = FlightDatabase(day.airspace), recorder
        minutes = day.scenario.disruptions.endurance_minutes
        self._endurance = whole_steps_in(minutes, day.scenario.step_minutes)
        self._numbers = count()
        self._held: dict[int, tuple[Flight, Holder]] = {}

    @property
    def holders(self) -> list[Holder]:
        """Every flight that has a plan and has not landed."""
        return [holder for _, holder in self._held.values()]

    def flight_of(self, holder: Holder) -> Flight:
        return self._held[holder.request.flight][0]

    def note_filed(self, flight: Flight, plan: Plan, round_: int) -> None:
        """A round has put this plan in the database."""
        flat = flight.aircraft.flat_at(plan.departure) if flight.aircraft else math.inf
        latest = math.floor(min(plan.arrival + self._endurance, flat))
        reserve = plan.arrival - plan.departure  # Enough to go all the way back.
        holder = Holder(flight.request, plan, next(self._numbers), latest, latest + reserve)
        self._keep(flight, holder, round_)

    def restore(self, flight: Flight, holder: Holder) -> None:
        self.database.hold(holder.request.flight, holder.plan)
        self._keep(flight, holder, None)

    def reroute(self, holder: Holder, plan: Plan) -> None:
        flight = self.flight_of(holder)
        self.release(flight)
        # Only a diversion earns more time. A late landing stays a breach whatever news follows.
        is_diversion = plan.resources[-1] != holder.plan.resources[-1]
        latest = max(holder.latest_landing, plan.arrival) if is_diversion else holder.latest_landing
        self.restore(flight, replace(holder, plan=plan, latest_landing=latest))

    def release(self, flight: Flight) -> None:
        """Give back the flight's plan, if it has one."""
        if self._held.pop(flight.booking.flight, None):
            self.database.release(flight.booking.flight)
            self._recorder.close_plan(flight, is_flown=False)
            flight.plan = None

    def note_landed(self, flight: Flight) -> None:
        del self._held[flight.booking.flight]
        self._recorder.close_plan(flight, is_flown=True)

    def _keep(self, flight: Flight, holder: Holder, round_: int | None) -> None:
        self._held[flight.booking.flight], flight.plan = (flight, holder), holder.plan
        self._recorder.open_plan(flight, round_)
