"""Printing for people: results on standard output, progress and warnings on standard error."""

import shlex
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from time import monotonic

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn

_SECONDS_BETWEEN_LOG_LINES = 10
_ENOUGH_FOR_A_PACE = 20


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
    columns = TextColumn(what), BarColumn(), MofNCompleteColumn(), TextColumn("{task.description}")
    bar = Progress(*columns, console=console, transient=True)
    task = bar.add_task("", total=None)
    started = last_line = monotonic()
    done_at_start: int | None = None

    def update(done: int, total: int) -> None:
        nonlocal last_line, done_at_start
        done_at_start = done if done_at_start is None else done_at_start
        now = monotonic()
        left = _time_left(now - started, done - done_at_start, total - done)
        if console.is_terminal:
            bar.update(task, completed=done, total=total, description=left)
        elif done > done_at_start and now - last_line > _SECONDS_BETWEEN_LOG_LINES:
            last_line = now
            tell(f"{what} {done}/{total}" + (left and f", {left}"))

    if console.is_terminal:
        with bar:
            yield update
    else:
        yield update


def _time_left(seconds: float, done: int, to_do: int) -> str:
    """Nothing, until enough is done to tell the pace by."""
    if not done or done < min(_ENOUGH_FOR_A_PACE, to_do / 3):
        return ""
    left = seconds / done * to_do
    return f"about {left:.0f} s left" if left < 120 else f"about {left / 60:.0f} min left"
