"""A study's days, arranged so that none counts twice and each planner has a name."""

from typing import Any

import polars as pl

from analysis.plots.colours import PLANNER_NAMES
from analysis.saved.study import Study
from analysis.studies.summary import point_frame
from analysis.text.estimates import value_text

PLANNER = "planner"
_METHOD, _GAMMA = "planner.method", "planner.gamma"


def distinct_days(study: Study) -> pl.DataFrame:
    """`study.days` with a `planner` column, such as "TFMP" or "Fair-CoPlan, γ = 1".

        distinct_days(study).filter(pl.col("demand.rate") == 50)

    `study` comes from `run_study` or `load_study`. TFMP and CoPlan have no γ, so their days are
    kept once, not once for each swept γ. This is the table that a study's figures take.
    """
    return at_distinct_points(study, study.days)


def at_distinct_points(study: Study, table: pl.DataFrame) -> pl.DataFrame:
    """The same for any table with a `point` column. Keys that are text keep the sweep's order."""
    points = point_frame(study.info).with_columns(_planners(study))
    points = points.unique([*compared_keys(study), PLANNER], keep="first", maintain_order=True)
    in_order = {
        key: pl.Enum(study.info["sweep"][key])
        for key in study.swept
        if points.schema[key] == pl.String
    }
    keys = points.cast(pl.Schema(in_order)).drop("simulation", "baseline")
    rest = table.drop(study.swept, strict=False)
    return keys.join(rest, on="point", maintain_order="left_right")


def compared_keys(study: Study) -> list[str]:
    """The columns of `distinct_days` that tell its points apart."""
    varied = [key for key, values in study.info["sweep"].items() if len(values) > 1]
    others = [key for key in varied if key not in (_METHOD, _GAMMA, PLANNER)]
    return [PLANNER, *others] if _planners(study).n_unique() > 1 else others


def _planners(study: Study) -> pl.Series:
    points = study.info["points"]
    planners = [_planner(study.info["fixed"] | point["keys"]) for point in points]
    names = [name for *_, name in planners]
    if PLANNER in study.swept:  # Whole [planner] tables may differ in more than method and γ.
        tables = [point["values"][PLANNER] for point in points]
        if len(set(zip(names, tables, strict=True))) > len(set(names)):
            names = [f"{name}, {table}" for name, table in zip(names, tables, strict=True)]
    in_order = dict.fromkeys(name for _, name in sorted(zip(planners, names, strict=True)))
    return pl.Series(PLANNER, names, dtype=pl.Enum(list(in_order)))


def _planner(keys: dict[str, Any]) -> tuple[int, float, str]:
    """A planner's place in the usual order, its γ and its name. With γ = 0 it is CoPlan."""
    method, gamma = keys[_METHOD], keys[_GAMMA]
    if method == "fair-coplan" and gamma:
        return 2, gamma, f"{PLANNER_NAMES[method]}, γ = {value_text(gamma)}"
    return (0, 0, PLANNER_NAMES["tfmp"]) if method == "tfmp" else (1, 0, PLANNER_NAMES["coplan"])
