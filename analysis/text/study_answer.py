"""Which of a study's points is best, by how much and how surely, in a few sentences and figures."""

from collections.abc import Sequence

from analysis.measures.registry import MINUTES
from analysis.measures.statistics import TIE
from analysis.measures.summary import MEASURES
from analysis.measures.targets import parse_best
from analysis.tables.study import StudyTables, rival_groups, simulated_days
from analysis.text.estimates import (
    Row,
    estimate_text,
    point_labels,
    rows_by,
    share_text,
    value_text,
)
from analysis.text.labels import in_minutes, measure_name, setting_text
from analysis.text.layout import minutes_text
from analysis.text.obstacles import counted, listed

_DEFAULT_MEASURES = ["mean_tdc_total_minutes", "mean_tdc_minutes", "mean_fairness"]
_WAIT = "mean_passenger_wait_minutes"
_OF_ALL_PASSENGERS = ("share_served", "share_served_at_once")
_MORE_IS_BETTER = ("share_planned", "share_first_try", *_OF_ALL_PASSENGERS)
_LESS_IS_BETTER = ("mean_fairness", "share_crowded", "share_time_crowded", "max_queue")
# A smaller difference in the share that flew changes no conclusion.
_NEGLIGIBLE = 0.01


class StudyAnswer:
    """It judges by `study.best` or else the first measure, and only among points that are rivals.

    Of several groups of rivals, as at several demands, it tells of the one that fares worst.
    """

    def __init__(self, study: StudyTables) -> None:
        self._study, self._points = study, study.info["points"]
        self._means = rows_by(study.summary.drop_nulls("mean"), "point", "measure")
        self._differences = rows_by(study.differences.drop_nulls("mean"), "point", "measure")
        self._labels = point_labels(study)
        self._confidence = f"{100 * study.info['study']['confidence']:g}% confidence"
        self._interval = f"{self._confidence} interval"
        self._measure, self._wants_more, self._can_judge = self._criterion()
        is_delay = self._measure == _DEFAULT_MEASURES[0]
        self._name = "mean delay cost" if is_delay else measure_name(self._measure)
        groups = [self._ranked(group) for group in rival_groups(self._points)]
        self._contests = [group for group in groups if group[1:]]
        self._rivals = max(
            self._contests, key=lambda g: sum(map(self._cost, g)) / len(g), default=[]
        )
        self._everyone = self._ranked(range(len(self._points)))

    def sentences(self) -> list[str]:
        if self._study.days.is_empty():
            return ["No day could be simulated."]
        if not self._everyone:
            return [
                f"No day has a {self._name}, so there is nothing to compare.",
                *self._who_flew(),
            ]
        if self._rivals:
            found = list(filter(None, [self._winner(), self._margin(), self._left_out()]))
            return found if found[1:] else [*found, *self._who_flew()]
        return [self._range(), *self._who_flew()]

    def figures(self) -> list[tuple[str, str]]:
        """At most six."""
        lines, points = [], self._rivals or self._everyone
        if points:
            first, last = ("Highest", "Lowest")[:: 1 if self._wants_more else -1]
            ends = {f"{first} {self._name}": points[0], f"{last} {self._name}": points[-1]}
            if not self._behind(points):
                ends = {MEASURES.named(self._measure).label: points[0]}
            lines = [(label, self._figure(self._measure, p, points)) for label, p in ends.items()]
            leader, served = points[0], self._served(points[0])
            baseline = self._points[leader]["baseline"]
            if change := self._differences.get((leader, self._measure)):
                gap = estimate_text(self._measure, change, signed=True) + _unit(self._measure)
                names = (self._called(each, [leader, baseline]) for each in (leader, baseline))
                lines.append(("Against the baseline", _remarked(gap, " less ".join(names))))
            if served != self._measure and (leader, served) in self._means:
                label = "Passengers served" if served == "share_served" else "Trips flown"
                lines.append((label, self._figure(served, leader, points)))
        failed = ", less those that failed" * (not self._study.complete)
        days, each = simulated_days(self._study).height, self._study.info["replications"]
        return [
            *lines,
            (
                "Days simulated",
                f"{days:,} ({counted(each, 'day')} for each distinct point{failed})",
            ),
        ]

    def _criterion(self) -> tuple[str, bool, bool]:
        """The measure, whether its highest leads, and whether to lead is known to be good."""
        settings = self._study.info["study"]
        if settings.get("best"):
            name, wants_more = parse_best(settings["best"])
            return in_minutes([name])[0], wants_more, True
        asked = in_minutes(settings["measures"])
        # The default is about flights, and says nothing of the wait for an aircraft.
        flew = {point for point, name in self._means if name == asked[0]}
        has_waits = flew and all((point, _WAIT) in self._means for point in flew)
        name = _WAIT if asked == _DEFAULT_MEASURES and has_waits else asked[0]
        is_time = MEASURES.named(name).unit == MINUTES
        return name, name in _MORE_IS_BETTER, is_time or name in _MORE_IS_BETTER + _LESS_IS_BETTER

    def _cost(self, point: int) -> float:
        return float(self._means[point, self._measure]["mean"]) * (-1 if self._wants_more else 1)

    def _ranked(self, points: Sequence[int]) -> list[int]:
        """Best first. Points that share a simulation are one."""
        known = [point for point in points if (point, self._measure) in self._means]
        once = {self._points[point]["simulation"]: point for point in reversed(known)}
        return sorted(once.values(), key=lambda point: (self._cost(point), point))

    def _behind(self, ranked: Sequence[int]) -> list[int]:
        return [point for point in ranked if self._cost(point) > self._cost(ranked[0]) + TIE]

    def _values(self, point: int) -> dict[str, str]:
        written = {key: value_text(value) for key, value in self._points[point]["values"].items()}
        return self._labels.get(point, written)

    def _varying(self, points: Sequence[int]) -> list[str]:
        values = [self._points[point]["values"] for point in points]
        return [key for key in self._study.swept if any(v[key] != values[0][key] for v in values)]

    def _called(self, point: int, among: Sequence[int]) -> str:
        values = self._values(point)
        return setting_text({k: values[k] for k in self._varying(among) if values[k] != "any"})

    def _amount(self, value: float, *, is_gap: bool = False) -> str:
        measure = MEASURES.named(self._measure)
        if measure.unit == MINUTES:
            return minutes_text(value)
        if measure.is_share:
            return f"{100 * value:.3g} percentage points" if is_gap else share_text(value)
        number = f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
        return f"{number} {measure.unit}".rstrip()

    def _span(self, *ends: float, is_gap: bool = False) -> str:
        low, high = (self._amount(end, is_gap=is_gap) for end in ends)
        return f"{low.split()[0]} to {high}"

    def _mean(self, point: int) -> str:
        return self._amount(self._means[point, self._measure]["mean"])

    def _figure(self, measure: str, point: int, among: Sequence[int]) -> str:
        value = estimate_text(measure, self._means[point, measure]) + _unit(measure)
        remarks = [self._called(point, among), f"of those at {self._where}" * bool(self._where)]
        return _remarked(value, ", ".join(filter(None, remarks)))

    @property
    def _where(self) -> str:
        """What the rivals have in common, if other points differ from them in it."""
        if not self._rivals:
            return ""
        among, values = self._varying(self._rivals), self._values(self._rivals[0])
        keys = (key for key in self._varying(range(len(self._points))) if key not in among)
        return setting_text({key: values[key] for key in keys if values[key] != "any"})

    def _winner(self) -> str:
        rivals, behind = self._rivals, self._behind(self._rivals)
        leaders = [self._called(point, rivals) for point in rivals if point not in behind]
        most = f"the {'highest' if self._wants_more else 'lowest'} {self._name}"
        if not behind:
            every = f"all {len(rivals)}" if rivals[2:] else "the two"
            claim = f"{every} points tie, with a {self._name} of {self._mean(rivals[0])}"
        elif leaders[1:]:
            claim = f"{listed(leaders)} tie for {most}: {self._mean(rivals[0])}"
        elif self._can_judge and not self._left_out():
            claim = f"the best is {leaders[0]}, with {most}: {self._mean(rivals[0])}"
        else:
            claim = f"{most} is that of {leaders[0]}: {self._mean(rivals[0])}"
        if not self._where:
            is_name = behind and leaders[1:]  # A user's value keeps its case.
            return f"{claim if is_name else claim[0].upper() + claim[1:]}."
        elsewhere = self._elsewhere() if behind and not leaders[1:] else ""
        return f"At {self._where}, {claim}{elsewhere}."

    def _elsewhere(self) -> str:
        others = [group for group in self._contests if group != self._rivals]
        leader = self._called(self._rivals[0], self._rivals)
        wins = sum(self._called(g[0], g) == leader and self._behind(g) == g[1:] for g in others)
        if len(others) == 1:
            return (
                f" (it {'also leads' if wins else 'is not the sole leader'} at the other setting)"
            )
        return f" (it is the sole leader at {wins} of {len(others)} other settings)" * bool(others)

    def _margin(self) -> str | None:
        if not (behind := self._behind(self._rivals)):
            return None
        second = behind[0]
        gap = self._cost(second) - self._cost(self._rivals[0])
        if (paired := self._paired_gap(second)) and paired[0] > TIE:
            gap = paired[0]
        ahead = self._amount(gap, is_gap=True) + (" above" if self._wants_more else " below")
        name = self._called(second, self._rivals)
        return f"That is {ahead} the next, {name}, {self._surety(second)}."

    def _paired_gap(self, second: int) -> list[float] | None:
        """The leader's advantage and its interval's ends, if either is the other's baseline."""
        simulation = [point["simulation"] for point in self._points]
        behind = self._behind(self._rivals)
        pairs = [{simulation[p], simulation[second]} for p in self._rivals if p not in behind]
        for number, point in enumerate(self._points):
            row = self._differences.get((number, self._measure))
            if not row or row["low"] is None:
                continue
            if {simulation[number], simulation[point["baseline"]]} in pairs:
                sign = 1 if (simulation[number] != simulation[second]) == self._wants_more else -1
                return [sign * row["mean"], *sorted([sign * row["low"], sign * row["high"]])]
        return None

    def _surety(self, second: int) -> str:
        study, rivals = self._study, self._rivals
        ours, theirs = (self._means[point, self._measure] for point in (rivals[0], second))
        if None in (ours["low"], theirs["low"]):
            return "but one day gives no interval, so the gap may be chance"
        if study.ranking.height:
            kept = set(study.ranking.filter("could_be_best")["point"])
            if kept.issuperset(rivals):
                none = f"none of the {len(rivals)}" if rivals[2:] else "neither"
                return f"but with {self._confidence} {none} can be ruled out"
            if kept.intersection(self._behind(rivals)):
                names = listed([self._called(point, rivals) for point in rivals if point in kept])
                return f"but with {self._confidence} the true leader may be any of {names}"
            return f"and with {self._confidence} every point behind it is ruled out"
        if paired := self._paired_gap(second):
            interval = f"the gap's {self._interval} is {self._span(*paired[1:], is_gap=True)}"
            if paired[1] > 0:
                return f"and on the same days {interval}"
            return f"but {interval}, so it may be chance"
        if _overlap(ours, theirs):
            return f"but their {self._interval}s overlap, so it may be chance"
        return f"and their {self._interval}s do not overlap"

    def _served(self, point: int) -> str:
        return "share_served" if (point, "share_served") in self._means else "share_planned"

    def _share_flown(self, point: int) -> float:
        row = self._means.get((point, self._served(point)))
        return float(row["mean"]) if row else 1.0

    def _left_out(self) -> str | None:
        """Most measures cover only those who fly, so turning the others away can improve them."""
        rivals, served = self._rivals, self._served(self._rivals[0])
        leader = min(set(rivals) - set(self._behind(rivals)), key=self._share_flown)
        fullest = max(rivals, key=self._share_flown)
        ours, theirs = self._share_flown(leader), self._share_flown(fullest)
        counts_all = _MORE_IS_BETTER if served == "share_planned" else _OF_ALL_PASSENGERS
        if self._measure in counts_all or theirs - ours < _NEGLIGIBLE:
            return self._wait_left_out()
        return (
            f"But with {self._called(leader, rivals)} only {share_text(ours)} of {_whom(served)} "
            f"arrived, against {share_text(theirs)} with {self._called(fullest, rivals)}, "
            "so it may lead only because the rest are not counted."
        )

    def _wait_left_out(self) -> str | None:
        """A flight's delay starts only once it has an aircraft."""
        leaders = [point for point in self._rivals if point not in self._behind(self._rivals)]
        rows = ((self._means.get((p, "mean_wait_aircraft_minutes")), p) for p in leaders)
        wait, point = max(((row["mean"], p) for row, p in rows if row), default=(0, 0))
        if "tdc" not in self._measure or wait <= TIE:
            return None
        return (
            f"But with {self._called(point, self._rivals)} passengers waited {minutes_text(wait)} "
            "on average for an aircraft, and delay cost counts only from when they have one."
        )

    def _range(self) -> str:
        """Where there is one point, or they all meet different days."""
        points = self._everyone
        if self._behind(points):
            ends = [points[0], points[-1]][:: -1 if self._wants_more else 1]
            low, high = (f"{self._mean(end)} at {self._called(end, points)}" for end in ends)
            return f"The {self._name} runs from {low} to {high}."
        row, alone = self._means[points[0], self._measure], len(self._points) == 1
        have_all = all((p, self._measure) in self._means for p in range(len(self._points)))
        where = "" if alone else " at every point" + " that has one" * (not have_all)
        text = f"The {self._name} is {self._mean(points[0])}{where}"
        if points[1:]:
            return f"{text}."
        if row["low"] is None:
            return f"{text}, on one day, which gives no interval."
        span = self._span(row["low"], row["high"])
        return f"{text} over {row['days']:,} days, with a {self._interval} of {span}."

    def _who_flew(self) -> list[str]:
        points = range(len(self._points))
        known = [point for point in points if (point, self._served(point)) in self._means]
        if not known:
            return ["Nobody asked to fly."]
        worst = min(known, key=self._share_flown)
        share, whom = self._share_flown(worst), _whom(self._served(worst))
        if share > 1 - TIE:
            return [f"All {whom} arrived."]
        name, differ = self._called(worst, known), max(map(self._share_flown, known)) > share + TIE
        where = f", at {name}, where fewest did" if name and differ else ""
        return [f"On average {share_text(share)} of {whom} arrived{where}."]


def _remarked(estimate: str, remark: str) -> str:
    """In one pair of brackets, although an estimate may have its interval in some already."""
    if not remark:
        return estimate
    return f"{estimate[:-1]}; {remark})" if estimate.endswith(")") else f"{estimate} ({remark})"


def _unit(measure: str) -> str:
    found = MEASURES.named(measure)
    return f" {found.unit}" if found.unit and not found.is_share else ""


def _whom(served: str) -> str:
    return "passengers" if served == "share_served" else "trips"


def _overlap(one: Row, other: Row) -> bool:
    return bool(one["low"] <= other["high"] and other["low"] <= one["high"])
