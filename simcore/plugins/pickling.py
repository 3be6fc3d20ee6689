"""Pickling objects made in Python: to send them to workers, and to tell when they have changed."""

import dis
import hashlib
import io
import pickle
import re
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property, lru_cache
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle

_CACHED_FUNCTION = type(lru_cache(abs))


def dumps(value: object) -> bytes:
    """The value and then, for `loads`, what went with it of the user's script."""
    pickler = _Pickler(stream := io.BytesIO())
    pickler.dump(value)
    script = getattr(sys.modules["__main__"], "__file__", None)
    pickler.dump(pickler.of_script | {"__file__": script} if pickler.of_script else {})
    return stream.getvalue()


def loads(pickled: bytes) -> Any:
    """In a worker. A plug-in's own processes look for the script's functions in `__main__`."""
    unpickler = pickle.Unpickler(io.BytesIO(pickled))
    value = unpickler.load()
    vars(sys.modules["__main__"]).update(unpickler.load())
    return value


def settings_of(module: ModuleType) -> dict[str, str]:
    """A checksum for each global and class attribute. Private containers are taken for caches."""
    values = dict(vars(module))
    for name, value in list(values.items()):
        if type(value) is not ModuleType and isinstance(value, type):
            own = vars(value) if value.__module__ == module.__name__ else {}
            values |= {f"{name}.{attribute}": inner for attribute, inner in own.items()}
    found = {}
    for name, value in values.items():
        last = name.rpartition(".")[2]
        is_cache = last.startswith("_") and isinstance(value, dict | list | set)
        if not (last.startswith("__") or is_cache or type(value) is ModuleType):
            with suppress(Exception):  # What cannot be pickled, such as a lock, is no setting.
                found[f"{module.__name__}.{name}"] = Digest(value).checksum
    return found


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Also takes the caches of functools, which arrive empty."""

    def __init__(self, stream: io.BytesIO) -> None:
        super().__init__(stream)
        self.of_script: dict[str, object] = {}

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, type | FunctionType | _CACHED_FUNCTION) and _is_in(value, "__main__"):
            self.of_script[value.__name__] = value
        if isinstance(value, _CACHED_FUNCTION) and not _is_importable(value):
            return _cached, (value.__wrapped__, value.cache_parameters())
        if type(value) is cached_property:  # It holds a lock before Python 3.12.
            return cached_property, (value.func,), {"attrname": value.attrname}
        return super().reducer_override(value)


class Digest(_Pickler):
    """Pickles an object without what differs between two runs of the same script or notebook.

    `checksum` changes with the object's state, and with any code of it that is not in `modules`.
    """

    def __init__(self, value: object) -> None:
        super().__init__(stream := io.BytesIO())
        self.modules: set[str] = set()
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
            steps = dis.get_instructions(value)
            self.modules.update(step.argval for step in steps if step.opname == "IMPORT_NAME")
            return tuple, ((value.co_code, value.co_consts, value.co_names, value.co_varnames),)
        if isinstance(value, ModuleType):
            self.modules.add(value.__name__)
        reduced = super().reducer_override(value)
        if isinstance(value, type | FunctionType | _CACHED_FUNCTION) and reduced is NotImplemented:
            self.modules.add(value.__module__)
        elif isinstance(value, type):
            build, arguments, *rest = reduced
            if rest:  # Since Python 3.13, a class's attributes include its line number.
                (attributes, _), *_ = rest
                attributes.pop("__firstlineno__", None)
            return build, tuple(part for part in arguments if not _is_tracking_id(part)), *rest
        return reduced


def _is_in(value: Any, module: str) -> bool:
    return getattr(sys.modules.get(module), getattr(value, "__name__", ""), None) is value


def _is_importable(function: Any) -> bool:
    return function.__module__ != "__main__" and _is_in(function, function.__module__)


def _cached(function: Callable[..., object], parameters: dict[str, Any]) -> object:
    return lru_cache(**parameters)(function)


def _is_tracking_id(part: object) -> bool:
    """cloudpickle gives each class that it sends by value a random id."""
    return isinstance(part, str) and re.fullmatch(r"[0-9a-f]{32}", part) is not None
