"""A whole scenario, and the rules between its tables. docs/reference/keys.md explains each key."""

import math
from typing import Self

from pydantic import Field, model_validator

from planning.limits import (
    MAX_AIRCRAFT,
    MAX_FLEXIBILITY,
    MAX_HOURS,
    MAX_PERIOD,
)
from planning.sky.airspace import FOREVER
from simcore.plugins.loading import describe
from simcore.scenario.changes import Change
from simcore.scenario.input_keys import (
    AirspaceSettings,
)
from simcore.scenario.section import Keys, dotted
from simcore.scenario.tables import (
    AircraftType,
    DemandKeys,
    DisruptionSettings,
    FleetSettings,
    FlyingSettings,
    OperatorSettings,
    PlannerSettings,
    ResubmissionSettings,
)


class Scenario(Keys):
    """Everything that decides a simulated day. It is frozen: build one with `load_scenario`.

    seed, replication       decide every random draw
    hours, step_minutes     how long requests arrive, and the length of a step
    airspace.*              vertiports (a table), cell_km, capacities, restrictions
    demand.*                rate (flights an hour per hub), flexibility, requests (a schedule)
    planner.*               method, look_ahead, gamma, fair_between, alpha, period_minutes
    resubmission.*          policy, parameters, max_attempts
    disruptions.*           cancel_share, late_share, closures_per_hour
    flying.*                departure_error_seconds, speed_error
    fleet.*                 aircraft, seats, turnaround_minutes, battery_minutes, dispatcher
    operators.NAME.*        share, objective, priority, policy
    aircraft_types.NAME.*   cruise_kmh, climb_minutes, landing_minutes, share, aircraft, seats

    docs/reference/keys.md lists them all.
    """

    seed: int = Field(default=1, ge=0)
    replication: int = Field(default=0, ge=0)
    hours: float | None = Field(default=None, ge=0, le=MAX_HOURS)
    step_minutes: float = Field(default=5.0, ge=0.05, le=1440)
    drain_hours: float = Field(default=12.0, ge=0, le=MAX_HOURS)
    airspace: AirspaceSettings = Field(default_factory=AirspaceSettings)
    demand: DemandKeys = Field(default_factory=DemandKeys)
    planner: PlannerSettings = Field(default_factory=PlannerSettings)
    resubmission: ResubmissionSettings = Field(default_factory=ResubmissionSettings)
    disruptions: DisruptionSettings = Field(default_factory=DisruptionSettings)
    flying: FlyingSettings = Field(default_factory=FlyingSettings)
    operators: dict[str, OperatorSettings] = Field(default_factory=dict)
    aircraft_types: dict[str, AircraftType] = Field(default_factory=dict)
    fleet: FleetSettings = Field(default_factory=FleetSettings)
    changes: list[Change] = Field(default_factory=list)

    @property
    def period(self) -> int:
        """The steps from one round to the next."""
        return round((self.planner.period_minutes or self.step_minutes) / self.step_minutes)

    @property
    def flexibility(self) -> int:
        """ε in steps, whichever key gives it. Minutes are a limit, and so are rounded down."""
        if (minutes := self.demand.flexibility_minutes) is None:
            return self.demand.flexibility
        return math.floor(minutes / self.step_minutes + 1e-9)

    @property
    def stages(self) -> list[tuple[int, "Scenario"]]:
        """The keys in force from each step on: these, and then those after each change."""
        stages = [(-FOREVER, self)]
        for change in self.changes:
            step = math.ceil(change.minutes / self.step_minutes - 1e-9)
            stages.append((step, change.applied_to(stages[-1][1])))
        return stages

    @property
    def fleets(self) -> dict[str | None, int]:
        """The size of each fleet but a roster's, by its operator. None owns the shared one."""
        typed = sum(each.aircraft or 0 for each in self.aircraft_types.values())
        own = ((name, self.operators[name].aircraft) for name in sorted(self.operators))
        return {owner: size for owner, size in [(None, self.fleet.aircraft or typed), *own] if size}

    @property
    def has_fleet(self) -> bool:
        return bool(self.fleet.roster or self.fleets)

    def fleet_of(self, aircraft_type: str) -> FleetSettings:
        """The keys of [fleet], with this type's own values in their place."""
        own = self.aircraft_types.get(aircraft_type)
        return self.fleet.model_copy(update=own.fleet_keys) if own else self.fleet

    @model_validator(mode="after")
    def _minutes_suit_the_step(self) -> Self:
        step, period = self.step_minutes, self.planner.period_minutes
        if period and not math.isclose(self.period * step, period, rel_tol=1e-9):
            raise ValueError(
                f"planner.period_minutes = {period:g} is not a whole number of steps, at "
                f"step_minutes = {step:g}. Give a multiple of the step, such as "
                f"{math.ceil(period / step) * step:.12g}, or a step that divides the period"
            )
        limits = {
            "planner.period_minutes": (period, self.period, MAX_PERIOD),
            "demand.flexibility_minutes": (
                self.demand.flexibility_minutes,
                self.flexibility,
                MAX_FLEXIBILITY,
            ),
        }
        for key, (minutes, steps, most) in limits.items():
            if steps > most:
                raise ValueError(
                    f"{key} = {minutes:g} is {steps:,} steps at step_minutes = {step:g}, over the "
                    f"limit of {most}. Lower it to {most * step:g}, or lengthen the step"
                )
        if self.planner.horizon and self.planner.horizon < self.period + 2:
            raise ValueError(
                f"planner.horizon = {self.planner.horizon} steps holds no flight, since "
                f"planner.period_minutes = {period:g} puts {self.period} steps between rounds. "
                "Give the period, the longest flight and its flexibility together, or unset it"
            )
        return self

    @model_validator(mode="after")
    def _aircraft_are_counted_once(self) -> Self:
        counts = {
            f"aircraft_types.{name}.aircraft": each.aircraft
            for name, each in self.aircraft_types.items()
            if each.aircraft is not None
        }
        typed = [key for key, count in counts.items() if count]
        shared = ["fleet.aircraft"] * bool(self.fleet.aircraft)
        owned = [f"operators.{name}.aircraft" for name in self.fleets if name is not None]
        if self.fleet.roster and (others := [*shared, *typed, *owned]):
            raise ValueError(
                f"fleet.roster lists every aircraft. Remove {others[0]}, or the roster"
            )
        if shared and counts:
            raise ValueError(
                f"fleet.aircraft and {next(iter(counts))} both give the fleet's size. Remove the "
                "first, or have the types divide it by share"
            )
        if counts and not (typed or self.fleet.roster):
            raise ValueError(f"{next(iter(counts))} = 0 leaves no aircraft. Give some type a few")
        if self.fleets.get(None, 0) > MAX_AIRCRAFT:
            raise ValueError(f"The types have over {MAX_AIRCRAFT:,} aircraft in all. Give fewer")
        return self

    @model_validator(mode="after")
    def _a_fleet_asks_for_its_own_flights(self) -> Self:
        flooding = [name for name, operator in self.operators.items() if operator.copies]
        if self.has_fleet and flooding:
            raise ValueError(
                f"operators.{flooding[0]}.copies cannot be used with a fleet, as an aircraft asks "
                "for one flight at a time. Remove the copies, or the aircraft"
            )
        if self.has_fleet and self.planner.hindsight:
            raise ValueError(
                "planner.hindsight gives a floor for flights that are known from the start, which "
                "a fleet's are not. Remove it, or the aircraft"
            )
        return self

    @model_validator(mode="after")
    def _changes_can_be_made(self) -> Self:
        for number, change in enumerate(self.changes):
            if number and change.minutes < self.changes[number - 1].minutes:
                raise ValueError(f"changes.{number} is earlier than the one before. Swap them")
            for name in change.operators.keys() - self.operators.keys():
                raise ValueError(f"changes.{number} names {name!r}. Add it to [operators] first")
        return self

    @model_validator(mode="after")
    def _someone_has_a_share(self) -> Self:
        if self.operators and not any(operator.share for operator in self.operators.values()):
            raise ValueError("Every operator's share is 0. Give one of them a share above 0")
        return self

    @model_validator(mode="after")
    def _types_can_be_told_apart_and_drawn(self) -> Self:
        names = [name.strip().casefold() for name in self.aircraft_types]
        if not all(names) or len(set(names)) < len(names):
            raise ValueError(
                f"aircraft_types has the names {list(self.aircraft_types)}. Give each type a name "
                "of its own, which differs by more than capitals and spaces"
            )
        if names and not any(each.share for each in self.aircraft_types.values()):
            raise ValueError("Every aircraft type's share is 0. Give one of them a share above 0")
        return self

    @model_validator(mode="after")
    def _a_floor_needs_a_calm_day(self) -> Self:
        mishaps, caps = self.disruptions, self.airspace.restrictions
        is_sudden = any(cap.notice_minutes is not None for cap in caps)
        is_sudden |= any(change.restrictions is not None for change in self.changes)
        if self.planner.hindsight and (
            is_sudden or mishaps.cancel_share or mishaps.closures_per_hour
        ):
            raise ValueError(
                "planner.hindsight gives a floor for flying every trip, which does not hold once "
                "some are cancelled or diverted. Remove it, or the cancellations and surprises"
            )
        return self

    def __repr__(self) -> str:
        changed = ", ".join(f"{key} = {value}" for key, value in _changed_keys(self))
        return f"<Scenario with {changed or 'the defaults'}>"

    __str__ = __repr__

    def _repr_html_(self) -> str:
        from analysis.text.notebook import html_table

        return html_table("Scenario", _changed_keys(self), ["Every other key is at its default."])


def _changed_keys(scenario: Scenario) -> list[tuple[str, str]]:
    keys = scenario.model_dump(mode="json", exclude_defaults=True, fallback=describe)
    return [(key, repr(value)) for key, value in dotted(keys)]


def with_planner_keys(scenario: Scenario, **keys: object) -> Scenario:
    return scenario.model_copy(update={"planner": scenario.planner.model_copy(update=keys)})
