"""The [sweep] table: its keys, its values, and the label that each value has in the tables."""

from collections import Counter
from dataclasses import dataclass
from datetime import date, time
from os import PathLike
from typing import Any, TypeAlias

import numpy as np
import tomlkit

from planning.errors import InputError
from simcore.plugins.loading import describe
from simcore.scenario.inline_table import InlineTable, is_frame

Label: TypeAlias = bool | int | float | str


@dataclass(frozen=True)
class Axis:
    """One swept key. Its labels are all of one type, so that they make a column."""

    key: str
    values: list[Any]
    labels: list[Label]

    @classmethod
    def of(cls, key: str, values: object, where: str) -> "Axis":
        if isinstance(values, np.ndarray):
            values = values.tolist()
        if not (isinstance(values, list | tuple | range) and values):
            raise InputError(
                f"{where}sweep.{key} = {values!r}: give a list of one or more values, as in "
                '"demand.rate" = [25, 36, 50].'
            )
        listed = [value.item() if isinstance(value, np.generic) else value for value in values]
        listed = [InlineTable.of(value) if is_frame(value) else value for value in listed]
        labels = labels_of(listed)
        label, count = Counter(labels).most_common(1)[0]
        if count > 1:
            raise InputError(f"{where}sweep.{key} lists {label!r} {count} times. Keep one.")
        return cls(key, listed, labels)

    def position(self, value: object) -> int | None:
        text = _text(value)
        matches = (own == value or _text(own) == text for own in self.values)
        return next((index for index, matched in enumerate(matches) if matched), None)


def toml_text(value: object) -> str:
    """The value as it would be written on one line of a study file."""
    if isinstance(value, dict):
        pairs = (f"{tomlkit.key(key).as_string()} = {toml_text(v)}" for key, v in value.items())
        return f"{{{', '.join(pairs)}}}"
    if isinstance(value, list):
        return f"[{', '.join(map(toml_text, value))}]"
    if isinstance(value, bool | int | float | date | time):
        return tomlkit.item(value).as_string()
    return tomlkit.item(_text(value)).as_string()


def labels_of(values: list[Any]) -> list[Label]:
    kinds = set(map(type, values))
    if kinds in ({bool}, {int}):
        return list(values)
    if kinds <= {int, float}:
        return [float(value) for value in values]
    texts = [_text(value) for value in values]
    # Objects of one class may differ in ways that their text does not show.
    return [
        f"{text} {number}" if text.endswith("(Python object)") and texts.count(text) > 1 else text
        for number, text in enumerate(texts, 1)
    ]


def _text(value: object) -> str:
    if value is None:
        return "none"
    if isinstance(value, str | PathLike):
        return str(value)
    if isinstance(value, bool | int | float | date | time | list | dict):
        return toml_text(value)
    if isinstance(value, type):
        return value.__qualname__
    return describe(value) if " at 0x" in repr(value) else repr(value)
