"""Notes and warnings about how the input was read."""

from collections.abc import Sequence
from dataclasses import dataclass, field


@dataclass
class Messages:
    """Notes say what was done. Warnings say what may not have been meant."""

    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    skipped_rows: int = 0
    guesses: list[str] = field(default_factory=list)
    """Warnings that may explain a later error, and so are shown with it."""


def some(items: Sequence[object], most: int = 5) -> str:
    """The first few items, and how many more there are."""
    shown = ", ".join(map(str, items[:most]))
    return f"{shown} and {len(items) - most:,} more" if len(items) > most else shown


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def sentence(text: object) -> str:
    return str(text) if str(text).endswith(("?", ".")) else f"{text}."
