"""What a fleet adds to a flight's story: where its aircraft came from, and who waited for it."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import polars as pl

from analysis.measures.fleet import FleetLimits, legs
from analysis.tables.endings import WHY_GIVEN_UP, Ending
from analysis.tables.run import RunTables
from analysis.text.obstacles import Obstacles, counted, listed

_Row = dict[str, Any]

_WAITED_FOR = {
    "wait_pooling": "others to share with",
    "wait_aircraft": "an aircraft",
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
    def _legs(self) -> pl.DataFrame:
        return legs(self._run)

    def aircraft_before(self, flight: _Row) -> Iterator[str]:
        number, limits, time = flight["aircraft"], FleetLimits(self._run), self._words.time
        yield f"It is a flight of aircraft {number}, {_load(flight)}."
        earlier = self._legs.filter(pl.col("departure") < flight["due"], aircraft=number)
        if earlier.is_empty():
            yield f"That aircraft had stood at {flight['origin']} since the day began."
            return
        last = earlier.row(-1, named=True)
        own = {"turnaround": limits.turnaround, "battery": limits.battery, "rate": limits.recharge}
        turnaround, battery, recharge = earlier.select(**own).row(-1)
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
                yield (
                    f"It had to charge until {time(last['arrival'] + charging)}, "
                    f"to hold the {self._words.minutes(needed)} that this flight might take."
                )

    def aircraft_after(self, flight: _Row) -> Iterator[str]:
        if (number := flight["aircraft"]) is None:
            return
        ended = flight["settled"] if flight["arrival"] is None else flight["arrival"]
        later = self._legs.filter(pl.col("departure") >= ended, aircraft=number)
        if later.is_empty():
            yield f"Aircraft {number} flew no more that day."
        else:
            after = later.row(0, named=True)
            yield (
                f"Aircraft {number} next left at {self._words.time(after['departure'])} "
                f"for {after['destination']}, as flight {after['flight']}, {_load(after)}."
            )

    def passengers_of(self, flight: _Row) -> Iterator[str]:
        """Those aboard, and the party whose number it has, even if that left it."""
        number = flight["flight"]
        if flight["ending"] == Ending.LATE_LANDING and flight["passengers"]:
            yield "Its passengers went back to wait for another flight."
        theirs = self._run.passengers.filter(
            (pl.col("flight") == number) | (pl.col("party") == number)
        )
        for party in theirs["party"].unique().sort():
            yield from self.party(party, told_of=number)

    def party(self, number: int, told_of: int | None = None) -> Iterator[str]:
        """How one party fared. Its flight is named, unless that is the one being `told_of`."""
        members = self._run.passengers.filter(party=number)
        party, time = members.row(0, named=True), self._words.time
        who = f"passenger{'s' * (members.height > 1)} {listed(members['passenger'].to_list())}"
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
