"""One flight's story, in a few plain lines."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any

import polars as pl

from analysis.measures.delay import as_filed
from analysis.measures.safety import crowding
from analysis.measures.trip_story import BACK_IN_THE_QUEUE
from analysis.tables.endings import Ending
from analysis.tables.run import RunTables
from analysis.text.fleet_story import FleetStory
from analysis.text.obstacles import Obstacles, counted, flights_text, grouped, listed

NO_HOLDUPS = "This run was saved in format 1, which did not record what held flights up."

_Row = dict[str, Any]

_MOST_PLACES = 3
_CAUSES = {
    "restricted": "restrictions left no way",
    "origin_full": "no room to take off",
    "destination_full": "no room to land",
    "enroute_full": "no room en route",
    "terminal_full": "no room in the terminal sectors",
    "offers_unusable": "the room offered made no whole route",
    "route_full": "no room on its fixed route",
    "conflict": "it gave way in a conflict",
    "solve_limit": "the solver reached its limit",
    "passed_over": "the planner passed it over",
}


def story(run: RunTables, flight: int) -> list[str]:
    """What it asked, what was full and who held it, what it was given, and what befell it."""
    return Stories(run, [flight]).of(flight)


class Stories:
    """The rows that these flights' stories need, looked up for all of them at once."""

    def __init__(self, run: RunTables, flights: Sequence[int]) -> None:
        is_told = pl.col("flight").is_in(list(flights))
        self.run, self.obstacles, self.fleet = run, Obstacles(run), FleetStory(run)
        self.flights = grouped(run.flights.filter(is_told), "flight")
        # A fleet has no copies.
        self.trips = grouped(run.flights if run.has_fleet else run.trips, "original")
        self.copies = grouped(
            run.flights.filter(pl.col("flight") != pl.col("original")), "original"
        )
        attempts = run.attempts.filter(is_told).join(run.rounds["round", "step"], on="round")
        self.attempts = grouped(attempts.sort("round"), "flight")
        self.plans = grouped(as_filed(run).filter(is_told), "flight", "round")
        self.holdups = grouped(self.obstacles.met_by(is_told), "flight", "round")
        self.events = grouped(run.events.filter(is_told), "flight")
        waits = run.ground_waits.filter(is_told).join(run.flights["flight", "aircraft"], "flight")
        self.ground_waits = grouped(waits.sort("start"), "flight")
        crowded = crowding(run).filter(is_told, pl.col("crowded") > 0)
        named = crowded.join(run.resources["resource", "name"], on="resource")
        self.crowded = grouped(named.sort("enter"), "flight")
        ends = run.paths.filter(is_told).sort("step").unique("flight", keep="last")
        self.landings = dict(ends["flight", "resource"].rows())

    def of(self, flight: int) -> list[str]:
        return list(_Story(self, flight).lines())


class _Story:
    def __init__(self, rows: Stories, number: int) -> None:
        self._rows, self._run, self._obstacles = rows, rows.run, rows.obstacles
        self._number, self._flight = number, rows.flights[number][0]
        self._is_empty = self._flight["passengers"] == 0
        self._trip = rows.trips[self._flight["original"]][0]
        self._is_spare = self._flight["departure"] is not None and self._trip["flight"] != number
        self._time, self._minutes = self._obstacles.time, self._obstacles.minutes

    def lines(self) -> Iterator[str]:
        flight = self._flight
        kind = f" and type {flight['aircraft_type']}" if flight["aircraft_type"] else ""
        priority = f", with priority {flight['priority']:g}" if flight["priority"] else ""
        yield (
            f"Flight {self._number}, from {flight['origin']} to {flight['destination']}, "
            f"of operator {flight['operator']}{kind}{priority}."
        )
        fleet = self._rows.fleet
        if flight["aircraft"] is not None:
            yield from fleet.aircraft_before(flight)
        for step, (first, *more) in self._chapters():
            time = self._time(step)
            yield f"{time}  {first}"
            yield from (f"{'':{len(time)}}  {line}" for line in more)
        if not self._is_spare:
            yield from self._delay()
        yield from self._crowding()
        yield from self._copies()
        if self._run.has_fleet:
            yield from fleet.passengers_of(flight)
            yield from fleet.aircraft_after(flight)
        was_held_up = flight["tdc_total"] or flight["attempts"] > (flight["status"] == "planned")
        if self._run.info.get("migrated_from") == 1 and was_held_up:
            yield NO_HOLDUPS

    def _chapters(self) -> Iterator[tuple[float, list[str]]]:
        run, flight = self._run, self._flight
        asked = f"Asked to {self._asked(flight)}."
        yield flight["submitted"], [asked, *self._put_off([0])]
        attempts, events = self._rows.attempts[self._number], self._rows.events[self._number]
        has_quota = run.planner_key("quota", flight["due"])
        if (
            has_quota
            and attempts
            and attempts[0]["step"] > flight["due"]
            and not self._put_off([0])
        ):
            yield flight["due"], ["Kept out of the round by its operator's quota."]
        if self._is_spare:
            events = [each for each in events if each["event"] in BACK_IN_THE_QUEUE]
        # An event comes just before its step's rounds.
        rows = sorted(events + attempts, key=lambda row: row["step"])
        has_left, tries = False, 0
        for is_refusal, group in groupby(rows, lambda row: row.get("outcome", "filed") != "filed"):
            alike = list(group)
            if is_refusal:
                after = range(tries + 1, (tries := tries + len(alike)) + 1)
                yield alike[0]["step"], [*self._refusals(alike), *self._put_off(after)]
                continue
            for row in alike:
                if row.get("event") in ("rerouted", "diverted", "breach") and not has_left:
                    has_left = True
                    yield flight["departure"], ["Took off."]
                if "event" in row:
                    after = range(tries, tries + (row["event"] in BACK_IN_THE_QUEUE))
                    yield row["step"], [self._obstacles.event(row), *self._put_off(after)]
                else:
                    tries += 1
                    yield row["step"], self._filing(row)
        if self._is_spare:
            left_as = f"the trip left as flight {self._trip['flight']}"
            yield flight["departure"], [f"Did not take off, since {left_as}. Its room was wasted."]
        elif flight["arrival"] is not None:
            if not has_left:
                yield flight["departure"], ["Took off."]
            name = self._landed_at
            shut = ", which was shut" * (flight["ending"] == Ending.FORCED_DOWN)
            instead = f", not at {flight['destination']}" * (name != flight["destination"])
            yield flight["arrival"], [f"Landed at {name}{shut}{instead}."]
        elif flight["status"] != "cancelled":
            ending = "Rejected" if flight["status"] == "rejected" else "Left without a plan"
            yield max(flight["settled"], flight["submitted"]), [f"{ending} ({flight['reason']})."]

    def _put_off(self, attempts: Sequence[int]) -> list[str]:
        """Its waits for a stand or a charger, after it had made so many attempts."""
        waits = (w for w in self._rows.ground_waits[self._number] if w["attempts"] in attempts)
        return [self._obstacles.ground_wait(wait) for wait in waits]

    @property
    def _landed_at(self) -> str:
        return self._obstacles.names[self._rows.landings[self._number]]

    def _holdups(self, *attempts: _Row) -> list[_Row]:
        return [row for each in attempts for row in self._rows.holdups[self._number, each["round"]]]

    def _asked(self, request: _Row) -> str:
        leave, land = request["requested_departure"], request["requested_arrival"]
        landing = "" if land is None else f" and land at {self._time(land)}"
        return f"leave at {self._time(leave)}{landing}"

    def _refusals(self, attempts: list[_Row]) -> list[str]:
        causes = Counter(_CAUSES.get(each["cause"], each["cause"]) for each in attempts)
        places = self._holdups(*attempts)
        if len(attempts) == 1:
            return [f"Refused: {next(iter(causes))}.", *self._places(places)]
        why = [f"{c} ({n:,})" if len(causes) > 1 else c for c, n in causes.most_common()]
        last = self._time(attempts[-1]["step"])
        lines = [f"Refused {len(attempts):,} times, up to {last}: {listed(why)}."]
        if places:
            most = Counter(map(self._located, places)).most_common(_MOST_PLACES)
            example = next(place for place in places if self._located(place) == most[0][0])
            if most[0][1] > 1:
                often = listed([f"{name} in {counted(count, 'round')}" for name, count in most])
                lines.append(f"Most often in its way: {often}.")
            lines.append(f"For example, {self._obstacles.describe(example)}.")
        return lines

    def _filing(self, attempt: _Row) -> list[str]:
        plan = self._rows.plans[self._number, attempt["round"]][0]
        asked = self._asked(attempt)
        given = self._asked({f"requested_{end}": plan[end] for end in ("departure", "arrival")})
        is_first = asked == self._asked(self._flight)
        if given == asked:
            return [f"Given a plan to {given}, as {'' if is_first else 'now '}asked."]
        lines = [f"Given a plan to {given}." + f" It had now asked to {asked}." * (not is_first)]
        if places := self._places(self._holdups(attempt)):
            return lines + places
        if self._run.info.get("migrated_from") == 1:
            return lines
        if attempt["conflicting"]:
            lines.append("Its proposal conflicted with others, and the provider settled that.")
        prices = " Look-ahead prices can make a later plan the cheaper one."
        looks_ahead = bool(self._run.planner_key("look_ahead", attempt["step"]))
        return [*lines, "No full resource is recorded as having held it up." + prices * looks_ahead]

    def _located(self, place: _Row) -> str:
        return self._obstacles.located(place["resource"], place["name"])

    def _places(self, places: list[_Row]) -> list[str]:
        lines = [f"{self._obstacles.describe(place)}." for place in places[:_MOST_PLACES]]
        if others := [self._located(place) for place in places[_MOST_PLACES:]]:
            lines.append(f"Also in its way: {listed(others)}.")
        return lines

    def _delay(self) -> Iterator[str]:
        flight = self._flight
        if self._is_empty:
            if flight["tdc_total"]:
                yield "It was empty, so it counts in no measure of delay."
        elif flight["ending"] == Ending.FORCED_DOWN and self._landed_at == flight["destination"]:
            yield "That landing was forced, so it counts as diverted, and in no measure of delay."
        elif flight["status"] == "diverted":
            yield "It did not reach its destination, so it counts in no measure of delay."
        elif flight["status"] == "planned":
            left, landed = (flight[e] - flight[f"requested_{e}"] for e in ("departure", "arrival"))
            if not (left or landed):
                yield "It flew on time."
                return
            yield (
                f"Against its first request it left {self._late(left)} and landed "
                f"{self._late(landed)}: a delay cost of {self._cost(flight['tdc_total'])}."
            )

    def _crowding(self) -> Iterator[str]:
        if stays := self._rows.crowded[self._number]:
            minutes = sum(stay["crowded"] for stay in stays) * self._run.scenario["step_minutes"]
            names = list(dict.fromkeys(stay["name"] for stay in stays))
            yield (
                f"Flown with error, it was crowded for {counted(math.ceil(60 * minutes), 'second')}"
                f" in all, in {listed(names)}."
            )

    def _copies(self) -> Iterator[str]:
        original = self._flight["original"]
        if not (copies := self._rows.copies[original]):
            return
        if original == self._number:
            others = flights_text([copy["flight"] for copy in copies])
            yield f"Its operator asked for the same trip again as {others}."
        else:
            yield f"It is its operator's copy of flight {original}."
        trip = self._trip
        if trip["status"] == "planned":
            yield (
                f"The trip counts once, as flight {trip['flight']}, with a delay cost of "
                f"{self._cost(trip['tdc_total'])} against flight {original}'s request."
            )
        else:
            ending = f"{trip['status']} ({trip['reason']})"
            yield f"The trip counts once, as flight {trip['flight']}: {ending}."

    def _late(self, steps: int) -> str:
        side = "late" if steps > 0 else "early"
        return f"{self._minutes(abs(steps))} {side}" if steps else "on time"

    def _cost(self, steps: float) -> str:
        return f"{counted(steps, 'step')} ({self._minutes(steps)})"
