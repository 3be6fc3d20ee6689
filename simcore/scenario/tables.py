"""The scenario's tables other than [airspace]. docs/reference/keys.md explains each key."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PlainSerializer, model_validator

from planning.limits import (
    MAX_AIRCRAFT,
    MAX_HORIZON,
    MAX_HOURS,
    MAX_SEATS,
)
from simcore.plugins.loading import describe, with_absolute_path
from simcore.scenario.fields import MinuteRange, Minutes
from simcore.scenario.input_keys import (
    DemandSettings,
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
