"""Telling how far long work has come."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from time import monotonic
from typing import TypeAlias

Progress: TypeAlias = Callable[[int, int], None]

_SECONDS_BETWEEN_UPDATES = 0.5


@contextmanager
def or_notebook_bar(progress: Progress | None, what: str) -> Iterator[Progress | None]:
    """The caller's own `progress`, or else in a notebook a bar that goes when the work ends."""
    ipython = sys.modules.get("IPython")
    if progress or not (ipython and hasattr(ipython.get_ipython(), "kernel")):
        yield progress
        return
    handle, shown_at = ipython.display.display({"text/plain": ""}, raw=True, display_id=True), 0.0

    def update(done: int, total: int) -> None:
        nonlocal shown_at
        if monotonic() - shown_at > _SECONDS_BETWEEN_UPDATES:
            shown_at, text = monotonic(), f"{what} {done:,}/{total:,}"
            bar = f'<progress value="{done}" max="{total}"></progress> {text}'
            handle.update({"text/plain": text, "text/html": bar}, raw=True)

    try:
        yield update
    finally:
        handle.update({"text/plain": ""}, raw=True)
