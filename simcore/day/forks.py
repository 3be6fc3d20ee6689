"""Polars waits for ever in a process that was forked from one in which it had run."""

import multiprocessing
import os
import threading
from functools import cache

import polars as pl

from planning.errors import InputError

_SECONDS_TO_ANSWER = 5
_IMPORTED_IN = os.getpid()


def refuse_hanging_fork() -> None:
    """A fork made before Polars started its threads does work, so only trying it tells."""
    is_child = os.getpid() != _IMPORTED_IN or multiprocessing.parent_process()
    if is_child and not _polars_answers(os.getpid()):
        raise InputError(
            "This process was forked from one that had used Polars, which would hang here. "
            "Run many days with faircoplan.run_study, or start your processes from "
            'multiprocessing.get_context("spawn").'
        )


@cache
def _polars_answers(process: int) -> bool:
    query = pl.LazyFrame({"key": [2, 1, 2]}).group_by("key").len().sort("key")
    attempt = threading.Thread(target=query.collect, daemon=True)
    attempt.start()
    attempt.join(_SECONDS_TO_ANSWER)
    return not attempt.is_alive()
