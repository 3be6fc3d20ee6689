"""What a study needs of its uncertain keys: to check them, to name them, and to list each draw."""

from collections.abc import Callable, Sequence
from typing import Any

import polars as pl

from planning.errors import InputError
from simcore.plugins.loading import describe
from simcore.scenario.keys import Scenario
from simcore.scenario.loading import lies_within, value_of
from simcore.study.design.sweep import Label, labels_of, toml_text
from simcore.study.workers.bundle import fingerprint
from simcore.uncertainty.distributions import Choice
from simcore.uncertainty.sampler import Sampler


def identity_of(sampler: Sampler, key: str, pack: Callable[[Scenario], dict[str, Any]]) -> str:
    """Words that change whenever this key's draws would, or what a file that it draws holds.

    `pack` checks a scenario, and gives its keys with checksums for files and code. It is given
    every choice, since one that is not drawn today may be once the study has more days.
    """
    distribution = sampler.distributions[key]
    if not isinstance(distribution, Choice):
        ((family, numbers),) = distribution.written.items()
        return f"{family} {numbers if family == 'scipy' else [float(each) for each in numbers]}"
    options = []
    for option in distribution.options:
        try:
            scenario = sampler.with_values({key: option})
            if scenario.planner.solver != sampler.typical.planner.solver:
                raise InputError("A study keeps to one solver at each point. Sweep it instead.")
            options.append({k: v for k, v in pack(scenario).items() if lies_within(k, key)})
        except InputError as error:
            raise InputError(
                f"{error}\nThis is with the choice {toml_text(option)} of uncertain.{key}."
            ) from None
    shares = [weight / sum(distribution.weights) for weight in distribution.weights]
    checksum = fingerprint({"options": options, "shares": shares})
    return f"a choice of {len(options)} with checksum {checksum}"


def written(sampler: Sampler) -> dict[str, Any]:
    """The [uncertain] table as study.json gives it, with files named in full."""

    def in_full(key: str, option: object) -> object:
        keys = sampler.with_values({key: option}).model_dump(mode="json", fallback=describe)
        return "none" if (value := value_of(keys, key)) is None else value

    return {
        key: {"choice": [in_full(key, option) for option in each.options], "weights": each.weights}
        if isinstance(each, Choice)
        else each.written
        for key, each in sampler.distributions.items()
    }


def telling_days(sampler: Sampler, replications: range) -> set[int]:
    """Those likeliest to be refused: each number's extremes, and each combination of choices."""
    drawn = {replication: sampler.draw(replication) for replication in replications}
    choices = [key for key, each in sampler.distributions.items() if isinstance(each, Choice)]
    by_choices = {tuple(id(values[key]) for key in choices): day for day, values in drawn.items()}
    extremes = (
        pick((values[key], day) for day, values in drawn.items())[1]
        for key in sampler.distributions.keys() - choices
        for pick in (min, max)
        if drawn
    )
    return {*by_choices.values(), *extremes}


def draws_table(samplers: Sequence[Sampler], count: int) -> pl.DataFrame:
    """For each point and replication, a column for each uncertain key with the value drawn."""
    tables = (
        pl.DataFrame(
            {"point": [point] * count, "replication": range(count)}
            | {key: _column(sampler, key, count) for key in sampler.distributions}
        )
        for point, sampler in enumerate(samplers)
    )
    return pl.concat(tables, how="vertical_relaxed")


def _column(sampler: Sampler, key: str, count: int) -> list[Label]:
    """Choices are labelled as swept values are."""
    values = [sampler.draw(replication)[key] for replication in range(count)]
    if not isinstance(distribution := sampler.distributions[key], Choice):
        return values
    labels = dict(zip(map(id, distribution.options), labels_of(distribution.options), strict=True))
    return [labels[id(value)] for value in values]
