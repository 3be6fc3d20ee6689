"""What happened on a day, and what held it back, in a few sentences and figures."""

import math
from collections.abc import Mapping
from functools import cached_property

import polars as pl

from analysis.measures.causes import delay_by_place
from analysis.measures.ground import FACILITIES
from analysis.measures.load import announced, missed_departures
from analysis.measures.statistics import TIE
from analysis.tables.endings import GIVEN_UP, Ending
from analysis.tables.run import RunTables
from analysis.text.estimates import Row, percent
from analysis.text.layout import minutes_text
from analysis.text.obstacles import counted
from analysis.text.places import describe_place, shut_or_full, whereabouts

_FLEET, _AIRSPACE, _GROUND = "the fleet", "the airspace", "the ground"
_VERTIPORTS = "the vertiports' capacity"
_SHUT, _SHUT_AND_FULL = "the closure of vertiports", "a mix of shut and full vertiports"
_WAITS = {
    "wait_pooling": "for others to share with",
    "wait_aircraft": "for an aircraft",
    "not_ready": "for an aircraft that was not ready in time",
    "wait_ground": "for a stand or a charger",
    "wait_airspace": "for a slot to fly",
}
# What one, and what several, did who ended with each status.
_FATES = {
    "gave_up": ("gave up", "gave up"),
    "unplanned": ("got no plan", "got no plan"),
    "stranded": ("was stranded", "were stranded"),
    "rejected": ("could not have flown even with no traffic",) * 2,
    "cancelled": ("was cancelled", "were cancelled"),
    "diverted": ("was diverted", "were diverted"),
}
# The share of all who asked, and of the fleet's time in the air, from which these losses are told.
_MANY_LOST, _GROUNDED = 0.05, 0.1


class Answer:
    """With a fleet it speaks of passengers, and otherwise of trips."""

    def __init__(self, run: RunTables) -> None:
        self._run, self._whom = run, "passenger" if run.has_fleet else "trip"
        self._all = run.passengers if run.has_fleet else run.trips
        self._flown = self._all.filter(status="flown" if run.has_fleet else "planned")
        self._step = run.scenario["step_minutes"]

    @property
    def gives(self) -> tuple[str, ...]:
        """The measures that are among the figures."""
        if self._run.has_fleet:
            return "share_served", "mean_passenger_wait", "p95_passenger_wait", "utilisation"
        return "share_planned", "share_first_try", "mean_tdc_total"

    def sentences(self) -> list[str]:
        if self._all.is_empty():
            return ["Nobody asked to fly."]
        if self._run.has_fleet:
            return list(filter(None, [self._fates(), self._waits(), self._behind_the_waits()]))
        return list(filter(None, [self._fates(), self._lateness(), self._behind_the_delay()]))

    def figures(self, day: Row) -> list[tuple[str, str]]:
        """At most six, from this row of `summarise`."""
        flown, whom = self._flown.height, self._whom
        if self._all.is_empty():
            return []
        of_flown = f"the {counted(flown, whom)} that arrived"
        label = "Passengers served" if self._run.has_fleet else "Trips flown"
        everyone = counted(self._all.height, whom)
        lines = [(label, _share(flown, self._all.height, everyone))]
        if flown and self._run.has_fleet:
            mean, tail = (day[f"{each}_passenger_wait_minutes"] for each in ("mean", "p95"))
            lines += [
                ("Mean passenger wait", f"{minutes_text(mean)} (to take off, for {of_flown})"),
                ("Long wait", f"{minutes_text(tail)} (95% of those that arrived waited no longer)"),
                ("Left on time", _share(self._flown.filter(wait=0).height, flown, of_flown)),
            ]
        elif flown:
            cost, first = day["mean_tdc_total_minutes"], day["share_first_try"] * day["requests"]
            lines += [
                ("Landed on time", _share(flown - len(self._late), flown, of_flown)),
                ("Mean total TDC", f"{minutes_text(cost)} (the delay cost of {of_flown})"),
                ("Planned at first try", _share(first, day["requests"], everyone)),
            ]
        waiting = "for an aircraft or a plan" if self._run.has_fleet else "for a plan"
        lines.append(("Longest queue", f"{counted(day['max_queue'], whom)} (waiting {waiting})"))
        if day["utilisation"] is not None:
            fleet = f"of the time of {self._run.aircraft.height:,} aircraft was spent in the air"
            share = f"{percent(day['utilisation'])} ({fleet}, in the hours of demand)"
            lines.append(("Aircraft utilisation", share))
        return lines

    @cached_property
    def limit(self) -> str | None:
        """What held the day back, if one thing stands out. Those who never flew come first."""
        of_the_flown = self._limit_of_waits if self._run.has_fleet else self._limit_of_flights
        return _GROUND if self._grounding else self._limit_of_the_lost or of_the_flown

    @property
    def overloaded(self) -> str:
        """What to call overloaded, if the day is. A closure cannot be."""
        return "the day" if self.limit in (None, _SHUT, _SHUT_AND_FULL) else str(self.limit)

    @cached_property
    def _limits(self) -> dict[str, str]:
        """The limit for each `kind` of `delay_by_place` that is no sector."""
        run = self._run
        met = set(run.holdups.filter(pl.col("facility").is_null())["resource"])
        ports = met & set(run.resources.filter(kind="vertiport")["resource"])
        closed = set(announced(run).filter(capacity=0)["resource"])
        states = " ".join(shut_or_full(run, port) if port in closed else "full" for port in ports)
        limit = _SHUT_AND_FULL if "full" in states else _SHUT
        of_ports = limit if "shut" in states else _VERTIPORTS
        return {"vertiport": of_ports} | dict.fromkeys(FACILITIES, _GROUND)

    def _fates(self) -> str:
        total, flown = counted(self._all.height, self._whom), self._flown.height
        if flown == self._all.height:
            return f"All {total} arrived." if flown > 1 else f"The one {self._whom} arrived."
        counts = dict(self._all["status"].value_counts().rows())
        fates = [f"{flown:,} arrived" if flown else "none arrived"]
        fates += [f"{n:,} {did[n > 1]}" for each, did in _FATES.items() if (n := counts.get(each))]
        return f"Of {total}, {', '.join(fates[:-1])} and {fates[-1]}."

    @cached_property
    def _late(self) -> pl.Series:
        late: pl.Series = (self._flown["arrival"] - self._flown["requested_arrival"]) * self._step
        return late.filter(late > 0)

    def _lateness(self) -> str | None:
        if self._flown.is_empty():
            return None
        if not (count := len(self._late)):
            return "None landed later than it had asked to."
        mean, most = (minutes_text(x) for x in (float(self._late.sum()) / count, max(self._late)))
        by = f"by {most}" if mean == most else f"by {mean} on average and {most} at worst"
        among = "Of them" if self._flown.height == self._all.height else "Of those that arrived"
        return f"{among}, {count:,} landed later than first asked, {by}."

    def _behind_the_delay(self) -> str | None:
        if self._lost_to_lateness:
            return self._lost_to_lateness
        if self.limit and self.limit != self._limit_of_flights:
            return f"For those that got no plan, {self.limit} was the limit."
        if self.limit:
            worst = self._worst_place()
            return f"{self.limit.capitalize()} was the limit, and its worst place was {worst}."
        if self._places.is_empty():
            return None
        half = float(self._places["delay"].sum()) / 2 + TIE
        if self._places.filter(pl.col("limit").is_null())["delay"].sum() <= half:
            return "No one kind of full or shut place accounts for most of the delay."
        if self._not_ready.sum() > half:
            return "Most of the delay came from aircraft that were not ready in time."
        likely = ["the quota"] * bool(self._run.scenario["planner"].get("quota"))
        likely += ["late aircraft"] * ("missed" in self._run.events["event"])
        other = " and ".join(likely) or "a choice of plan"
        return f"Most of the delay came from no full or shut place, but from causes like {other}."

    @cached_property
    def _not_ready(self) -> pl.Series:
        """The steps that each of those who flew lost to a late aircraft."""
        missed = missed_departures(self._run)
        later = self._flown.select("flight").join(
            missed, on="flight", how="left", maintain_order="left"
        )["later"]
        if missed.height:  # A quota may have put the next request off further.
            minutes = self._run.scenario["disruptions"]["late_minutes"]
            longest = minutes if isinstance(minutes, int | float) else max(minutes)
            later = later.clip(0, max(1, math.ceil(longest / self._step)))
        return later.fill_null(0)

    @cached_property
    def _places(self) -> pl.DataFrame:
        """`delay_by_place` with each row's `limit`. It is empty if there is nothing to explain."""
        places = delay_by_place(self._run)
        limit = pl.col("kind").replace_strict(
            self._limits, default=_AIRSPACE, return_dtype=pl.String
        )
        places = places.with_columns(limit=pl.when(pl.col("resource").is_not_null()).then(limit))
        is_recorded = self._run.info.get("migrated_from") != 1
        return places if is_recorded and places["delay"].sum() > TIE else places.clear()

    @cached_property
    def _limit_of_flights(self) -> str | None:
        return _most(dict(self._places.group_by("limit").agg(pl.sum("delay")).rows()))

    @cached_property
    def _limit_of_refusals(self) -> str | None:
        """What was most often in the way of the flights that never got a plan."""
        run = self._run
        met = pl.concat(
            t["flight", "resource", "facility"] for t in (run.holdups, run.ground_waits)
        )
        holdups = met.join(run.trips.filter(status="unplanned"), on="flight", how="semi")
        kinds = holdups.join(run.resources, on="resource").select(pl.coalesce("facility", "kind"))
        limits = kinds.to_series().replace_strict(
            self._limits, default=_AIRSPACE, return_dtype=pl.String
        )
        return _most(dict(limits.value_counts().rows()))

    def _worst_place(self) -> str:
        places = self._places.filter(limit=self._limit_of_flights)
        worst = places.row(0, named=True)
        remarks = [f"{percent(worst['share'])} of flights' delay"] * (worst["share"] <= 1 + TIE)
        if ties := (places["delay"] > worst["delay"] - TIE).sum() - 1:
            remarks.append(f"tied with {counted(ties, 'other')}")
        place = describe_place(self._run, worst["resource"], worst["kind"])
        return f"{place} ({', '.join(remarks)})" if remarks else place

    @cached_property
    def _parts(self) -> dict[str, float]:
        # More aircraft would not shorten the wait for a late one.
        late = pl.min_horizontal("wait_aircraft", self._not_ready)
        waits = self._flown.with_columns(
            not_ready=late, wait_aircraft=pl.col("wait_aircraft") - late
        )
        return {part: float(waits[part].sum()) for part in _WAITS}

    def _waits(self) -> str | None:
        if self._flown.is_empty():
            return None
        if not (total := float(self._flown["wait"].sum())):
            return "Nobody who arrived had waited to take off."

        def mean(steps: float) -> str:
            return minutes_text(steps * self._step / self._flown.height)

        who = "Passengers" if self._flown.height == self._all.height else "Those who arrived"
        opening = f"{who} waited {mean(total)} on average"
        if not (most := _most(self._parts)):
            parts = [
                f"{mean(steps)} {_WAITS[part]}" for part, steps in self._parts.items() if steps
            ]
            return f"{opening}: {', '.join(parts[:-1])} and {parts[-1]}."
        how = "all of it" if self._parts[most] == total else "mostly"
        is_named = self.limit is not None and self.limit == self._limit_of_waits
        verdict = f", so {self.limit} was the limit" * is_named
        return f"{opening}, {how} {_WAITS[most]}{verdict}."

    @cached_property
    def _limit_of_waits(self) -> str | None:
        most = _most(self._parts)
        if most == "wait_airspace":
            return self._limit_of_flights
        if most == "wait_aircraft":
            return None if self._excuse else _FLEET
        return _GROUND if most == "wait_ground" else None

    @cached_property
    def _excuse(self) -> str | None:
        """What may have kept the aircraft away from the loads that waited for them."""
        run, asked = self._run, pl.col("requested_departure")
        first = asked + pl.col("wait_pooling").fill_null(0)
        end = pl.coalesce(first + pl.col("wait_aircraft"), "settled")
        people = run.passengers.filter(pl.col("status") != "rejected")
        load = pl.coalesce("flight", -1 - pl.col("party"))
        loads = people.group_by(load).agg(first=first.min(), end=end.max())
        waits = loads.select(step=pl.int_ranges("first", "end").explode()).drop_nulls()
        lost = (pl.coalesce("departure", "settled") - asked).clip(0).sum()
        if 2 * run.empty_flights.select(lost).item() >= waits.height > 0:
            return "The empty flights sent for waiting passengers were held up"
        # A dispatcher that knows of a closure asks for no flight, so none is seen to be held up.
        used = pl.concat([people["origin"], people["destination"], run.aircraft["start"]])
        ports = run.resources.filter(pl.col("name").is_in(used.implode()), kind="vertiport")
        shut = run.restrictions.filter(capacity=0).join(ports, on="resource", how="semi")
        steps = shut.select(step=pl.int_ranges("first_step", pl.col("last_step") + 1).explode())
        if 2 * waits.join(steps, on="step", how="semi").height >= waits.height > 0:
            return "A vertiport was shut for much of the time that passengers waited"
        if self._lost["flight"].null_count() and self._pools_too_long:
            return "Passengers give up sooner than a part-filled load is due to leave"
        # A full vertiport also makes aircraft start the day elsewhere, which no wait records.
        for_stands = run.ground_waits.filter(facility="stands").height
        return "Some vertiports ran out of stands on the ground" if for_stands else None

    @property
    def _pools_too_long(self) -> bool:
        fleet, types = self._run.scenario["fleet"], self._run.scenario.get("aircraft_types") or {}
        own = [{k: v for k, v in each.items() if v is not None} for each in types.values()]
        patience = fleet.get("patience_minutes")
        return patience is not None and any(
            kind["seats"] > 1 and kind["pool_minutes"] > patience
            for kind in (fleet | each for each in own or [{}])
        )

    @cached_property
    def _lost(self) -> pl.DataFrame:
        """Those who waited in vain, if they are enough to change the answer."""
        endings = [*GIVEN_UP, Ending.DAY_ENDED, Ending.NO_AIRCRAFT]
        lost = self._all.filter(pl.col("ending").is_in(endings))
        return lost if lost.height >= _MANY_LOST * self._all.height else lost.clear()

    @cached_property
    def _lost_to_lateness(self) -> str | None:
        ready = pl.col("step") + pl.col("later")
        left_first = (pl.col("ending") == Ending.OUT_OF_PATIENCE) & (pl.col("settled") < ready)
        late = self._lost["flight", "ending", "settled"].join(
            missed_departures(self._run), "flight"
        )
        if 2 * late.filter(pl.col("back").is_null() | left_first).height <= self._lost.height:
            return None
        return "Most of those who waited in vain had a plan, but their aircraft was not ready."

    @cached_property
    def _limit_of_the_lost(self) -> str | None:
        if self._lost_to_lateness:
            return None
        unseated = self._lost["flight"].null_count()  # With no fleet, there are none.
        most = _most({_FLEET: unseated, _AIRSPACE: self._lost.height - unseated})
        if most == _AIRSPACE:
            return self._limit_of_refusals
        return None if most is None or self._excuse else most

    @property
    def _lacked_aircraft(self) -> bool:
        """Whether that is what those who flew, or those who waited in vain, mostly waited for."""
        unseated = self._lost["flight"].null_count()
        return _most(self._parts) == "wait_aircraft" or 2 * unseated > self._lost.height

    @cached_property
    def _grounding(self) -> str | None:
        """An aircraft that is kept from a stand or a charger comes late for its next load too."""
        run = self._run
        # A flight that was recalled did not wait to the end.
        end = pl.min_horizontal("end", pl.coalesce("departure", "settled"))
        waits = run.ground_waits.join(run.flights["flight", "departure", "settled"], on="flight")
        lost = waits.group_by("resource", "facility").agg(
            steps=(end - pl.col("start")).clip(0).sum()
        )
        flying = run.flights.select((pl.col("arrival") - pl.col("departure")).sum()).item()
        steps = float(lost["steps"].sum())
        if not (steps > _GROUNDED * flying and self._lacked_aircraft):
            return None
        resource, facility, _ = lost.sort(-pl.col("steps"), "resource", "facility").row(0)
        each = minutes_text(steps * self._step / run.aircraft.height)
        return (
            f"The ground was a limit: the average aircraft's departures were put off by {each} "
            "in all for want of a stand or a charger, "
            f"above all the {facility} at {whereabouts(run, resource)}."
        )

    def _behind_the_waits(self) -> str | None:
        if first := self._grounding or self._lost_to_lateness:
            return first
        if self.limit and self.limit != self._limit_of_waits:
            why = "were never given an aircraft" if self.limit == _FLEET else "got no plan"
            return f"Most of those who waited in vain {why}, so {self.limit} was their limit."
        if self._limit_of_waits and self._limit_of_waits == self._limit_of_flights:
            return f"Its worst place was {self._worst_place()}."
        if self._excuse and self._lacked_aircraft:
            return f"{self._excuse}, so more aircraft may not help."
        return None


def _most(amounts: Mapping[str, float]) -> str | None:
    """Whichever is more than all the others together."""
    total = sum(max(amount, 0) for amount in amounts.values())
    return next((name for name, amount in amounts.items() if 2 * amount > total + TIE), None)


def _share(part: float, whole: int, of: str) -> str:
    return f"{percent(part / whole)} ({round(part):,} of {of})"
