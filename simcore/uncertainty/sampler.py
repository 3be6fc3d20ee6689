"""Drawing each replication's values, and giving them to a scenario."""

from collections.abc import Mapping
from os import PathLike
from typing import Any

from planning.errors import InputError
from simcore.scenario.keys import Scenario
from simcore.scenario.loading import lies_within, outermost_first, validated, with_keys
from simcore.scenario.streams import share_of_key
from simcore.uncertainty.distributions import Distribution, Numbers
from simcore.uncertainty.ranges import range_of
from simcore.uncertainty.table import Uncertain

# To lose more than this, a distribution must have been meant for another key or in other units.
_MOST_DROPPED = 0.5 + 1e-9


class Sampler:
    """The days of one scenario, which `keys` and `overrides` give but for its uncertain keys.

    `typical` has the median of each number, and the likeliest of each choice.
    """

    def __init__(
        self,
        uncertain: Uncertain,
        keys: Mapping[str, Any],
        overrides: Mapping[str, Any],
        path: str | PathLike[str] | None,
    ) -> None:
        self._where, given = uncertain.where, uncertain.distributions
        self._inside = {
            key: value
            for key, value in overrides.items()
            if any(lies_within(key, table) for table in given)
        }
        self._drawn: dict[int, dict[str, Any]] = {}

        def settle(scenario: Scenario | None) -> Scenario:
            self.distributions = {key: self._fitted(key, given[key], scenario) for key in given}
            values = {key: each.typical for key, each in self.distributions.items()}
            changes = outermost_first({**overrides, **values}) if values else overrides
            return validated(Scenario, keys, changes, path)

        self.typical = settle(None)
        if given:  # Only now are the plug-ins known, and so what their parameters take.
            self.typical = settle(self.typical)

    @property
    def truncated(self) -> dict[str, Numbers]:
        return {
            key: each
            for key, each in self.distributions.items()
            if isinstance(each, Numbers) and each.dropped
        }

    @property
    def notes(self) -> list[str]:
        return [
            f"{key} takes {each.allowed}, so its distribution is truncated. That leaves out "
            f"{f'{each.dropped:.1%}' if each.dropped >= 0.001 else 'less than 0.1%'} of it."
            for key, each in self.truncated.items()
        ]

    def draw(self, replication: int) -> dict[str, Any]:
        """Each value depends on the seed, the replication and its own key, and on nothing else."""
        if replication not in self._drawn:
            self._drawn[replication] = {
                key: each.value_at(share_of_key(self.typical.seed, replication, key))
                for key, each in self.distributions.items()
            }
        return self._drawn[replication]

    def scenario(self, replication: int) -> Scenario:
        if not self.distributions:
            return self.typical.model_copy(update={"replication": replication})
        try:
            return self.with_values({**self.draw(replication), "replication": replication})
        except InputError as error:
            raise self.blamed(error, replication) from None

    def with_values(self, values: Mapping[str, Any]) -> Scenario:
        """The typical scenario, with other values for some of its uncertain keys."""
        typical = {key: each.typical for key, each in self.distributions.items()}
        return with_keys(self.typical, outermost_first({**self._inside, **typical, **values}))

    def blamed(self, error: InputError, replication: int) -> InputError:
        drawn = ", ".join(f"{key} = {value}" for key, value in self.draw(replication).items())
        return InputError(
            f"{error}\nReplication {replication} drew {drawn}. Change [uncertain] so that no day "
            "can draw this."
        )

    def _fitted(self, key: str, given: Distribution, scenario: Scenario | None) -> Distribution:
        if not isinstance(given, Numbers):
            return given
        try:
            if (allowed := range_of(key, scenario)) is None:
                raise ValueError("this key takes no range of numbers. Give a choice of its values")
            if (fitted := given.within(allowed)).dropped > _MOST_DROPPED:
                raise ValueError(
                    f"this key takes {allowed}, and {fitted.dropped:.0%} of the distribution lies "
                    "outside that. Check its numbers and their unit"
                )
        except ValueError as error:
            raise InputError(f"{self._where}uncertain.{key}: {str(error).rstrip('.')}.") from None
        return fitted
