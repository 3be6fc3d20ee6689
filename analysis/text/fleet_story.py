"""What a fleet adds to a flight's story: where its aircraft came from, and who waited for it."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import polars as pl

from analysis.measures.fleet import FleetLimits, legs, stays
from analysis.tables.endings import WHY_GIVEN_UP, Ending
from analysis.tables.run import RunTables
from analysis.text.obstacles import Obstacles, counted, grouped, listed

_Row = dict[str, Any]

_WAITED_FOR = {
    "wait_pooling": "others to share with",
    "wait_aircraft": "an aircraft",
    "wait_ground": "a stand or a charger",
    "wait_airspace": "airspace",
}
_ENDINGS = {
    "gave_up": "gave up",
    "stranded": "was stranded",
    "rejected": "was rejected",
    "cancelled": "had its flight cancelled",
}


class FleetStory:
    def __init__(self, run: RunTables) -> None:
        self._run, self._words = run, Obstacles(run)

    @cached_property
    def _legs(self) -> dict[int, list[_Row]]:
        limits = FleetLimits(self._run)
        own = {"turnaround": limits.turnaround, "battery": limits.battery, "rate": limits.recharge}
        return grouped(legs(self._run).with_columns(**own), "aircraft")

    @cached_property
    def _stays(self) -> pl.DataFrame:
        return stays(self._run)

    @cached_property
    def _passengers(self) -> dict[str, dict[int, list[_Row]]]:
        return {key: grouped(self._run.passengers, key) for key in ("flight", "party")}

    def aircraft_before(self, flight: _Row) -> Iterator[str]:
        number, time = flight["aircraft"], self._words.time
        name = self._run.aircraft.filter(aircraft=number)["aircraft_name"].item()
        yield f"It is a flight of aircraft {number}{f' ({name})' if name else ''}, {_load(flight)}."
        if (other := self._made_room_for(flight)) is not None:
            yield f"It had to leave, to free a stand at {flight['origin']} for flight {other}."
        earlier = [leg for leg in self._legs[number] if leg["departure"] < flight["due"]]
        if not earlier:
            yield f"That aircraft had stood at {flight['origin']} since the day began."
            return
        last = earlier[-1]
        turnaround, battery, recharge = last["turnaround"], last["battery"], last["rate"]
        yield (
            f"That aircraft came from {last['origin']} as flight {last['flight']}, {_load(last)}. "
            f"It landed at {last['landed']} at {time(last['arrival'])}, "
            f"and had turned round by {time(last['arrival'] + turnaround)}."
        )
        if recharge and flight["requested_arrival"] is not None:
            flexibility = self._run.flexibility
            needed = flight["requested_arrival"] + flexibility - flight["requested_departure"]
            lacking = needed - (battery - last["drained"])
            charging = math.ceil(lacking * recharge - 1e-9)
            if charging > turnaround and needed <= battery:
                queued = self._run.ground_waits.filter(flight=flight["flight"], facility="chargers")
                lead = "Even with no queue, it" if queued.height else "It"
                yield (
                    f"{lead} had to charge until {time(last['arrival'] + charging)}, "
                    f"to hold the {self._words.minutes(needed)} that this flight might take."
                )

    def _made_room_for(self, flight: _Row) -> int | None:
        """The first flight that had asked to land where an empty one left, and took the last stand.

        Why an aircraft was sent is not saved, so only the need for its stand can be told.
        """
        port, left = flight["origin"], flight["departure"]
        limit = self._run.resources.filter(kind="vertiport", name=port)["stands"].item()
        if flight["passengers"] or left is None or limit is None:
            return None
        here = self._stays.filter(vertiport=port)
        own = here.filter(pl.col("landed") > left, aircraft=flight["aircraft"])
        coming = self._run.flights.filter(
            pl.col("due") <= flight["settled"],
            pl.col("arrival") >= left,
            pl.col("arrival") < min(own["landed"], default=math.inf),
            destination=port,
        ).join(here.select("aircraft", arrival="landed"), on=["aircraft", "arrival"])
        for number, step in coming.sort("arrival", "flight")["flight", "arrival"].rows():
            is_there = (pl.col("landed") <= step) & (pl.col("left") > step)
            if here.filter(is_there.fill_null(True)).height >= limit:
                return int(number)
        return None

    def aircraft_after(self, flight: _Row) -> Iterator[str]:
        if (number := flight["aircraft"]) is None:
            return
        ended = flight["settled"] if flight["arrival"] is None else flight["arrival"]
        after = next((leg for leg in self._legs[number] if leg["departure"] >= ended), None)
        if after is None:
            yield f"Aircraft {number} flew no more that day."
        else:
            yield (
                f"Aircraft {number} next left at {self._words.time(after['departure'])} "
                f"for {after['destination']}, as flight {after['flight']}, {_load(after)}."
            )

    def passengers_of(self, flight: _Row) -> Iterator[str]:
        """Those aboard, and the party whose number it has, even if that left it."""
        number = flight["flight"]
        if flight["ending"] == Ending.LATE_LANDING and flight["passengers"]:
            yield "Its passengers went back to wait for another flight."
        theirs = (row for rows in self._passengers.values() for row in rows[number])
        for party in sorted({row["party"] for row in theirs}):
            yield from self.party(party, told_of=number)

    def party(self, number: int, told_of: int | None = None) -> Iterator[str]:
        """How one party fared. Its flight is named, unless that is the one being `told_of`."""
        members = self._passengers["party"][number]
        party, time = members[0], self._words.time
        who = f"passenger{'s' * (len(members) > 1)} {listed([row['passenger'] for row in members])}"
        is_known = told_of is not None
        ends = "" if is_known else f" {party['origin']} for {party['destination']}"
        asked = (
            f"Party {number} ({who}) asked to leave{ends} at {time(party['requested_departure'])}"
        )
        if party["wait"] is None:
            reason = WHY_GIVEN_UP.get(party["ending"], party["reason"])
            why = f" ({reason})" if reason else ""
            when = time(max(party["settled"], party["submitted"]))
            yield f"{asked}, and {_ENDINGS[party['status']]} at {when}{why}."
        else:
            flight = "" if party["flight"] == told_of else f" on flight {party['flight']}"
            yield f"{asked}, and left{flight} {self._wait(party)}."

    def _wait(self, party: _Row) -> str:
        minutes = self._words.minutes
        parts = [f"{minutes(party[p])} for {what}" for p, what in _WAITED_FOR.items() if party[p]]
        return f"after waiting {listed(parts)}" if parts else "on time"


def _load(flight: _Row) -> str:
    return f"with {counted(flight['passengers'], 'passenger')}" if flight["passengers"] else "empty"
