"""No vertiport has more aircraft than stands or on charge than chargers, and none waits in vain."""

import numpy as np
import polars as pl
from polars import col

from analysis.checks import Faults, broken
from analysis.measures.fleet import FleetLimits, on_charge, stays
from analysis.measures.ground import ground_use
from analysis.saved.run import Run

_ROUNDING = 1e-5
_NEVER = 2**40


def faults(run: Run) -> Faults:
    ports = run.resources.filter(kind="vertiport").select(
        "resource", "stands", "chargers", vertiport="name"
    )
    yield from _wait_faults(run, ports)
    if ports["stands"].is_null().all() and ports["chargers"].is_null().all():
        yield "An aircraft queues for chargers that have no limit", run.charger_queue
        return
    use = ground_use(run)
    yield from _stand_faults(run, ports, use.filter(facility="stands").drop_nulls("limit"))
    yield "A flight takes off with no stand to land on", _unreserved(run, ports)
    yield from _charger_faults(run, ports, use.filter(facility="chargers"))


def _wait_faults(run: Run, ports: pl.DataFrame) -> Faults:
    waits = run.ground_waits.join(ports, on="resource", how="left").join(run.flights, on="flight")
    for_stand = col("facility") == "stands"
    limit = pl.when(for_stand).then("stands").when(facility="chargers").then("chargers")
    # On its way to where there is no charger, an aircraft charges for the way on too.
    for_onward = ~for_stand & (ports["chargers"] == 0).any()
    where = pl.when(for_stand).then("destination").otherwise("origin")
    rules = {
        "A flight waits for stands or chargers that have no limit": limit.is_not_null()
        | for_onward,
        "A flight waits for the ground at the wrong vertiport": col("vertiport") == where,
        "A flight with no aircraft waits for the ground": col("aircraft").is_not_null(),
        "A flight's waits for the ground overlap": col("start").is_between(
            col("end").shift().over("flight").fill_null(col("start")), "end", closed="left"
        ),
    }
    yield from broken(waits.sort("flight", "start"), rules, "flight", "start")


def _stand_faults(run: Run, ports: pl.DataFrame, use: pl.DataFrame) -> Faults:
    place = ["vertiport", "step"]
    stood = stays(run)
    landings = stood.drop_nulls("landed").group_by("vertiport", step="landed").len("landings")
    breaches = run.events.filter(event="breach").join(ports, on="resource")
    excess = (col("used") - col("limit")).clip(0)
    rows = (
        use.with_columns(col("step").cast(pl.Int64))
        .join(landings, on=place)
        .join(breaches.group_by(place).len("breaches"), on=place, how="left")
    )
    is_owned_up = col("breaches").fill_null(0) >= pl.min_horizontal("landings", excess)
    rule = "An aircraft lands without a stand, and with no breach"
    yield from broken(rows, {rule: is_owned_up}, *place, "used", "limit")
    starts = run.aircraft.group_by(vertiport="start").len("aircraft").join(ports, on="vertiport")
    rule = "More aircraft start at a vertiport than it has stands"
    yield rule, starts.filter(col("aircraft") > col("stands"))["vertiport", "aircraft", "stands"]


def _unreserved(run: Run, ports: pl.DataFrame) -> pl.DataFrame:
    """The flights whose destination, by the plans held at take-off, would be full as they landed.

    Plans are dated by rounds, so one that was lost at about that time has the benefit of the doubt.
    """
    plans = (
        run.plans.join(run.flights.drop_nulls("aircraft"), on="flight", how="semi")
        .sort("step")
        .group_by("plan")
        .agg(
            col("flight", "round", "held_from").first(),
            col("held_until").first().fill_null(_NEVER),
            origin=col("resource").first(),
            end=col("resource").last(),
            leaves=col("step").first(),
            lands=col("step").last(),
        )
    )
    flown = plans.filter(col("round") == col("round").max().over("flight")).join(
        run.paths, on="flight", how="semi"
    )
    flown = flown.with_columns(rounds=run.rounds["step"].sort().search_sorted(flown["leaves"]))
    unreserved = []
    for port, stands, name in ports.drop_nulls("stands")["resource", "stands", "vertiport"].rows():
        started = (run.aircraft["start"] == name).sum()
        sure_from = col("held_from") + col("round").is_null()
        coming = plans.filter(end=port).select("flight", "lands", sure_from, "held_until")
        going = plans.filter(origin=port).select("flight", "leaves", "held_from", "held_until")
        (comer, lands, since, until), (goer, leaves, start, end) = (
            each.to_numpy().T for each in (coming, going)
        )
        for flight, step, now in flown.filter(end=port)["flight", "lands", "rounds"].rows():
            came = (lands <= step) & (since <= now) & (now < until) & (comer != flight)
            went = (leaves <= step) & (start <= now) & (now <= end)
            there = started + came.sum() - went.sum()
            # A flight that was replanned has several plans, and leaves only once.
            if there + (went & (end == now)).sum() >= stands:
                there = started + came.sum() - len(np.unique(goer[went]))
            if there >= stands:
                unreserved.append({"flight": flight, "vertiport": name})
    return pl.DataFrame(unreserved)


def _charger_faults(run: Run, ports: pl.DataFrame, use: pl.DataFrame) -> Faults:
    lasts = (col("step").shift(-1).over("vertiport") - col("step")).fill_null(1) > _ROUNDING
    rules = {
        "More aircraft are on charge than there are chargers": (
            col("used") <= col("limit")
        ).fill_null(True),
        "An aircraft queues while a charger is free": (col("waiting") == 0)
        | (col("used") >= col("limit")),
    }
    yield from broken(use.filter(lasts), rules, "vertiport", "step", "used", "limit")

    stood = stays(run).drop_nulls("landed").with_columns(col("landed").cast(pl.Float64))
    spells = (
        run.charger_queue.join(ports.select("resource", queued_at="vertiport"), on="resource")
        .sort("start")
        .join_asof(
            stood.sort("landed"),
            left_on="start",
            right_on="landed",
            by="aircraft",
            check_sortedness=False,
        )
    )
    before = (col("end") - col("start")).cum_sum().shift(fill_value=0).over("aircraft", "landed")
    charged = col("start") - col("landed") - before
    rules = {
        "An aircraft queues for a charger where it is not": (col("queued_at") == col("vertiport"))
        & (col("end") <= col("left")).fill_null(True),
        "An aircraft queues for a charger with a full battery": charged
        < col("drained") * FleetLimits(run).recharge + _ROUNDING,
    }
    yield from broken(spells, rules, "aircraft", "start")
    rule = "An aircraft queues for the charge that its flight needs, while another tops up"
    yield rule, _passed_over(run, spells.with_columns(charged=charged))


def _passed_over(run: Run, queued: pl.DataFrame) -> pl.DataFrame:
    """Once both have asked, an aircraft with enough for its flight yields to one without.

    A flight that was refused or put off may have come to need more, so only plain ones count.
    """
    limits = FleetLimits(run)
    longest = col("requested_arrival") + run.flexibility - col("requested_departure")
    flown = run.flights.select("flight", "aircraft", "due", longest=longest, left="departure")
    need = (col("drained") + col("longest") - limits.battery) * limits.recharge
    short = (
        queued.join(flown, on=["aircraft", "left"])
        .filter(col("charged") < need - _ROUNDING)
        .select("flight", "vertiport", since=pl.max_horizontal("start", "due"), until="end")
    )
    # One that is bound for a vertiport with no charger needs more than its own flight.
    uncharged = run.resources.filter(chargers=0)["name"].implode()
    plain = run.flights.filter(col("attempts") == 1, ~col("destination").is_in(uncharged))
    if run.restrictions.height or run.lifted is not None:
        plain = plain.join(run.ground_waits, on="flight", how="anti").filter(due=col("settled"))
    before = (col("end") - col("start")).cum_sum().shift(fill_value=0).over("aircraft", "landed")
    topping_up = (
        on_charge(run)
        .with_columns(charged=before)
        .join(flown.join(plain, on="flight", how="semi"), on=["aircraft", "left"])
        .with_columns(enough=col("start") + (need - col("charged")).clip(0))
        .select("vertiport", "end", start=pl.max_horizontal("enough", "due"), other="aircraft")
    )

    def by_step(spells: pl.DataFrame, start: str, end: str) -> pl.DataFrame:
        steps = pl.int_ranges(col(start).floor().cast(pl.Int64), col(end).ceil().cast(pl.Int64))
        return spells.filter(col(end) > col(start)).with_columns(step=steps).explode("step")

    both = by_step(short, "since", "until").join(
        by_step(topping_up, "start", "end"), on=["vertiport", "step"]
    )
    overlap = pl.min_horizontal("until", "end") - pl.max_horizontal("since", "start")
    return both.filter(overlap > _ROUNDING)["flight", "other"].unique()
