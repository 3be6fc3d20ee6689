"""A scenario's keys. docs/reference/keys.md explains each one."""

import math
from collections.abc import Container, Iterator, Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, PlainSerializer, model_validator

from planning.limits import (
    MAX_AIRCRAFT,
    MAX_FLEXIBILITY,
    MAX_HORIZON,
    MAX_HOURS,
    MAX_PERIOD,
    MAX_SEATS,
)
from planning.sky.airspace import FOREVER
from simcore.plugins.loading import describe, with_absolute_path
from simcore.scenario.fields import MinuteRange, Minutes
from simcore.scenario.input_keys import (
    AirspaceSettings,
    DemandSettings,
    RestrictionSettings,
    RosterKeys,
)
from simcore.scenario.section import Keys

Plugin = Annotated[
    Any, BeforeValidator(with_absolute_path), PlainSerializer(describe, when_used="json")
]
"""A built-in name, "module:Name", "file.py:Name", or from Python the class or object itself."""


OptionalPlugin = Annotated[
    Any,
    BeforeValidator(lambda plugin: None if plugin is None else with_absolute_path(plugin)),
    PlainSerializer(describe, when_used="json-unless-none"),
]


class DemandKeys(DemandSettings):
    """The [demand] table, with the plug-in that the readers of files need not know about."""

    model: OptionalPlugin = None
    parameters: dict[str, Any] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _a_model_is_the_only_source(self) -> Self:
        self._refuse("parameters", unless=self.model is not None, because="without a model")
        self._refuse(
            *("rate", "profile", "burst_size", "od_weights", "od_counts", "requests"),
            unless=self.model is None,
            because="when model draws the requests. Give the model what it needs as parameters",
        )
        return self


class DisruptionSettings(Keys):
    cancel_share: float = Field(default=0.0, ge=0, le=1)
    late_share: float = Field(default=0.0, ge=0, le=1)
    late_minutes: MinuteRange = Field(default=[5.0, 20.0])
    closures_per_hour: float = Field(default=0.0, ge=0, le=60)
    closure_minutes: MinuteRange = Field(default=[10.0, 30.0])
    endurance_minutes: float = Field(default=20.0, ge=0, le=600)

    @model_validator(mode="after")
    def _mishaps_last(self) -> Self:
        for key in ("late_minutes", "closure_minutes"):
            if getattr(self, key) in (0, [0, 0]):
                raise ValueError(f"{key} is 0. Give it a length, or set the share or rate to 0")
        return self


class FlyingSettings(Keys):
    departure_error_seconds: float | None = Field(default=None, ge=0, le=3600)
    speed_error: float | None = Field(default=None, ge=0, le=0.3)


class PlannerSettings(Keys):
    method: Plugin = "fair-coplan"
    parameters: dict[str, Any] = Field(default_factory=dict)
    look_ahead: bool = False
    buffer_minutes: float = Field(default=0.0, ge=0, le=1440)
    gamma: float = Field(default=1.0, ge=0, le=1e6)
    fairness: Literal["range", "worst"] = "range"
    fair_between: Literal["operators", "origins", "pairs", "aircraft_types"] | None = None
    alpha: float = Field(default=0.3, gt=0, le=1e6)
    offers: Literal["secured", "printed"] = "secured"
    period_minutes: float | None = Field(default=None, gt=0, le=1440)
    horizon: int | None = Field(default=None, ge=3, le=MAX_HORIZON)
    quota: int | None = Field(default=None, ge=1)
    counterfactual: bool = False
    hindsight: bool = False
    formulation: Literal["fast", "arc-flow", "reference"] = "fast"
    solver: Literal["auto", "gurobi", "highs"] = "auto"
    node_limit: int = Field(default=10_000, ge=1, le=2_000_000_000)
    time_limit_seconds: float | None = Field(default=None, gt=0)

    @property
    def is_built_in(self) -> bool:
        return isinstance(self.method, str) and ":" not in self.method

    @property
    def effective_gamma(self) -> float:
        return 0.0 if self.is_built_in and self.method != "fair-coplan" else self.gamma


class ResubmissionSettings(Keys):
    policy: Plugin = "next-period"
    parameters: dict[str, Any] = Field(default_factory=dict)
    max_attempts: int | None = Field(default=None, ge=1)
    max_wait_minutes: float | None = Field(default=None, ge=0)


class AircraftType(Keys):
    cruise_kmh: float = Field(ge=1, le=10_000)
    climb_minutes: float = Field(default=0.0, ge=0, le=120)
    landing_minutes: float = Field(default=0.0, ge=0, le=120)
    share: float = Field(default=1.0, ge=0, le=1e9)
    aircraft: int | None = Field(default=None, ge=0, le=MAX_AIRCRAFT)
    seats: int | None = Field(default=None, ge=1, le=MAX_SEATS)
    pool_minutes: Minutes | None = None
    turnaround_minutes: Minutes | None = None
    battery_minutes: float | None = Field(default=None, gt=0, le=60 * MAX_HOURS)
    charge_minutes: Minutes | None = None

    @property
    def fleet_keys(self) -> dict[str, Any]:
        """Those of [fleet] for which it has its own value."""
        shared = FleetSettings.model_fields.keys() - {"aircraft"}
        return {key: value for key, value in self if key in shared and value is not None}


class FleetSettings(RosterKeys):
    aircraft: int | None = Field(default=None, ge=1, le=MAX_AIRCRAFT)
    seats: int = Field(default=1, ge=1, le=MAX_SEATS)
    pool_minutes: Minutes = 10.0
    turnaround_minutes: Minutes = 10.0
    battery_minutes: float | None = Field(default=None, gt=0, le=60 * MAX_HOURS)
    charge_minutes: Minutes = 30.0
    patience_minutes: float | None = Field(default=None, ge=0, le=60 * MAX_HOURS)
    dispatcher: Plugin = "ahead"
    parameters: dict[str, Any] = Field(default_factory=dict)


class OperatorSettings(Keys):
    share: float = Field(default=1.0, ge=0, le=1e9)
    objective: Plugin = "least-tdc"
    parameters: dict[str, Any] = Field(default_factory=dict)
    copies: int = Field(default=0, ge=0, le=20)
    copy_spacing: int = Field(default=1, ge=0, le=100)
    priority: float = 0.0
    lead_minutes: MinuteRange | None = None
    late_share: float | None = Field(default=None, ge=0, le=1)
    aircraft: int | None = Field(default=None, ge=1, le=MAX_AIRCRAFT)
    policy: OptionalPlugin = None
    policy_parameters: dict[str, Any] = Field(default_factory=dict)


_MAY_CHANGE = {
    "planner": {"method", "parameters", "look_ahead", "gamma", "fairness", "fair_between"}
    | {"offers", "quota", "counterfactual", "formulation"},
    "resubmission": set(ResubmissionSettings.model_fields),
    "operators": {"policy", "policy_parameters"},
}


def may_change(key: str, table: str = "operators") -> bool:
    """Whether a key of this table can take another value once the day has begun."""
    return key in _MAY_CHANGE[table]


def _some_keys_of(settings: type[Keys], table: str) -> AfterValidator:
    def validate(keys: dict[str, Any]) -> dict[str, Any]:
        checked = settings.model_validate(keys)
        if fixed := [key for key in keys if not may_change(key, table)]:
            raise ValueError(f"{fixed[0]} holds for the whole day. Set it outside changes")
        return {key: getattr(checked, key) for key in keys}

    return AfterValidator(validate)


_PlannerKeys = Annotated[dict[str, Any], _some_keys_of(PlannerSettings, "planner")]
_PolicyKeys = Annotated[dict[str, Any], _some_keys_of(ResubmissionSettings, "resubmission")]
_OperatorKeys = Annotated[dict[str, Any], _some_keys_of(OperatorSettings, "operators")]


def _changed(table: Keys, keys: Mapping[str, Any], plugin: str, parameters: str) -> Keys:
    """Another plug-in takes none of the parameters of the one that it replaces."""
    is_another = plugin in keys and keys[plugin] != getattr(table, plugin)
    return table.model_copy(update={parameters: {}, **keys} if is_another else keys)


class Change(Keys):
    """Keys that take other values from `minutes` after midnight on, as in a branch."""

    minutes: float = Field(ge=-60 * MAX_HOURS, le=600 * MAX_HOURS)
    planner: _PlannerKeys = Field(default_factory=dict)
    resubmission: _PolicyKeys = Field(default_factory=dict)
    operators: dict[str, _OperatorKeys] = Field(default_factory=dict)
    restrictions: list[RestrictionSettings] | None = None

    def applied_to(self, scenario: "Scenario") -> "Scenario":
        listed = {} if self.restrictions is None else {"restrictions": self.restrictions}
        tables = {
            "planner": _changed(scenario.planner, self.planner, "method", "parameters"),
            "resubmission": _changed(
                scenario.resubmission, self.resubmission, "policy", "parameters"
            ),
            "airspace": scenario.airspace.model_copy(update=listed),
            "operators": {
                name: _changed(
                    operator, self.operators.get(name, {}), "policy", "policy_parameters"
                )
                for name, operator in scenario.operators.items()
            },
        }
        return scenario.model_copy(update=tables)

    def __str__(self) -> str:
        tables = {"planner", "resubmission", "operators"}
        keys = self.model_dump(
            mode="json", include=tables, exclude_defaults=True, fallback=describe
        )
        said = [f"{key} = {value!r}" for key, value in dotted(keys)]
        said += ["airspace.restrictions are replaced"] * (self.restrictions is not None)
        return " and ".join(said) or "nothing changes"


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


def dotted(table: Mapping[str, Any], stop_at: Container[str] = ()) -> Iterator[tuple[str, Any]]:
    """TOML reads an unquoted `demand.rate` as a table inside a table. Join such keys again."""
    for key, value in table.items():
        if isinstance(value, dict) and value and key not in stop_at:
            yield from dotted({f"{key}.{name}": inner for name, inner in value.items()}, stop_at)
        else:
            yield key, value


def with_planner_keys(scenario: Scenario, **keys: object) -> Scenario:
    return scenario.model_copy(update={"planner": scenario.planner.model_copy(update=keys)})
