"""A user's file or frame, with the keys that say how to read it."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Literal

from planning.errors import InputError
from simcore.inputs.messages import Messages
from simcore.scenario.inline_table import InlineTable
from simcore.scenario.input_keys import TableKeys

MAX_FILE_BYTES = 200_000_000


@dataclass(frozen=True)
class Source:
    """`section` is where `keys` stand in the scenario, so that a message can name the remedy.

    A restriction takes only `where`, so no other key may be offered as a remedy for its file.
    Where `one_of_many` files share the keys, each heeds only the columns that it has.
    `map_frame` says whether a map is wanted in degrees, in x and y, or in whichever it has.
    """

    path: Path | InlineTable
    section: str
    keys: TableKeys
    messages: Messages
    has_table_keys: bool = True
    one_of_many: bool = False
    map_frame: Literal["globe", "plane", "either"] = "globe"

    def read_bytes(self) -> bytes:
        if isinstance(self.path, InlineTable):
            return self.path.csv
        try:
            return self.within_limit(self.path.open("rb"))
        except OSError as error:
            raise self.error(f"cannot be read ({error.strerror}). Check the path.") from None

    def within_limit(self, file: IO[bytes]) -> bytes:
        with file:
            data = file.read(MAX_FILE_BYTES + 1)
        if len(data) > MAX_FILE_BYTES:
            raise self.error(
                f"is over the limit of {MAX_FILE_BYTES // 10**6} MB. Use a part of it."
            )
        return data

    def error(self, message: str) -> InputError:
        return InputError("\n".join([f"{self.path}: {message}", *self.messages.guesses]))

    def note(self, message: str) -> None:
        self.messages.notes.append(f"{self.path.name}: {message}")

    def warn(self, message: str) -> None:
        # One file may be read for several keys.
        if (warning := f"{self.path.name}: {message}") not in self.messages.warnings:
            self.messages.warnings.append(warning)

    def warn_of_guess(self, message: str) -> None:
        self.warn(message)
        self.messages.guesses.append(f"{self.path.name}: {message}")

    def columns_line(self, **choices: str) -> str:
        """The scenario line that makes these choices and keeps those already made."""
        return self._line("columns", self.keys.columns | choices)

    def where_line(self, header: str, condition: object) -> str:
        return self._line("where", self.keys.where | {header: condition})

    def skip_line(self, *headers: str) -> str:
        return self._line("skip_columns", [*self.keys.skip_columns, *headers])

    def _line(self, key: str, value: object) -> str:
        return f"{key} = {_toml(value)} under [{self.section}]"


def _toml(value: object) -> str:
    if not isinstance(value, dict):
        return json.dumps(value, ensure_ascii=False)
    pairs = (
        f"{key if key.isascii() and key.isidentifier() else _toml(key)} = {_toml(each)}"
        for key, each in value.items()
    )
    return f"{{ {', '.join(pairs)} }}"
