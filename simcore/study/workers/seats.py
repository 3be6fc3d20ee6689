"""Jobs that treat their worker's licence seat in another way. By default it is kept."""

from collections.abc import Callable
from typing import Any

from planning.milp import seat
from simcore.study.workers.pool import Failed, Result


def after_a_long_wait(job: Callable[[Any], Result], shared: object) -> Result | Failed:
    """For a job that has lacked a seat, and that no other worker can take over."""
    try:
        seat.environment()
    except seat.NoSeat as error:
        return Failed(str(error))
    return job(shared)


def then_giving_the_seat_back(job: Callable[[Any], Result], shared: object) -> Result:
    """For a cluster that may have more workers than there are seats."""
    try:
        return job(shared)
    finally:
        seat.release()
