"""What was flown is what was filed, but for surprises, and none was acted on before its time."""

import polars as pl
from polars import col

from analysis.checks import PLAN, REPLANNED, Faults, broken, unmatched
from analysis.measures.ground import overfull_stands
from analysis.measures.load import announced
from analysis.saved.run import Run
from analysis.tables.endings import DROPPED_BY_FLEET

_BY_NEWS = ("revoked", "rerouted", "diverted")
_ON_THE_GROUND = ("cancelled", "missed", "revoked", "displaced")
_SHARES = {"cancelled": "cancel_share", "missed": "late_share"}
_VISIT = ("flight", "step", "resource")


def faults(run: Run) -> Faults:
    yield from _plan_faults(run)
    priorities = run.flights.select(by="flight", priority_of_other="priority")
    events = run.events.join(run.flights, on="flight").join(priorities, on="by", how="left")
    event, news = col("event"), announced(run)["known_step"].drop_nulls().implode()
    tables = [run.scenario.get("disruptions", {}), *run.scenario.get("operators", {}).values()]
    ruled_out = [kind for kind, key in _SHARES.items() if not any(t.get(key) for t in tables)]
    # The checks of fleets hold these two endings to the facts.
    by_its_fleet = col("ending").is_in(DROPPED_BY_FLEET) & run.has_fleet
    replanned = col("step").filter(REPLANNED).min().over("flight")
    on_path = pl.struct(_VISIT).is_in(run.paths.select(_VISIT).to_struct().implode())
    # A stand can be lost to any mishap of the aircraft on it, and so with no news.
    for_stands = run.holdups.filter(facility="stands").select("flight", "resource", "event")
    lost_its_stand = pl.struct(for_stands.columns).is_in(for_stands.to_struct().implode())
    # One that then holds or diverts may take the room of others.
    turned_away = col("step").filter(lost_its_stand & REPLANNED).implode()
    overfull = overfull_stands(run)
    had_no_stand = pl.struct(overfull.columns).is_in(overfull.to_struct().implode())
    rules = {
        "An event is of no known kind": event.is_in([*_BY_NEWS, *_ON_THE_GROUND, "breach"]),
        "A plan was changed with no news to cause it": ~event.is_in(_BY_NEWS)
        | col("step").is_in(news)
        | lost_its_stand
        | ((event == "revoked") & col("step").is_in(turned_away)),
        "An event is a mishap that the scenario does not have": ~event.is_in(ruled_out)
        | ((event == "cancelled") & by_its_fleet),
        "A breach is not on a way that news forced its flight to take": (event != "breach")
        | (on_path & ((col("step") >= replanned) | had_no_stand)),
        "A flight was displaced by one of no higher priority": (event != "displaced")
        | (col("priority_of_other") > col("priority")),
        "An event comes on the wrong side of its flight's take-off": pl.when(
            event.is_in(_ON_THE_GROUND)
        )
        .then((col("step") < col("departure")).fill_null(True))
        .otherwise(col("step").is_between(col("departure") + 1, "arrival")),
    }
    yield from broken(events, rules, "flight", "step", "event")
    known_late = run.restrictions.filter(col("known_step") > col("first_step"))
    yield "A restriction holds before it is known", known_late.select("resource")


def _plan_faults(run: Run) -> Faults:
    filed, kept = run.attempts.filter(outcome="filed"), run.plans.select(PLAN).drop_nulls().unique()
    yield "A filed plan is missing from plans, or extra", unmatched(filed, kept, PLAN)
    strays = unmatched(run.plans.filter(col("held_until").is_null()), run.paths, _VISIT)
    yield "A path is not its flight's last plan", strays.select("flight").unique()

    replanned = run.events.filter(REPLANNED)
    last_filed = run.plans.filter(col("round") == col("round").max().over("flight")).join(
        run.paths, on="flight", how="semi"
    )
    before_news = last_filed.join(
        replanned.group_by("flight").agg(news=col("step").min()), on="flight", how="left"
    )
    unflown = before_news.filter((col("step") < col("news")).fill_null(True)).join(
        run.paths, on=_VISIT, how="anti"
    )
    yield "A flight left its plan before there was a reason", unflown.select("flight").unique()

    minutes = run.scenario.get("disruptions", {}).get("endurance_minutes", 0)
    spans = last_filed.group_by("flight").agg(as_filed=col("step").max())
    landings = run.flights.drop_nulls("arrival").join(spans, on="flight")
    spare = minutes / run.scenario["step_minutes"] + 1e-6 - (col("arrival") - col("as_filed"))
    breaches = run.events.filter(event="breach").select("flight", arrival="step")
    unexcused = landings.filter(status="planned").join(breaches, on=breaches.columns, how="anti")
    rule = "A flight outlasted its endurance with no breach"
    yield from broken(unexcused, {rule: spare >= 0}, "flight")
    reserve = col("as_filed") - col("departure")
    yield from broken(landings, {"A flight outlasted its reserve": spare + reserve >= 0}, "flight")
