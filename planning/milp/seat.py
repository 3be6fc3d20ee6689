"""A process's one Gurobi environment, which takes a seat of the licence.

A licence may have as few as two seats, and a web licence's stays taken for five minutes after it
is given back. So it is kept for as long as anyone here may need it, and a refusal is waited out.
"""

import atexit
import math
import re
import sys
import threading
import time
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any
from weakref import WeakSet

from planning.errors import PlanningError

# Seconds to wait for a seat: long enough for a web licence's to come free, or only for a hiccup.
LONG_WAIT, SHORT_WAIT = 360, 10
_LONGEST_PAUSE = 15
# Gurobi has one error code both for these and for a licence whose seats are taken.
_NO_USE_WAITING = re.compile("expired|no gurobi licen|mismatch|not valid", re.IGNORECASE)

turn = threading.RLock()
"""Threads take turns with the environment."""
_held: list[Any] = []
_keepers = WeakSet[object]()
_refused_since = _last_refused = -math.inf


class NoSeat(PlanningError):
    """Gurobi cannot start, for this `reason`."""

    def __init__(self, reason: str) -> None:
        super().__init__(reason)
        self.reason = reason

    def __str__(self) -> str:
        return (
            f"Gurobi cannot start: {self.reason}. Free a seat of its licence, or set "
            "planner.solver to 'highs'."
        )


def environment(wait: float | None = None) -> Any:
    """Raises `NoSeat` once it has been refused for `wait` seconds, or else for the long wait.

    Refusals in a row count as one, so that a lost licence is not waited for again by every day.
    """
    global _refused_since, _last_refused
    wait, is_said = LONG_WAIT if wait is None else wait, False
    with turn:
        while not _held:
            import gurobipy

            try:
                _held.append(_start())
                _last_refused = -math.inf
            except gurobipy.GurobiError as error:
                now, reason = time.monotonic(), reason_of(error)
                if now - _last_refused > 4 * _LONGEST_PAUSE:
                    _refused_since = now
                _last_refused, waited = now, now - _refused_since
                if waited >= wait or _NO_USE_WAITING.search(reason):
                    raise NoSeat(reason) from None
                if not is_said:
                    is_said, left = True, f"Waiting up to {wait - waited:.0f} seconds for a seat."
                    print(f"Gurobi cannot start: {reason}. {left}", file=sys.stderr, flush=True)
                time.sleep(min(max(waited / 2, 0.5), _LONGEST_PAUSE, wait - waited))
        return _held[0]


def keep(keeper: object) -> None:
    """Any seat that is taken stays so, until this keeper and every other has let go."""
    _keepers.add(keeper)


def let_go(keeper: object = None) -> None:
    with turn:
        if keeper in _keepers:
            _keepers.remove(keeper)
        if not _keepers:
            release()


@atexit.register
def release() -> None:
    """Give the seat back, whoever keeps it. The next solve takes one again."""
    with turn:
        while _held:
            _held.pop().dispose()


def free_seats(wanted: int) -> int:
    """How many processes could solve at once, up to `wanted`. Only taking seats tells."""
    import gurobipy

    release()
    taken = 0
    with ExitStack() as seats, suppress(gurobipy.GurobiError, NoSeat):
        seats.callback(release)
        environment(SHORT_WAIT)
        taken = 1
        while taken < wanted:
            seats.callback(_start().dispose)
            taken += 1
    return taken


def _start() -> Any:
    """An environment in which nothing that a gurobi.env file sets can change an answer."""
    import gurobipy

    started = gurobipy.Env(empty=True)
    started.setParam("OutputFlag", 0)
    started.setParam("MemLimit", math.inf)  # It cannot be changed after the start.
    started.start()
    started.resetParams()
    started.setParam("OutputFlag", 0)
    return started


def reason_of(error: Exception) -> str:
    settings = " (there is a gurobi.env in this folder)" * Path("gurobi.env").exists()
    return " ".join(str(error).split()).rstrip(".") + settings
