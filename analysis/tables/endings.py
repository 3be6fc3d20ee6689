"""How a flight or a passenger ended. Code reads the `ending`, and only people the `reason`."""

from enum import StrEnum, auto

import polars as pl


class Ending(StrEnum):
    """These codes are saved, so they never change."""

    LANDED = auto()
    LANDED_ELSEWHERE = auto()
    FORCED_DOWN = auto()
    CALLED_OFF = auto()
    LATE_LANDING = auto()
    GAVE_UP = auto()
    ATTEMPT_LIMIT = auto()
    WAITING_LIMIT = auto()
    OUT_OF_PATIENCE = auto()
    WITHDRAWN = auto()
    DAY_ENDED = auto()
    NO_AIRCRAFT = auto()
    SAME_ENDS = auto()
    NO_ROUTE = auto()
    CUT_OFF = auto()
    TOO_LONG = auto()
    OUT_OF_RANGE = auto()
    PARTY_TOO_LARGE = auto()
    BEYOND_HORIZON = auto()
    REFUSED = auto()
    RECALLED = auto()
    NO_SUCH_TYPE = auto()
    NO_STAND = auto()

    def reason(self, detail: str | None = None) -> str | None:
        """In words. The `detail` is where a flight came down, or why a round refused it."""
        return None if self is Ending.LANDED else _REASONS[self].format(detail)


WHY_GIVEN_UP = {
    Ending.GAVE_UP: None,
    Ending.ATTEMPT_LIMIT: "attempt limit",
    Ending.WAITING_LIMIT: "waiting limit",
    Ending.OUT_OF_PATIENCE: "out of patience",
}
GIVEN_UP = list(WHY_GIVEN_UP)
DROPPED_BY_FLEET = [Ending.LATE_LANDING, Ending.OUT_OF_PATIENCE]
ENDINGS_OF = {
    "planned": [Ending.LANDED],
    "diverted": [Ending.LANDED_ELSEWHERE, Ending.FORCED_DOWN],
    "cancelled": [Ending.CALLED_OFF, *DROPPED_BY_FLEET],
    "unplanned": [
        *(*GIVEN_UP, Ending.WITHDRAWN, Ending.DAY_ENDED),
        *(Ending.BEYOND_HORIZON, Ending.REFUSED, Ending.RECALLED),
    ],
    "rejected": [
        *(Ending.SAME_ENDS, Ending.NO_ROUTE, Ending.CUT_OFF, Ending.TOO_LONG),
        *(Ending.OUT_OF_RANGE, Ending.PARTY_TOO_LARGE, Ending.NO_SUCH_TYPE, Ending.NO_STAND),
    ],
}
"""Those that a flight of each status may have."""

_REASONS = {
    Ending.LANDED_ELSEWHERE: "landed at {}",
    Ending.FORCED_DOWN: "landed at {}, which was shut",
    Ending.CALLED_OFF: "called off",
    Ending.LATE_LANDING: "its aircraft did not land as planned",
    **{ending: f"gave up: {why}" if why else "gave up" for ending, why in WHY_GIVEN_UP.items()},
    Ending.WITHDRAWN: "withdrawn: a copy was filed",
    Ending.DAY_ENDED: "still waiting when the day ended",
    Ending.NO_AIRCRAFT: "no aircraft came before the day ended",
    Ending.SAME_ENDS: "origin and destination are the same",
    Ending.NO_ROUTE: "no route",
    Ending.CUT_OFF: "cut off by restrictions",
    Ending.TOO_LONG: "too long for the horizon",
    Ending.OUT_OF_RANGE: "beyond the range of a full battery",
    Ending.PARTY_TOO_LARGE: "the party is larger than an aircraft",
    Ending.NO_SUCH_TYPE: "its fleet has no aircraft of its type",
    Ending.NO_STAND: "one of its vertiports has no stands",
    Ending.BEYOND_HORIZON: "beyond this round's horizon",
    Ending.REFUSED: "{}",
    Ending.RECALLED: "recalled: nobody needed it",
}


def why_not_flown() -> pl.Expr:
    """Each row's `reason`, for a line whose status already says that somebody gave up."""
    why = pl.col("ending").replace_strict(WHY_GIVEN_UP, default=None, return_dtype=pl.String)
    return pl.when(pl.col("ending").is_in(GIVEN_UP)).then(why).otherwise("reason").alias("reason")
