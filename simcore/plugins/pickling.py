"""What an object made in Python depends on: its state, its code and local modules."""

import hashlib
import io
import re
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle

from simcore.plugins.loading import blamed_on, describe


class Digest(cloudpickle.Pickler):  # type: ignore[misc]
    """Pickles an object without what differs between two runs of the same script or notebook.

    `checksum` changes with the object's state, and with any code of it that is not in `modules`.
    """

    def __init__(self, value: object) -> None:
        stream = io.BytesIO()
        super().__init__(stream)
        self.modules: set[str] = set()
        with blamed_on(f"{describe(value)} cannot be sent to the workers"):
            self.dump(value)
        self.checksum = hashlib.sha256(stream.getvalue()).hexdigest()

    def persistent_id(self, value: object) -> list[str] | None:
        """A set's order differs from one process to the next."""
        if not isinstance(value, set | frozenset):
            return None
        members = list(map(Digest, value))
        self.modules.update(*(member.modules for member in members))
        return sorted(member.checksum for member in members)

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, CodeType):  # Leaves out the file name and the line numbers.
            return tuple, ((value.co_code, value.co_consts, value.co_names, value.co_varnames),)
        if isinstance(value, ModuleType):
            self.modules.add(value.__name__)
        reduced = super().reducer_override(value)
        if isinstance(value, type | FunctionType) and reduced is NotImplemented:
            self.modules.add(value.__module__)
        elif isinstance(value, type):
            build, arguments, *rest = reduced
            if rest:  # Since Python 3.13, a class's attributes include its line number.
                (attributes, _), *_ = rest
                attributes.pop("__firstlineno__", None)
            return build, tuple(part for part in arguments if not _is_tracking_id(part)), *rest
        return reduced


def _is_tracking_id(part: object) -> bool:
    """cloudpickle gives each class that it sends by value a random id."""
    return isinstance(part, str) and re.fullmatch(r"[0-9a-f]{32}", part) is not None
