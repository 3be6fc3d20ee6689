"""A user's file, with the keys that say how to read it."""

from dataclasses import dataclass
from pathlib import Path

from demand.remarks import Remarks
from demand.settings import TableKeys
from planning.errors import InputError

MAX_FILE_BYTES = 200_000_000


@dataclass(frozen=True)
class Source:
    """`section` is where `keys` stand in the scenario, so that a message can name the remedy.

    A restriction takes only `where`, so no other key may be offered as a remedy for its file.
    """

    path: Path
    section: str
    keys: TableKeys
    remarks: Remarks
    has_table_keys: bool = True

    def read_bytes(self) -> bytes:
        try:
            with self.path.open("rb") as file:
                data = file.read(MAX_FILE_BYTES + 1)
        except OSError as error:
            raise self.error(f"cannot be read ({error.strerror}). Check the path.") from None
        if len(data) > MAX_FILE_BYTES:
            raise self.error(
                f"is over the limit of {MAX_FILE_BYTES // 10**6} MB. Use a part of it."
            )
        return data

    def error(self, message: str) -> InputError:
        return InputError("\n".join([f"{self.path}: {message}", *self.remarks.guesses]))

    def note(self, message: str) -> None:
        self.remarks.notes.append(f"{self.path.name}: {message}")

    def warn(self, message: str) -> None:
        self.remarks.warnings.append(f"{self.path.name}: {message}")

    def warn_of_guess(self, message: str) -> None:
        self.warn(message)
        self.remarks.guesses.append(self.remarks.warnings[-1])

    def columns_line(self, **choices: str) -> str:
        """The scenario line that makes these choices and keeps those already made."""
        pairs = (f'{role} = "{header}"' for role, header in (self.keys.columns | choices).items())
        return f"columns = {{ {', '.join(pairs)} }} under [{self.section}]"
