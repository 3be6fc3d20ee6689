"""Why a resource had no room for a flight, in words."""

from collections import defaultdict
from functools import cache, cached_property, partial
from typing import Any

import polars as pl

from analysis.measures.fleet import on_charge, stays
from analysis.measures.ground import overfull_stands
from analysis.measures.load import announced, restricted, room_use, slots, use_along
from analysis.measures.room import buffer_steps, places_taken
from analysis.tables.endings import DROPPED_BY_FLEET
from analysis.tables.run import RunTables
from analysis.text.clock import clock_time
from analysis.text.places import last_step, whereabouts

_MOST_LISTED = 5
_NAME = pl.coalesce(pl.format("{}'s {}", "name", "facility"), "name")


def listed(items: list[Any]) -> str:
    """As in "1, 2 and 3". A long list ends in how many more there are."""
    words = list(map(str, items))
    if len(words) > _MOST_LISTED:
        words[_MOST_LISTED - 1 :] = [f"{len(words) - _MOST_LISTED + 1:,} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def flights_text(flights: list[int]) -> str:
    return f"flight{'s' * (len(flights) > 1)} {listed(flights)}"


def counted(number: float, unit: str) -> str:
    number = round(number, 3)
    return f"{number:,.10g} {unit}{'s' * (number != 1)}"


def grouped(table: pl.DataFrame, *keys: str) -> defaultdict[Any, list[dict[str, Any]]]:
    """Its rows by their keys. For one flight after another, filtering would be far slower."""
    by = keys if keys[1:] else keys[0]
    return defaultdict(list, table.rows_by_key(by, named=True, include_key=True))


class Obstacles:
    def __init__(self, run: RunTables) -> None:
        self._run, self._has_buffer = run, buffer_steps(run) > 0
        self._told: dict[tuple[Any, ...], str] = {}
        self._restricted = set(announced(run)["resource"])
        self.names: dict[int, str] = dict(run.resources["resource", "name"].rows())
        self._last_step = last_step(run)
        cells = run.resources.filter(pl.col("kind") != "vertiport").drop_nulls("row")
        self._cells, self._whereabouts = set(cells["resource"]), cache(partial(whereabouts, run))

    def located(self, resource: int, name: str) -> str:
        """A cell's name says nothing of where it is."""
        return f"{name} ({self._whereabouts(resource)})" if resource in self._cells else name

    def _breach(self, event: dict[str, Any]) -> str:
        """What a flight did that had no legal way. In a sector, it can only have lacked room."""
        run, name = self._run, self.names[event["resource"]]
        path = run.paths.filter(flight=event["flight"]).with_columns(use=use_along("flight"))
        taken = places_taken(run, path.filter(step=event["step"]))
        if "sector" in taken["use"]:
            return f"entered {name} with no room there{' for it and its buffer' * self._has_buffer}"
        use = room_use(run).join(taken, on=["resource", "use", "step"], how="semi")
        overfilled = set(use.filter(pl.col("flights") > pl.col("capacity"))["use"])
        if overfull_stands(run).filter(resource=event["resource"], step=event["step"]).height:
            return f"landed at {name} with no stand free"
        if overfilled == {"pads"}:
            return f"landed at {name} with no pad free"
        if overfilled:
            return f"entered {name} with no room there"
        return f"landed at {name} past its endurance"

    @cached_property
    def _dropped_by_fleet(self) -> dict[int, str]:
        dropped = self._run.flights.filter(pl.col("ending").is_in(DROPPED_BY_FLEET))
        return dict(dropped["flight", "reason"].rows())

    def minutes(self, steps: float) -> str:
        return counted(steps * self._run.scenario["step_minutes"], "minute")

    def time(self, step: float) -> str:
        return clock_time(step, self._run.scenario["step_minutes"], self._run.info["start"])

    def met_by(self, flights: pl.Expr) -> pl.DataFrame:
        """Their first holdup at each place in a round, with the `holders` and `capacity` it left.

        `keepers` are those of the holders that had left the sector, and kept it as their buffer.
        """
        run, keys = self._run, ["flight", "round", "resource", "step", "use"]
        in_the_air = pl.when(pl.col("kind") != "vertiport").then(pl.lit("sector"))
        leaving = in_the_air.when(name=pl.col("origin")).then(pl.lit("departures"))
        use = leaving.otherwise(pl.lit("arrivals"))
        places = (
            run.holdups.filter(pl.col("event").is_null(), flights)
            .join(run.flights["flight", "origin"], on="flight")
            .join(run.rounds.select("round", now="step"), on="round")
            .join(run.resources["resource", "name", "kind"], on="resource")
            .with_columns(use=pl.coalesce("facility", use), name=_NAME)
            .join(slots(run)["resource", "use", "capacity"], on=["resource", "use"])
            .with_columns(usual="capacity")
            .sort("step", "resource", "use")
            .unique(["flight", "round", "name"], keep="first")
        )
        visits = run.plans.select(
            *("resource", "step", "held_from", "held_until"),
            holders="flight",
            filed_in="round",
            use=use_along("plan"),
        )
        round_ = pl.col("round")
        holders = (
            places.join(places_taken(run, visits), on=keys[2:])
            .filter(pl.col("holders") != pl.col("flight"))
            .filter((pl.col("held_from") <= round_) | (pl.col("filed_in") == round_))
            .filter((pl.col("held_until") > round_).fill_null(True))
            .group_by(keys)
            .agg(
                pl.col("holders").unique().sort(),
                present=pl.col("holders").filter(pl.col("visited") == pl.col("step")),
            )
        )
        found = restricted(places, run).join(holders, on=keys, how="left")
        is_full = pl.col("holders").list.len().fill_null(0) >= pl.col("capacity")
        keepers = pl.col("holders").list.set_difference("present").list.sort()
        found = found.with_columns(is_full=is_full, keepers=pl.when(use="sector").then(keepers))
        return found.drop("present").sort("round", "step", "resource", "use")

    def describe(self, place: dict[str, Any]) -> str:
        """A row of `met_by`."""
        name, when = self.located(place["resource"], place["name"]), self.time(place["step"])
        was = "were" if place["use"] == "pads" else "was"
        if not place["is_full"]:
            return f"{name} {was} kept for other flights of that round at {when}"
        if place["use"] == "pads":
            return f"{name} were full at {when}, held by {flights_text(place['holders'])}"
        cap = place["resource"] in self._restricted and self.restriction(
            place["resource"],
            pl.lit(place["step"]).is_between("first_step", "last_step")
            & (pl.col("known_step") <= place["now"]).fill_null(True)
            & (pl.col("capacity") == place["capacity"])
            & (pl.col("capacity") < place["usual"]),
        )
        slot = {"departures": " for departures", "arrivals": " for arrivals"}.get(place["use"], "")
        if not place["capacity"]:
            return f"{name} was {cap}" if cap else f"{name} had no room{slot} at {when}"
        keepers = place["keepers"] or []
        inside = [flight for flight in place["holders"] if flight not in keepers]
        ways = {"held by": inside, "kept as a buffer by": keepers}
        held = " and ".join(f"{way} {flights_text(who)}" for way, who in ways.items() if who)
        return f"{name}{f', {cap},' if cap else ''} was full{slot} at {when}, {held}"

    def ground_wait(self, wait: dict[str, Any]) -> str:
        """A row of `ground_waits`, with its `aircraft`. It names those that were in its way."""
        name, start, facility = self.names[wait["resource"]], wait["start"], wait["facility"]
        spells = self._ground_spells[facility].filter(vertiport=name)
        has_begun = (pl.col("start") < wait["end"]).fill_null(True)
        if (
            facility == "chargers"
        ):  # What put it off came before the time at which it could have left.
            start = min(
                start,
                spells.filter(aircraft=wait["aircraft"]).filter(has_begun)["landed"].max() or start,
            )
        holders = spells.filter(has_begun, (pl.col("end") > start).fill_null(True))
        others = sorted(set(holders["aircraft"]) - {wait["aircraft"]})
        lost = f"Put off from {self.time(wait['start'])} to {self.time(wait['end'])}"
        if facility == "stands":
            held = f"held by aircraft {listed(others)}, or " if others else ""
            return f"{lost} for a stand: {name}'s stands were {held}kept for other flights."
        if not others:
            return f"{lost}, to charge at {name} for the way on to the next charger too."
        return f"{lost} for a charger: {name}'s chargers were held by aircraft {listed(others)}."

    @cached_property
    def _ground_spells(self) -> dict[str, pl.DataFrame]:
        stood = stays(self._run).rename({"landed": "start", "left": "end"})
        return {"stands": stood, "chargers": on_charge(self._run)}

    def restriction(self, resource: int, condition: pl.Expr) -> str | None:
        """The tightest of the resource's restrictions that meet the condition."""
        caps = self._run.restrictions.filter(condition, resource=resource)
        if caps.is_empty() and self._run.lifted is not None:
            caps = self._run.lifted.filter(condition, resource=resource)
        if caps.is_empty():
            return None
        cap = caps.sort("capacity", "first_step").row(0, named=True)
        text = f"capped at {cap['capacity']}" if cap["capacity"] else "closed"
        # The table cuts an open end to the run, and that is no time to quote.
        if cap["first_step"] > 0:
            text += f" from {self.time(cap['first_step'])}"
        if cap["last_step"] < self._last_step:
            text += f" until {self.time(cap['last_step'] + 1)}"
        if "lifted_step" in cap:
            text += f" (this was lifted at {self.time(cap['lifted_step'])})"
        return text

    def event(self, event: dict[str, Any]) -> str:
        """What a row of `events` did to its flight, and why."""
        if (key := tuple(event.values())) not in self._told:
            self._told[key] = self._event(event)
        return self._told[key]

    def _event(self, event: dict[str, Any]) -> str:
        kind, resource = event["event"], event["resource"]
        if kind == "cancelled" and (why := self._dropped_by_fleet.get(event["flight"])):
            return f"Cancelled ({why})."
        if resource is None:
            return {"cancelled": "Cancelled", "missed": "Not ready, and lost its plan"}[kind] + "."
        name = self.located(resource, self.names[resource])
        if kind == "breach":
            return f"Breach: it had no legal way, and {self._breach(event)}."
        if kind == "displaced":
            name = f"a pad at {name}" if "pads" in self._lost(event)["facility"] else name
            return f"Displaced by flight {event['by']}, of higher priority, which took {name}."
        what = {
            "revoked": "Plan revoked",
            "rerouted": "Rerouted in the air",
            "diverted": "Diverted",
        }
        if "stands" in self._lost(event)["facility"]:
            return f"{what[kind]}, as the stand that it was to have at {name} would not be free."
        if cap := self._news(event):
            return f"{what[kind]}, on news that {name} was {cap}."
        return f"{what[kind]}, to make way for another flight that was already in the air."

    def _lost(self, event: dict[str, Any]) -> pl.DataFrame:
        """The holdups at which the event took its flight's plan."""
        run, now = self._run, event["step"]
        filed = run.attempts.filter(flight=event["flight"], outcome="filed")
        before = filed.join(run.rounds.filter(pl.col("step") < now), on="round", how="semi")
        return run.holdups.filter(
            pl.col("step") >= now,
            round=before["round"].max(),
            **{key: event[key] for key in ("flight", "resource", "event")},
        )

    def _news(self, event: dict[str, Any]) -> str | None:
        """The restriction that took the plan: just known, it lowered the event's holdup."""
        run, resource, now = self._run, event["resource"], event["step"]
        origin = run.flights.filter(flight=event["flight"])["origin"].item()
        is_leaving = event["event"] == "revoked" and self.names[resource] == origin
        uses = ["sector", "departures" if is_leaving else "arrivals"]
        lost = self._lost(event).filter(pl.col("facility").is_null())
        lost = lost.join(slots(run).filter(pl.col("use").is_in(uses)), on="resource")
        was, left = (
            restricted(lost.with_columns(now=known), run).sort("step") for known in (now - 1, now)
        )
        if (lowered := left.filter(left["capacity"] < was["capacity"])).is_empty():
            return None
        covers = pl.lit(lowered["step"][0]).is_between("first_step", "last_step")
        return self.restriction(resource, covers & (pl.col("known_step") == now))
