"""A study's days, arranged so that none counts twice and each planner has a name."""

from typing import Any

import polars as pl

from analysis.plots.planners import BUILT_IN, planner_name
from analysis.saved.study import Study
from analysis.tables.study import point_frame

PLANNER = "planner"
_METHOD, _GAMMA, _LOOK_AHEAD = "planner.method", "planner.gamma", "planner.look_ahead"
_IF_DRAWN: dict[str, Any] = {_METHOD: "A drawn planner", _GAMMA: "drawn", _LOOK_AHEAD: False}


def distinct_days(study: Study) -> pl.DataFrame:
    """`study.days` with a `planner` column, such as "FCFS, look-ahead" or "Fair-CoPlan, γ = 1".

        distinct_days(study).filter(pl.col("demand.rate") == 50)

    `study` comes from `run_study` or `load_study`. A planner that ignores γ or look-ahead has its
    days kept once, not once for each swept value. This is the table that a study's figures take.
    """
    if not isinstance(study, Study):
        raise TypeError(
            f"distinct_days takes a Study, not a {type(study).__name__}. "
            "Pass what run_study or load_study gives."
        )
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
    others = [key for key in varied if key not in (_METHOD, _GAMMA, _LOOK_AHEAD, PLANNER)]
    return [PLANNER, *others] if _planners(study).n_unique() > 1 else others


def _planners(study: Study) -> pl.Series:
    """Each point's planner. The values are in the usual order, with users' own planners last."""
    points = study.info["points"]
    keys = [
        _IF_DRAWN
        | {
            key: v
            for key, v in (study.info["fixed"] | point["keys"]).items()
            if key not in study.uncertain
        }
        for point in points
    ]
    methods = list(dict.fromkeys([*BUILT_IN, *(each[_METHOD] for each in keys)]))
    is_gamma_swept = len({each[_GAMMA] for each in keys}) > 1
    names, places = [], []
    for each in keys:
        method, gamma, look_ahead = each[_METHOD], each[_GAMMA], each[_LOOK_AHEAD]
        method = "coplan" if (method, gamma) == ("fair-coplan", 0) else method
        heeds_gamma = method == "fair-coplan" or (is_gamma_swept and method not in BUILT_IN)
        name = planner_name(method, gamma if heeds_gamma else None, look_ahead=look_ahead)
        namesakes = [other for other in methods if planner_name(other) == planner_name(method)]
        if len(namesakes) > 1:  # Classes of one name, from different files.
            family, comma, rest = name.partition(",")
            name = f"{family} ({namesakes.index(method) + 1}){comma}{rest}"
        names.append(name)
        places.append((methods.index(method), look_ahead, gamma if heeds_gamma else 0))
    if PLANNER in study.swept:  # Whole [planner] tables may differ in more than the name says.
        tables = [point["values"][PLANNER] for point in points]
        if len(set(zip(names, tables, strict=True))) > len(set(names)):
            names = [f"{name}, {table}" for name, table in zip(names, tables, strict=True)]
    in_order = dict.fromkeys(name for _, name in sorted(zip(places, names, strict=True)))
    return pl.Series(PLANNER, names, dtype=pl.Enum(list(in_order)))
