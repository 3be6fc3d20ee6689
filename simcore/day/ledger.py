"""Who holds which plan, in the airspace as far as it is known. Nothing else changes either."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import count

from planning.sky.airspace import Airspace, Restriction
from planning.sky.database import FlightDatabase
from planning.sky.flights import Plan
from planning.surprises.giving_way import Holder
from simcore.day.bookings import RequestRules
from simcore.day.clock import whole_steps_in
from simcore.day.flight import Flight
from simcore.day.ground.stands import Stands
from simcore.day.problem import Problem
from simcore.day.recorder import Recorder


class Ledger:
    """`holders` has each flight that has a plan and has not landed.

    Two days have the same `fingerprint` if they have held the same plans in the same order.
    """

    def __init__(self, problem: Problem, recorder: Recorder, stands: Stands) -> None:
        self._problem, self._recorder, self.stands = problem, recorder, stands
        # For each flight that has a fleet's aircraft, the last step that its passengers wait for.
        self._carried_until: dict[int, float] = {}
        self.database, self.rules = FlightDatabase(problem.airspace), RequestRules(problem)
        scenario = problem.scenario
        minutes = scenario.disruptions.endurance_minutes
        self._endurance = whole_steps_in(minutes, scenario.step_minutes)
        self._numbers = count()
        self._held: dict[int, Holder] = {}
        self.holders: Mapping[int, Holder] = self._held
        self.fingerprint = 0

    @property
    def airspace(self) -> Airspace:
        return self.database.airspace

    @property
    def landed(self) -> list[Plan]:
        """The plans that were flown lately, which may still keep a sector or a pad."""
        return [plan for flight, plan in self.database.plans.items() if flight not in self._held]

    def learn(self, restrictions: Sequence[Restriction]) -> None:
        """These are now all that are known."""
        self.database.learn(self.airspace.under(restrictions))
        self.rules = RequestRules(self._problem, self.airspace)

    def note_filed(self, flight: Flight, plan: Plan, round_: int) -> None:
        """A round has put this plan in the database."""
        if flight.aircraft and self.stands.limits:
            self._carried_until[flight.number] = flight.aircraft.until
        self._keep(self._holder(flight, plan, next(self._numbers)), round_)

    def note_took_off(self, flight: Flight) -> None:
        """An aircraft that queued for a charger may hold less than it hoped to when it filed."""
        if flight.aircraft:
            flight.aircraft.charge.end()
        if flight.aircraft and flight.aircraft.charge.waits:
            filed = self._held[flight.number]
            self._held[flight.number] = self._holder(flight, filed.plan, filed.number)

    def _holder(self, flight: Flight, plan: Plan, number: int) -> Holder:
        flat = flight.aircraft.flat_at(plan.departure) if flight.aircraft else math.inf
        latest = math.floor(min(plan.arrival + self._endurance, flat))
        reserve = plan.arrival - plan.departure  # Enough to go all the way back.
        return Holder(flight.request, plan, number, latest, latest + reserve)

    def restore(self, holder: Holder) -> None:
        self.database.hold(holder.request.flight, holder.plan)
        self._keep(holder, None)

    def reroute(self, holder: Holder, plan: Plan) -> None:
        self.release(holder.request.flight)
        # Only a diversion earns more time. A late landing stays a breach whatever news follows.
        is_diversion = plan.resources[-1] != holder.plan.resources[-1]
        latest = max(holder.latest_landing, plan.arrival) if is_diversion else holder.latest_landing
        self.restore(replace(holder, plan=plan, latest_landing=latest))

    def release(self, flight: int) -> None:
        """Give back the flight's plan, if it has one."""
        if holder := self._held.pop(flight, None):
            self.database.release(flight)
            self.stands.release(flight)
            self._recorder.close_plan(holder, is_flown=False)

    def note_landed(self, flight: int) -> bool:
        """Says whether it had a stand to land on, or needed none."""
        self._recorder.close_plan(self._held.pop(flight), is_flown=True)
        self._carried_until.pop(flight, None)
        return self.stands.land(flight)

    def _keep(self, holder: Holder, round_: int | None) -> None:
        flight = holder.request.flight
        self._held[flight] = holder
        if (until := self._carried_until.get(flight)) is not None:
            self.stands.reserve(flight, holder.plan, will_leave=holder.plan.departure <= until)
        self.fingerprint = hash((self.fingerprint, flight, holder.plan))
        self._recorder.open_plan(flight, round_)
