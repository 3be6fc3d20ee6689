"""All that is fixed about a day before its clock starts. A `Simulation` owns what changes."""

import math
from dataclasses import dataclass, replace
from typing import Self

from demand.schedule import Schedule
from planning.errors import InputError
from planning.limits import MAX_BUFFER, MAX_HORIZON, MAX_REQUESTS
from planning.sky.airspace import FOREVER, Airspace
from planning.sky.cost import DelayCost
from simcore.day.changes import blaming_the_change
from simcore.day.fleet.makeup import Fleets, fleet_warnings
from simcore.day.forks import refuse_hanging_fork
from simcore.day.ground.parking import ground_warnings, refuse_unparked
from simcore.day.restrictions import Restrictions, random_closures
from simcore.day.true_times import TrueTimes, bearing_warnings
from simcore.inputs.loading import Inputs, load_inputs
from simcore.inputs.memo import Memo
from simcore.scenario.keys import Scenario
from simcore.scenario.streams import Streams


@dataclass(frozen=True, eq=False)
class Problem:
    """A scenario with its files read. Its `airspace` has only what is known all along.

    `last_listed_change` is that of the scenario's own restrictions, surprises included.
    """

    scenario: Scenario
    inputs: Inputs
    restrictions: Restrictions
    last_listed_change: int
    streams: Streams
    cost: DelayCost
    true_times: TrueTimes
    fleets: Fleets
    warnings: tuple[str, ...]

    @classmethod
    def of(cls, scenario: Scenario, memo: Memo | None = None, *, for_fleet: bool = False) -> Self:
        refuse_hanging_fork()
        warnings, memo = _speed_warnings(scenario), memo or Memo(len(scenario.changes))
        for_fleet = for_fleet or scenario.has_fleet
        inputs = _read(scenario, memo, for_fleet)
        trips = inputs.requests
        people = trips.expected_passengers if isinstance(trips, Schedule) else 0
        refuse_too_many(scenario, trips.expected_requests, people)
        streams = Streams(scenario.seed, scenario.replication)
        closures = random_closures(scenario, inputs, streams)
        restrictions = Restrictions((*inputs.airspace.restrictions, *closures))
        warnings += inputs.warnings
        listed, notes = inputs.airspace.restrictions, list(inputs.notes)
        last_change = inputs.airspace.last_change
        for change, (step, stage) in zip(scenario.changes, scenario.stages[1:], strict=True):
            notes.append(f"From {inputs.requests.window.clock.show(step)}, {change}.")
            if change.restrictions is not None:
                with blaming_the_change(step, inputs):
                    later = _read(stage, memo, for_fleet)
                restrictions = restrictions.changed(step, listed, later.airspace.restrictions)
                listed = later.airspace.restrictions
                last_change = max(last_change, later.airspace.last_change)
                notes += (note for note in later.notes if note not in notes)
                warnings += (warning for warning in later.warnings if warning not in warnings)
        airspace = inputs.airspace.under(restrictions.known_at(-FOREVER))
        airspace = airspace.with_buffer(_buffer_steps(scenario, warnings))
        fleets = Fleets.of(scenario, inputs.roster)
        refuse_unparked(fleets, airspace.vertiports)
        notes += _placement_notes(scenario, fleets, airspace)
        inputs = replace(inputs, airspace=airspace, notes=tuple(notes))
        warnings += [*_flexibility_warnings(scenario), *_period_warnings(scenario)]
        warnings += _planner_warnings(scenario)
        warnings += fleet_warnings(scenario, fleets, airspace)
        warnings += bearing_warnings(scenario, airspace)
        warnings += ground_warnings(scenario, fleets, airspace.vertiports)
        cost = DelayCost(scenario.planner.alpha)
        rules = cost, TrueTimes(scenario, airspace), fleets
        return cls(scenario, inputs, restrictions, last_change, streams, *rules, tuple(warnings))

    @property
    def airspace(self) -> Airspace:
        return self.inputs.airspace


def _read(scenario: Scenario, memo: Memo, for_fleet: bool) -> Inputs:
    # A model draws for each day, so only the time of the demand is read here.
    no_requests = {} if scenario.demand.model is None else {"rate": 0.0}
    return load_inputs(
        scenario.airspace,
        scenario.demand.model_copy(update=no_requests),
        step_minutes=scenario.step_minutes,
        hours=scenario.hours,
        for_fleet=for_fleet,
        aircraft_types=tuple(scenario.aircraft_types),
        fleet=scenario.fleet,
        operators=scenario.operators if scenario.demand.model is None else None,
        memo=memo,
    )


def refuse_too_many(scenario: Scenario, trips: float, passengers: float) -> None:
    """Each copy and each passenger has rows of its own, so the limit counts them too."""
    operators = scenario.operators.values()
    copies = sum(each.share * each.copies for each in operators)
    requests = trips * (1 + (copies and copies / sum(each.share for each in operators)))
    counts = {
        "requests, copies included" if copies else "requests": requests,
        "passengers": passengers if scenario.has_fleet else 0,
    }
    for what, count in counts.items():
        if count > MAX_REQUESTS:
            raise InputError(
                f"This demand is about {count:,.0f} {what}, over the limit of {MAX_REQUESTS:,}. "
                "Lower demand.scale or hours."
            )


def _buffer_steps(scenario: Scenario, warnings: list[str]) -> int:
    """Rounded up, so that no flight gets less than was asked for."""
    minutes, step = scenario.planner.buffer_minutes, scenario.step_minutes
    steps = math.ceil(minutes / step - 1e-9)
    if steps > MAX_BUFFER:
        raise InputError(
            f"planner.buffer_minutes = {minutes:g} is {steps:,} steps, over the limit of "
            f"{MAX_BUFFER}. Lower it, or raise step_minutes."
        )
    if steps * step > minutes * (1 + 1e-6):
        warnings.append(
            f"planner.buffer_minutes = {minutes:g} is rounded up to whole steps, which makes "
            f"{steps * step:g} minutes. A lower step_minutes would come closer."
        )
    return steps


def crossing_steps(scenario: Scenario) -> float:
    """The steps needed to cross a cell at the cruise speed, before rounding up."""
    # Corridors are cut into sectors of one step's flight.
    is_idle = scenario.airspace.corridors or scenario.aircraft_types
    speed = None if is_idle else scenario.airspace.cruise_kmh
    return scenario.airspace.cell_km / speed * 60 / scenario.step_minutes if speed else 1.0


def _placement_notes(scenario: Scenario, fleets: Fleets, airspace: Airspace) -> list[str]:
    is_listed = any(port.aircraft is not None for port in airspace.vertiports)
    if is_listed or not scenario.demand.requests or all(a.vertiport for a in fleets.aircraft):
        return []
    return [
        "Aircraft start in proportion to the whole schedule's departures, as if it were known in "
        "advance. To place them yourself, give the vertiports an aircraft column."
    ]


def _flexibility_warnings(scenario: Scenario) -> list[str]:
    asked, given = scenario.demand.flexibility_minutes, scenario.flexibility * scenario.step_minutes
    if asked is None or math.isclose(asked, given):
        return []
    return [
        f"demand.flexibility_minutes = {asked:g} is rounded down to {given:g}, which is whole "
        f"steps at step_minutes = {scenario.step_minutes:g}."
    ]


def _period_warnings(scenario: Scenario) -> list[str]:
    """A departure that has passed moves to just after a round, and so always to the same steps."""
    usual, reach = scenario.resubmission.policy, scenario.flexibility + 1
    policies = [each.policy or usual for each in scenario.operators.values()] or [usual]
    if reach >= scenario.period or all(each in ("first-free", "widen") for each in policies):
        return []
    enough = (scenario.period - 1) * scenario.step_minutes
    return [
        f"A flight that asks again may reach only the first {reach} of each period's "
        f"{scenario.period} steps. So it can wait, even all day, while the others have room. Set "
        f'demand.flexibility_minutes to {enough:g} or more, or resubmission.policy = "first-free".'
    ]


def _planner_warnings(scenario: Scenario) -> list[str]:
    warnings = []
    for planner in (stage.planner for _, stage in scenario.stages if stage.planner.is_built_in):
        if planner.parameters:
            warnings.append(
                f"planner.parameters has no effect on {planner.method}. "
                "It is for a planner of your own."
            )
        if planner.fairness != "range" and not planner.effective_gamma:
            warnings.append(
                f'planner.fairness = "{planner.fairness}" has no effect on {planner.method} here. '
                "It is for fair-coplan, with a gamma above 0."
            )
    return list(dict.fromkeys(warnings))


def _speed_warnings(scenario: Scenario) -> list[str]:
    exact, speed = crossing_steps(scenario), scenario.airspace.cruise_kmh
    if exact > MAX_HORIZON / 4:
        raise InputError(
            f"airspace.cruise_kmh = {speed:g} needs {exact:,.0f} steps to cross one cell. "
            "Raise it or step_minutes, or lower airspace.cell_km."
        )
    share = exact / math.ceil(exact - 1e-9)
    if speed is None or share > 0.95:
        return []
    return [
        f"Flights cross a cell in whole steps, so they fly at {speed * share:.3g} km/h, not at "
        f"airspace.cruise_kmh = {speed:g}. Shorter steps or larger cells would come closer."
    ]
