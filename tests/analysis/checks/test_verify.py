from dataclasses import replace

import polars as pl
import pytest
from polars import col

from analysis.checks.verify import verify
from faircoplan import load_scenario, simulate
from tests.analysis.checks.tampering import changed, with_row, without


def visit(run, index):
    """Flight 0's resource and step at this place in its path."""
    return run.paths.filter(flight=0).row(index, named=True)


def at(index):
    return (col("flight") == 0) & (col("step") == col("step").filter(col("flight") == 0).get(index))


def closed(run, index):
    there = visit(run, index)
    step = there["step"]
    return with_row(
        run, "restrictions", resource=there["resource"], first_step=step, last_step=step, capacity=0
    )


def other_port(run):
    ends = [visit(run, 0)["resource"], visit(run, -1)["resource"]]
    return run.resources.filter(~col("resource").is_in(ends), kind="vertiport")["resource"][0]


def offered_to_all(run):
    """One terminal choice, offered to every flight of its round."""
    choice = run.offers.filter(round=1, resource=6 * 15 + 6).head(1).drop("flight")
    extra = choice.join(run.attempts.select("round", "flight"), on="round")
    return replace(run, offers=pl.concat([run.offers, extra], how="diagonal").unique())


FIRST, EVERY = col("flight") == 0, pl.lit(True)

BREAKAGES = [
    ("not adjacent", lambda r: changed(r, "paths", at(2), resource=pl.lit(224))),
    ("plan skips a step", lambda r: without(r, "paths", at(2))),
    ("start at its origin", lambda r: changed(r, "paths", at(0), resource=other_port(r))),
    ("end at its destination", lambda r: without(r, "paths", at(-1))),
    ("in mid-flight", lambda r: changed(r, "paths", at(2), resource=other_port(r))),
    ("departs outside", lambda r: changed(r, "paths", FIRST, step=col("step") - 2)),
    ("arrives outside", lambda r: changed(r, "attempts", FIRST, requested_arrival=pl.lit(99))),
    ("minimum dwell", lambda r: with_row(r, "dwell", **visit(r, 1), steps=9)),
    (
        "minimum dwell",
        lambda r: changed(replace(r, dwell=None), "path_dwell", EVERY, steps=pl.lit(3)),
    ),
    (
        "capacity is exceeded",
        lambda r: changed(r, "resources", col("kind") == "terminal", capacity=pl.lit(2)),
    ),
    ("use departures", lambda r: changed(r, "resources", col("hub"), departure_capacity=pl.lit(1))),
    ("use arrivals", lambda r: changed(r, "resources", col("hub"), arrival_capacity=pl.lit(0))),
    ("use sector", lambda r: closed(r, 1)),
    ("use departures", lambda r: closed(r, 0)),
    ("capacity is exceeded", lambda r: changed(r, "resources", EVERY, capacity=pl.lit(None))),
    ("not offered", lambda r: without(r, "offers", FIRST)),
    ("proposal skips a step", lambda r: without(r, "proposals", at(2))),
    ("not filed as proposed", lambda r: changed(r, "attempts", EVERY, conflicting=pl.lit(False))),
    ("marked as conflicting", lambda r: changed(r, "attempts", EVERY, conflicting=pl.lit(True))),
    ("missing from flights", lambda r: without(r, "flights", FIRST)),
    (
        "Requests are missing",
        lambda r: replace(r, info=r.info | {"requests": r.flights.height + 1}),
    ),
    ("missing from rounds", lambda r: without(r, "rounds", col("round") == 0)),
    ("missing from resources", lambda r: changed(r, "paths", at(1), resource=pl.lit(9999))),
    ("repeated", lambda r: with_row(r, "paths", **visit(r, 1))),
    ("repeated", lambda r: with_row(r, "flights", **r.flights.row(0, named=True))),
    ("no final status", lambda r: changed(r, "flights", FIRST, status=pl.lit("waiting"))),
    ("without a reason", lambda r: changed(r, "flights", FIRST, status=pl.lit("rejected"))),
    ("status and its path", lambda r: without(r, "paths", FIRST)),
    (
        "status and its attempts",
        lambda r: changed(r, "attempts", FIRST, outcome=pl.lit("deferred")),
    ),
    ("count of attempts", lambda r: without(r, "attempts", col("outcome") == "no_offer")),
    ("step that has passed", lambda r: changed(r, "rounds", EVERY, step=col("step") + 1)),
    ("before its request", lambda r: changed(r, "flights", FIRST, submitted=pl.lit(50.0))),
    ("flight's tdc is", lambda r: changed(r, "flights", FIRST, tdc=col("tdc") + 0.1)),
    ("tdc_total", lambda r: changed(r, "flights", FIRST, tdc_total=pl.lit(None))),
    ("flight's length", lambda r: changed(r, "flights", FIRST, length=col("length") + 1)),
    ("flight's arrival", lambda r: changed(r, "flights", FIRST, arrival=col("arrival") + 1)),
    ("fairness", lambda r: changed(r, "rounds", EVERY, fairness=col("fairness") + 0.01)),
    ("conflict_tdc", lambda r: changed(r, "rounds", EVERY, conflict_tdc=col("conflict_tdc") + 1)),
    ("status and its gap", lambda r: changed(r, "rounds", EVERY, gap=pl.lit(0.1))),
    ("status and its gap", lambda r: changed(r, "rounds", EVERY, status=pl.lit("fine"))),
    ("due or settled", lambda r: changed(r, "flights", FIRST, settled=col("settled") + 1)),
    ("due or settled", lambda r: changed(r, "flights", FIRST, due=col("due") + 1)),
    ("copy of no request", lambda r: changed(r, "flights", FIRST, original=pl.lit(-5))),
    ("not its request", lambda r: changed(r, "attempts", FIRST, flexibility=pl.lit(2))),
    ("not its request", lambda r: changed(r, "flights", FIRST, requested_departure=pl.lit(3))),
    ("not its request", lambda r: changed(r, "flights", FIRST, requested_arrival=pl.lit(1))),
    ("beyond the horizon", lambda r: replace(r, info=r.info | {"horizon": 5})),
    ("not the scenario's", lambda r: changed(r, "resources", EVERY, capacity=col("capacity") + 1)),
    (
        "wrong kind",
        lambda r: changed(r, "resources", col("name") == "r3c3", kind=pl.lit("terminal")),
    ),
    ("table path_dwell", lambda r: without(r, "path_dwell", EVERY)),
    ("table offers", lambda r: replace(r, offers=None)),
    ("wrongly listed", lambda r: changed(r, "conflicts", EVERY, step=col("step") + 1)),
    ("Offers exceed", offered_to_all),
]


def test_a_sound_run_passes_in_any_row_order(busy_run):
    shuffled = {n: t.sample(fraction=1, shuffle=True, seed=1) for n, t in busy_run.tables.items()}
    assert verify(replace(busy_run, **shuffled)) == []


@pytest.mark.parametrize(("complaint", "break_it"), BREAKAGES, ids=[name for name, _ in BREAKAGES])
def test_each_kind_of_fault_is_caught(busy_run, complaint, break_it):
    assert complaint in "\n".join(verify(break_it(busy_run)))


@pytest.fixture(scope="module")
def stormy_run():
    closure = {"vertiports": ["Hub NW"], "start": "00:45", "end": "01:00", "notice_minutes": 0}
    keys = {
        "hours": 0.75,
        "demand": {"rate": 50, "flexibility": 1, "lead_minutes": 10},
        "airspace.restrictions": [closure, closure | {"vertiports": ["Hub SE"], "end": "02:00"}],
        "disruptions": {"cancel_share": 0.1, "late_share": 0.1},
        "operators": {"Taxi": {"share": 5}, "Medic": {"priority": 1, "lead_minutes": 0}},
    }
    run = simulate(load_scenario(None, keys))
    assert verify(run) == []
    return run


def met(*events):
    return col("event").is_in(events)


def with_disruptions(run, **keys):
    scenario = run.scenario | {"disruptions": run.scenario["disruptions"] | keys}
    return replace(run, info=run.info | {"scenario": scenario})


STORM_BREAKAGES = [
    ("status and its events", lambda r: without(r, "events", met("cancelled"))),
    (
        "status and its events",
        lambda r: changed(r, "events", met("diverted"), event=pl.lit("rerouted")),
    ),
    ("status and its attempts", lambda r: without(r, "events", met("revoked"))),
    ("no known kind", lambda r: changed(r, "events", met("missed"), event=pl.lit("lost"))),
    ("no news", lambda r: changed(r, "events", met("revoked"), step=col("step") - 1)),
    ("no higher priority", lambda r: changed(r, "flights", EVERY, priority=pl.lit(0))),
    ("wrong side", lambda r: changed(r, "events", met("missed"), step=col("step") + 99)),
    (
        "before it is known",
        lambda r: changed(r, "restrictions", EVERY, known_step=col("known_step") + 1),
    ),
    ("then known had room", lambda r: changed(r, "restrictions", EVERY, known_step=pl.lit(None))),
    (
        "then known had room",
        lambda r: changed(r, "plans", col("held_until") > 0, held_until=pl.lit(999)),
    ),
    ("missing from plans", lambda r: without(r, "plans", col("held_until").is_not_null())),
    (
        "not its flight's last plan",
        lambda r: changed(r, "plans", col("round").is_null(), step=col("step") + 1),
    ),
    ("before there was a reason", lambda r: without(r, "events", met("rerouted"))),
    (
        "end at its destination",
        lambda r: changed(r, "flights", col("status") == "diverted", status=pl.lit("planned")),
    ),
    ("outlasted its endurance", lambda r: with_disruptions(r, endurance_minutes=0)),
    ("scenario does not have", lambda r: with_disruptions(r, cancel_share=0)),
    ("scenario does not have", lambda r: with_disruptions(r, late_share=0)),
    ("breach is not on", lambda r: with_row(r, "events", event="breach", **visit(r, 1))),
]


@pytest.mark.parametrize(
    ("complaint", "break_it"), STORM_BREAKAGES, ids=[name for name, _ in STORM_BREAKAGES]
)
def test_each_kind_of_fault_in_a_storm_is_caught(stormy_run, complaint, break_it):
    assert complaint in "\n".join(verify(break_it(stormy_run)))


def test_diagonal_moves_are_caught_with_four_neighbours(busy_run):
    scenario = busy_run.scenario | {"airspace": busy_run.scenario["airspace"] | {"neighbours": 4}}
    problems = verify(replace(busy_run, info=busy_run.info | {"scenario": scenario}))
    assert any("not adjacent" in problem for problem in problems)
