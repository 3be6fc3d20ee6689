"""A scenario's [[changes]]: the keys that may take other values once the day has begun."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import AfterValidator, Field

from planning.limits import (
    MAX_HOURS,
)
from simcore.plugins.loading import describe
from simcore.scenario.input_keys import (
    RestrictionSettings,
)
from simcore.scenario.section import Keys, dotted
from simcore.scenario.tables import OperatorSettings, PlannerSettings, ResubmissionSettings

if TYPE_CHECKING:
    from simcore.scenario.keys import Scenario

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
        clauses = [" and ".join(said)] * bool(said)
        clauses += ["a new list replaces airspace.restrictions"] * (self.restrictions is not None)
        return ", and ".join(clauses) or "nothing changes"
