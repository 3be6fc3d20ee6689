"""A capacity in words and tables."""

import polars as pl

from analysis.measures.control_variates import cautions_on_gain
from analysis.measures.registry import DISRUPTIONS, SAFETY
from analysis.measures.summary import MEASURES
from analysis.studies.capacity import SERVICE, Capacity
from analysis.tables.study import STEP
from analysis.text.cautions import caution_on_unserved, cautions_on_days, share_left_out
from analysis.text.estimates import estimate_text, has_passengers, method_name, rows_by, units_note
from analysis.text.layout import Overview, Table

_BOTTLENECKS_SHOWN = 10
_ALWAYS_SHOWN = ("share_first_try", "share_planned", "mean_tdc_total")
_WITH_A_FLEET = ("share_served", "mean_wait_aircraft", "mean_wait_airspace")
_WAITS = {
    "mean_wait_airspace": "",
    "mean_wait_aircraft": " But the fleet runs out first: "
    "passengers wait longer for aircraft than airspace.",
    "mean_wait_ground": " But the ground runs out first: "
    "passengers wait longest for stands or chargers.",
}


def capacity_overview(capacity: Capacity) -> Overview:
    tables = (_levels(capacity), _bottlenecks(capacity), _causes(capacity))
    cautions = list(capacity.cautions) or cautions_of(capacity)
    return Overview("Capacity", _headline(capacity), [t for t in tables if t.rows], cautions)


def cautions_of(capacity: Capacity) -> list[str]:
    cautions = cautions_on_days(capacity.days)
    if _counts_plans_given_back(capacity) and not capacity.target:
        meaning = (
            "counts the passengers who had an aircraft when due, and a plan at first try."
            if has_passengers(capacity.days)
            else "adds, to the trips planned at first try, those that fell short only by being "
            "called off or late."
        )
        cautions.append(
            f"The service level is held against the share served at once. That {meaning}"
        )
    if capacity.estimate is not None and None in (_lowest(capacity), capacity.high):
        cautions.append("The days differ too much to bound the capacity. Raise --replications.")
    if capacity.controls is not None:
        means = capacity.levels.with_columns(place="level", measure=pl.lit(capacity.goal.measure))
        days = capacity.days["replication"].n_unique()
        cautions += cautions_on_gain(means, f"{means.height} values", days, "--replications")
    outcomes = capacity.days.drop("level", "^.*_seconds$")
    if capacity.levels.height > 1 and outcomes.n_unique() == outcomes["replication"].n_unique():
        cautions.append(
            f"{capacity.key} changed no measure on any day, so this scenario may not use it."
        )
    return cautions + _on_the_measure(capacity)


def _headline(capacity: Capacity) -> list[tuple[str, str]]:
    levels, estimate = capacity.levels["level"], capacity.estimate
    least, most = f"below {levels[0]:g}", f"above {levels[-1]:g}"
    served = "served at once" if _counts_plans_given_back(capacity) else "planned at first try"
    goal = capacity.target or f"{100 * capacity.service_level:g}% {served}"
    days = f"{goal}, on average over {capacity.hours:g}-hour days"
    if capacity.warm_up_minutes:
        days += f", less a warm-up of {capacity.warm_up_minutes:g} minutes"
    lines = [("Target" if capacity.target else "Service level", days)]
    is_usual = capacity.requests_per_level and not capacity.target
    if estimate is None and is_usual:
        side = most if capacity.first_level_missed is None else least
        return [*lines, ("Capacity", f"not found: {capacity.key} is {side}, where the search ends")]
    if estimate is None:
        return [*lines, ("Just met at", f"not found: {capacity.why_not_found}")]
    answer = f"{capacity.key} = {_value(capacity, estimate)}"
    side = "below" if capacity.is_met_above else "above"
    low, high = _value(capacity, _lowest(capacity), least), _value(capacity, capacity.high, most)
    lines += [
        ("Capacity", answer) if is_usual else ("Just met at", f"{answer}, and missed {side} that"),
        ("95% confidence interval", f"{low} to {high}"),
    ]
    if per_hour := estimate * capacity.requests_per_level / (capacity.hours or 1):
        lines.append(("In the whole airspace", f"{_figure(per_hour)} requests an hour, on average"))
    return lines


def _lowest(capacity: Capacity) -> float | None:
    """No amount is below 0, so an interval that is open there ends there."""
    return 0 if capacity.low is None and capacity.levels["level"][0] == 0 else capacity.low


def _on_the_measure(capacity: Capacity) -> list[str]:
    measure, found = capacity.goal.measure, []
    if undefined := capacity.days[measure].null_count() if capacity.target else 0:
        found.append(
            f"{measure} is undefined on {undefined:,} of {capacity.days.height:,} days. Its means "
            "are over the other days, and a value at which no day has it misses the target."
        )
    met = capacity.levels.filter(capacity.goal.is_met_by(pl.col("mean")))["level"]
    if shares := [(share_left_out(measure, capacity.days.filter(level=at)), at) for at in met]:
        unserved, level = max(shares)
        where = f"At {capacity.key} = {_value(capacity, level)}"
        found += caution_on_unserved(measure, unserved, where, "the target may be met")
    return found


def _counts_plans_given_back(capacity: Capacity) -> bool:
    return not MEASURES.named(SERVICE).days_that_apply(capacity.days).is_empty()


def _levels(capacity: Capacity) -> Table:
    served = [SERVICE] if _counts_plans_given_back(capacity) else []
    topics = MEASURES.shown(capacity.days)
    shares = (m.name for each in (DISRUPTIONS, SAFETY) for m in topics.get(each, []) if m.is_share)
    judged = [capacity.goal.measure] if capacity.target else []
    fleet = _WITH_A_FLEET if has_passengers(capacity.days) else ()
    ground = ["mean_wait_ground"] if fleet and capacity.days["mean_wait_ground"].sum() else []
    names = [*judged, *served, *_ALWAYS_SHOWN, *fleet, *ground, *shares, *capacity.measures]
    if STEP in (capacity.key, *capacity.days.columns):
        names = [MEASURES.named(name).in_minutes.name for name in names]
    shown = dict.fromkeys(names)
    means = {m: rows_by(capacity.means_of(m), "level") for m in shown}
    rows = [
        {capacity.key: f"{level:g}", "Days": str(days)}
        | {MEASURES.named(m).heading: estimate_text(m, means[m][level]) for m in shown}
        for level, days in capacity.levels.select("level", "days").rows()
    ]
    units = units_note(map(MEASURES.named, shown))
    method = method_name(pl.concat(map(capacity.means_of, shown)))
    note = f"Means across days ± half the 95% confidence interval{method}.{units}"
    return Table(f"{'Demands' if capacity.requests_per_level else 'Values'} simulated", note, rows)


def _bottlenecks(capacity: Capacity) -> Table:
    rows = [
        {
            "Resource": slot["name"],
            "Kind": slot["kind"] + ("" if slot["use"] == "sector" else f" {slot['use']}"),
            "Capacity": str(slot["capacity"]),
            "Steps full": estimate_text("share_full", slot),
        }
        for slot in capacity.bottlenecks.head(_BOTTLENECKS_SHOWN).to_dicts()
    ]
    note = f"{_where(capacity)}, the resources that were full most often."
    return Table("What runs out first", note + _longest_wait(capacity), rows)


def _longest_wait(capacity: Capacity) -> str:
    there = capacity.days.filter(pl.col("level").eq_missing(capacity.first_level_missed))
    if not has_passengers(there):
        return ""
    longest, facility = max(_WAITS, key=lambda wait: there[wait].sum()), capacity.key.split(".")[-1]
    if longest == "mean_wait_aircraft" and facility in ("stands", "chargers"):
        return f" But passengers wait longest for aircraft, which too few {facility} can keep away."
    return _WAITS[longest]


def _causes(capacity: Capacity) -> Table:
    rows = [
        {"Cause": cause, "Attempts": f"{attempts:,}", "Share": f"{share:.1%}"}
        for cause, attempts, share in capacity.causes.rows()
    ]
    return Table("Why attempts fail", f"{_where(capacity)}, over all its days.", rows)


def _where(capacity: Capacity) -> str:
    return f"At {capacity.key} = {_value(capacity, capacity.first_level_missed)}"


def _value(capacity: Capacity, value: float | None, otherwise: str = "") -> str:
    """Whole steps are given in full, since a rounded one could be another step."""
    return f"{value:.12g}" if capacity.step_minutes and value else _figure(value, otherwise)


def _figure(value: float | None, otherwise: str = "") -> str:
    if isinstance(value, int):
        return str(value)
    return otherwise if value is None else f"{float(f'{value:.3g}'):g}"
