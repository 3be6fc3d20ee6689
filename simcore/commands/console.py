"""Printing for people: results on standard output, progress and warnings on standard error."""

import shlex
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from time import monotonic

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn

_SECONDS_BETWEEN_LOG_LINES = 10


def tell(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        tell(f"Warning: {warning}")


def print_where(folder: Path) -> None:
    print(f"\nResults are in {folder}")
    print(f"For figures: faircoplan report {shlex.quote(str(folder))}")


@contextmanager
def progress_bar(what: str) -> Iterator[Callable[[int, int], None]]:
    """A bar with the time left on a terminal, and a line now and then in a log."""
    console = Console(stderr=True)
    columns = (TextColumn(what), BarColumn(), MofNCompleteColumn(), TimeRemainingColumn())
    bar = Progress(*columns, console=console, transient=True, speed_estimate_period=600)
    task = bar.add_task(what, total=None)
    started = last_line = monotonic()
    done_at_start: int | None = None

    def update(done: int, total: int) -> None:
        nonlocal last_line, done_at_start
        done_at_start = done if done_at_start is None else done_at_start
        if console.is_terminal:
            bar.update(task, completed=done, total=total)
        elif done > done_at_start and monotonic() - last_line > _SECONDS_BETWEEN_LOG_LINES:
            last_line = monotonic()
            left = (last_line - started) / (done - done_at_start) * (total - done)
            tell(f"{what} {done}/{total}, about {left:.0f} s left")

    if console.is_terminal:
        with bar:
            yield update
    else:
        yield update
