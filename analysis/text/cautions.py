"""What a reader must know before quoting the numbers of many days."""

from collections.abc import Mapping

import polars as pl

from analysis.measures.control_variates import cautions_on_gain
from analysis.measures.registry import DISRUPTIONS, FLEET, SHARE_OF_TRIPS
from analysis.measures.summary import MEASURES
from analysis.measures.targets import Target, parse_best
from analysis.tables.study import STEP, StudyTables, simulated_days
from analysis.text.estimates import has_passengers, measures_of_interest, percent
from analysis.text.labels import measure_name

AT_THE_LIMIT = (
    "Their plans are legal, but may not be optimal. "
    "Raise planner.node_limit or planner.time_limit_seconds."
)
WHAT_CROWDING_IS = (
    "Crowding is a breach of the model's own rule, that a sector holds no more than its capacity. "
    "It is not a chance of collision, and nobody swerves."
)
CROWDING = ("share_crowded", "share_time_crowded")
NEEDS_AN_ERROR = "It needs flying.departure_error_seconds or flying.speed_error."
# A share smaller than this changes no conclusion.
_NEGLIGIBLE = 0.01
# Intervals this wide on shares of the variance leave the inputs in almost any order.
_TOO_WIDE = 0.4
_WORTH_TELLING = 2
_OF_ALL_PASSENGERS = ("share_served", "share_served_at_once")


def cautions_on_days(days: pl.DataFrame) -> list[str]:
    """From these days' measures. Those of format 1 do not count copies."""
    found = []
    if overloaded := days["overloaded"].sum():
        found.append(
            f"{overloaded:,} of {days.height:,} simulated days were overloaded: the queue was "
            "still growing when demand ended, so their averages depend on the length of the day."
        )
    if lost := has_passengers(days) and (days["share_served"] <= 1 - _NEGLIGIBLE).sum():
        found.append(
            f"Passengers were not all served on {lost:,} of {days.height:,} simulated days. Only "
            "the shares of passengers served count them all, so other measures may flatter those "
            "days."
        )
    has_lost = (days["unplanned"] + days["rejected"]) >= _NEGLIGIBLE * days["requests"].clip(1)
    if lost := not has_passengers(days) and has_lost.sum():
        found.append(
            f"Some trips got no plan on {lost:,} of {days.height:,} simulated days. The delays are "
            "those of planned trips only, so they may flatter those days."
        )
    if cut_short := days["rounds_at_limit"].sum():
        found.append(
            f"{cut_short:,} of {days['rounds'].sum():,} rounds hit the solve limit. {AT_THE_LIMIT}"
        )
    if copies := "copies" in days and days["copies"].sum():
        found.append(
            f"Each trip counts once. Operators also requested {copies:,} copies, left out here."
        )
    if "share_crowded" in days and days["share_crowded"].count():
        found.append(WHAT_CROWDING_IS)
    return found


def study_cautions(study: StudyTables) -> list[str]:
    days = simulated_days(study)
    found = []
    if failures := study.info["failures"]:
        found.append(
            f"The study is incomplete: {len(failures):,} of {len(failures) + days.height:,} "
            "simulated days failed, and are missing from every figure."
        )
    found += cautions_on_days(days)
    if "copies" not in days and study.days["requests"].sum() != study.operators["trips"].sum():
        found.append(
            "This study was saved by a version that counted operators' copies as requests. Only "
            "the operators' measures count each trip once. Run it again in a new folder."
        )
    has_copies = "copies" in days and days["copies"].sum()
    if "share_served_at_once" not in days and (has_copies or DISRUPTIONS in MEASURES.shown(days)):
        found.append(
            "This study was saved by a version that counted a trip as planned at first try even if "
            "it then lost that plan, and that chose among copies in hindsight. Its figures may "
            "flatter these days. Run it again in a new folder."
        )
    if study.info["format"] < 4 and STEP in study.uncertain:
        found.append(
            "This study was saved by a version that pooled steps of different lengths. Its means "
            "are now in minutes, but it has no quantiles or sensitivities of delay, and any target "
            "or ranking in steps is unsound. Run it again in a new folder."
        )
    if study.info["format"] < 4 and (has_passengers(days) or _had_leads(study)):
        found.append(
            "This study was saved by a version that left passengers out of the queue, could count "
            "a fleet's trip as ending in two ways, and let lead times move the hours measured. Its "
            "figures may flatter these days. Run it again in a new folder."
        )
    for measure in measures_of_interest(study):
        partly_defined = study.summary.filter(pl.col("measure") == measure, pl.col("days") > 0)
        there = study.days.join(partly_defined, on="point", how="semi")
        if undefined := there[measure].null_count():
            found.append(
                f"The {measure_name(measure)} is undefined on {undefined:,} of {there.height:,} "
                "days at the points that have it. Its means are over the other days."
            )
    for measure in study.info["study"]["measures"]:
        is_lacking = measure in days and days.height and not days[measure].count()
        if is_lacking and (needs := what_it_needs(measure)):
            found.append(f"No day has {measure}.{needs}")
    if study.info["precision_reached"] is False:
        settings = study.info["study"]
        found.append(
            f"{settings['measures'][0]} is not yet within ± {settings['precision']} at every "
            f"point after {study.info['replications']:,} replications. "
            "Raise study.max_replications."
        )
    return [
        *found,
        *_on_control_variates(study),
        *_on_draws(study),
        *_on_targets(study),
        *_on_the_best(study),
    ]


def share_unserved(days: pl.DataFrame) -> float:
    """Of these days' passengers or, with no fleet, of their trips."""
    unserved = (pl.col("unplanned") + pl.col("rejected")) / pl.col("requests")
    if "share_served" in days:
        unserved = (1 - pl.col("share_served")).fill_null(unserved)
    return days.select(unserved.fill_nan(None).mean()).item() or 0.0


def share_left_out(measure: str, days: pl.DataFrame) -> float:
    """The unserved share, if this measure may not count them.

    A share of trips counts every trip, but with a fleet those are only the loaded flights.
    """
    is_of_trips = MEASURES.named(measure).unit == SHARE_OF_TRIPS
    counts_all = measure in _OF_ALL_PASSENGERS or (is_of_trips and not has_passengers(days))
    return 0.0 if counts_all else share_unserved(days)


def caution_on_unserved(measure: str, share: float, where: str, verdict: str) -> list[str]:
    """Most measures cover only those who fly, so turning others away can improve them."""
    if share < _NEGLIGIBLE:
        return []
    return [
        f"{where}, {percent(share)} of the trips were not served, and the "
        f"{measure_name(measure)} may leave them out. So {verdict} only because they did not fly."
    ]


def what_it_needs(measure: str) -> str:
    """A sentence to add where a measure is undefined, if only some scenarios define it."""
    if measure in CROWDING:
        return f" {NEEDS_AN_ERROR}"
    return " A day with no fleet never has it." * (MEASURES.named(measure).topic == FLEET)


def cautions_on_truncated(shares_dropped: Mapping[str, float]) -> list[str]:
    return [
        f"The distribution of {key} is truncated: {percent(share)} of it lies outside what that "
        "key takes. So its draws have another mean than the one written."
        for key, share in shares_dropped.items()
        if share >= _NEGLIGIBLE
    ]


def _had_leads(study: StudyTables) -> bool:
    """Whether any lead time was set, swept or drawn."""

    def has_lead(keys: object, is_lead: bool = False) -> bool:
        if isinstance(keys, dict):
            return any(has_lead(v, is_lead or k.endswith("lead_minutes")) for k, v in keys.items())
        if isinstance(keys, list):
            return any(has_lead(each, is_lead) for each in keys)
        return is_lead and bool(keys)

    return has_lead([study.info.get(part) for part in ("fixed", "points", "uncertain")])


def _on_control_variates(study: StudyTables) -> list[str]:
    settings = study.info["study"]
    if (gain := study.info.get("gain_forgone") or 0) >= _WORTH_TELLING:
        return [
            f"With study.control_variates = true, {percent(1 / gain)} of these days or fewer would "
            f"have given as narrow an interval of {settings['measures'][0]}. Set it, and run the "
            "study again in the same folder, which needs no new days."
        ]
    if not settings.get("control_variates"):
        return []
    both = pl.concat([study.summary, study.differences], how="diagonal")
    asked = both.filter(pl.col("measure").is_in(settings["measures"])).rename({"point": "place"})
    points = f"{len(study.info['points']):,} points"
    return cautions_on_gain(asked, points, study.info["replications"], "study.replications")


def _on_draws(study: StudyTables) -> list[str]:
    found = cautions_on_truncated(study.info.get("truncated", {}))
    if study.sensitivity.is_empty():
        return found
    is_wide = (pl.col("high") - pl.col("low") > _TOO_WIDE) & (pl.col("low") < _TOO_WIDE / 2)
    vague = study.sensitivity.filter(pl.col("measure").is_in(measures_of_interest(study)), is_wide)
    if vague.height:
        found.append(
            "The days are too few to tell how much each uncertain input matters to "
            f"{', '.join(vague['measure'].unique(maintain_order=True))}. Raise "
            "study.replications: four times as many days about halve an interval."
        )
    return found


def _on_targets(study: StudyTables) -> list[str]:
    if study.risks.is_empty():
        return []
    totals = study.risks.group_by("target", maintain_order=True).agg(pl.sum("unknown", "days"))
    found = []
    for text, unknown, days in totals.rows():
        target = Target.parse(text)
        if unknown:
            found.append(
                f"{unknown:,} of {days:,} days count as missing the target {text}, because they "
                "failed or its measure is undefined on them." + what_it_needs(target.measure)
            )
        met = study.days.filter(target.is_met_by(pl.col(target.measure)))
        unserved = max(
            (share_left_out(target.measure, d) for d in met.partition_by("point")), default=0
        )
        where = f"At one point, on the days that meet {text}"
        found += caution_on_unserved(target.measure, unserved, where, "it may be met")
    return found


def _on_the_best(study: StudyTables) -> list[str]:
    if study.ranking.is_empty():
        return []
    if study.ranking["group"].is_unique().all():
        return [
            "study.best has nothing to compare, since points are ranked within each demand. "
            "Sweep another key too, such as resubmission.policy."
        ]
    measure, _ = parse_best(study.info["study"]["best"])
    unserved = [share_left_out(measure, study.days.filter(point=p)) for p in study.ranking["point"]]
    ranked = study.ranking.with_columns(unserved=pl.Series(unserved, dtype=pl.Float64))
    more = pl.col("unserved") - pl.col("unserved").min().over("group")
    flattered = ranked.filter("could_be_best", more >= _NEGLIGIBLE)["unserved"].to_list()
    where = "At a point that could be best"
    return caution_on_unserved(measure, max(flattered, default=0), where, "it may lead")
