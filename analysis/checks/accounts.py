"""Every request is accounted for, and the tables agree on what became of it."""

import polars as pl
from polars import col

from analysis.checks import Faults, broken, is_forced_down, timed_attempts
from analysis.measures.trip_story import BACK_IN_THE_QUEUE
from analysis.saved.run import Run
from analysis.tables.endings import ENDINGS_OF

_KEYS = {
    "resources": ["resource"],
    "flights": ["flight"],
    "attempts": ["round", "flight"],
    "rounds": ["round"],
    "paths": ["flight", "step"],
    "plans": ["plan", "step"],
    "proposals": ["round", "flight", "step"],
    "passengers": ["passenger"],
    "aircraft": ["aircraft"],
}
_HOMES = {"flight": "flights", "resource": "resources", "round": "rounds", "aircraft": "aircraft"}


def table_faults(run: Run) -> Faults:
    for name, keys in _KEYS.items():
        is_sound = pl.struct(keys).is_unique() & pl.all_horizontal(col(keys).is_not_null())
        rule = f"A row of {name} is repeated or has no key"
        yield from broken(getattr(run, name), {rule: is_sound}, *keys)
    for name, table in run.tables.items():
        for key, home in _HOMES.items():
            if key in table.columns:
                named = table.select(key).drop_nulls().unique()
                strays = named.join(getattr(run, home), on=key, how="anti")
                article = "an" if key == "aircraft" else "a"
                yield f"{name} names {article} {key} that is missing from {home}", strays
    counts = pl.DataFrame({"requests": [run.info["requests"]], "rows": [run.flights.height]})
    miscounted = counts.filter(col("requests") != col("rows"))
    yield "Requests are missing from flights, or extra", miscounted


def faults(run: Run) -> Faults:
    sizes = pl.DataFrame(
        {"table": name, "saved": rows, "found": len(run.tables.get(name, ()))}
        for name, rows in run.info["rows"].items()
    )
    yield "A table has lost or gained rows", sizes.filter(col("saved") != col("found"))

    has_flown, is_filed = col("status").is_in(["planned", "diverted"]), col("outcome") == "filed"
    is_cancelled, is_diverted = col("status") == "cancelled", col("status") == "diverted"
    befell = run.events.group_by("flight").agg(
        taken_back=col("event").is_in(BACK_IN_THE_QUEUE).sum(),
        cancellations=(col("event") == "cancelled").sum(),
        diversions=(col("event") == "diverted").sum(),
    )
    plans_kept = col("filings").cast(pl.Int64) - col("taken_back")
    attempts = timed_attempts(run)
    tried = (
        attempts.sort("round")
        .group_by("flight")
        .agg(
            tries=pl.len(),
            filings=is_filed.sum(),
            ends_filed=is_filed.last(),
            first_tried=col("step").first(),
            last_tried=col("step").last(),
        )
    )
    flights = (
        run.flights.join(tried, on="flight", how="left")
        .join(run.paths.group_by("flight").len("path_steps"), on="flight", how="left")
        .join(befell, on="flight", how="left")
        .with_columns(col("tries", "filings", "path_steps", *befell.columns[1:]).fill_null(0))
    )
    ports = run.resources.filter(col("kind") == "vertiport")["name"].implode()
    rules = {
        "A flight has no final status": has_flown
        | is_cancelled
        | col("status").is_in(["unplanned", "rejected"]),
        "A flight's vertiport does not exist": col("origin").is_in(ports)
        & col("destination").is_in(ports),
        "A flight was left without a reason": (col("status") == "planned")
        | (col("reason").str.len_chars() > 0),
        "A flight's status and its ending disagree": pl.any_horizontal(
            (col("status") == status) & col("ending").is_in(endings)
            for status, endings in ENDINGS_OF.items()
        ),
        "A flight's status and its path disagree": has_flown == (col("path_steps") > 0),
        "A flight that did not fly has times or a delay": has_flown
        | pl.all_horizontal(col("departure", "arrival", "tdc", "tdc_total", "length").is_null()),
        "A flight's status and its attempts disagree": pl.when(has_flown)
        .then((plans_kept == 1) & col("ends_filed"))
        .otherwise((plans_kept == 0) | (is_cancelled & (plans_kept == 1))),
        "A flight's status and its events disagree": (
            col("cancellations") == is_cancelled.cast(pl.Int64)
        )
        & (((col("diversions") > 0) == is_diverted) | (is_diverted & is_forced_down(run))),
        "A flight's count of attempts is wrong": col("attempts") == col("tries"),
        "A flight's due or settled step and its attempts disagree": (
            col("due") <= pl.min_horizontal("first_tried", "settled")
        )
        & pl.when(has_flown)
        .then(col("settled") == col("last_tried"))
        .otherwise(col("settled") >= col("last_tried").fill_null(col("due"))),
        "A flight is a copy of no request": col("original").is_in(
            col("flight").filter(col("flight") == col("original")).implode()
        ),
    }
    yield from broken(flights, rules, "flight")

    attempts = attempts.join(run.flights.select("flight", "submitted"), on="flight")
    rules = {
        "An attempt has no known outcome": col("outcome").is_in(
            ["filed", "no_offer", "no_route", "deferred"]
        ),
        "An attempt asks for a step that has passed": col("requested_departure") > col("step"),
        "An attempt comes before its request": col("step") >= col("submitted"),
    }
    yield from broken(attempts, rules, "round", "flight")
    in_order = col("step").diff().fill_null(0) >= 0
    yield from broken(run.rounds.sort("round"), {"Rounds are out of order": in_order}, "round")
