"""The user's own code that a scenario depends on: local modules, and objects made in Python."""

import ast
import hashlib
import importlib.util
import io
import re
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle

from faircoplan.packages import PACKAGES
from simcore.scenario.plugins import blamed_on, describe, plugin_file

_NEVER_LOCAL = (*PACKAGES, "faircoplan", "__main__")


@dataclass(frozen=True)
class LocalModule:
    """A top-level module or package that is not installed, with its source files under `root`."""

    name: str
    root: Path
    files: tuple[Path, ...]


def local_modules(value: object) -> list[LocalModule]:
    """The local modules that a plug-in or an object needs, and those that they import in turn."""
    if file := plugin_file(value):
        names = set(_imports(file))
    elif isinstance(value, str):
        names = {value.rpartition(":")[0]}
    else:
        names = _Digest(value).modules
    found: dict[str, LocalModule | None] = {}
    while names:
        name = names.pop().partition(".")[0]
        if name not in found:
            found[name] = module = _local_module(name)
            names.update(*map(_imports, module.files if module else ()))
    return [module for _, module in sorted(found.items()) if module]


def object_checksum(value: object) -> str:
    """Changes with an object's state, and with any code of it that is not in a module."""
    return _Digest(value).checksum


class _Digest(cloudpickle.Pickler):  # type: ignore[misc]
    """Pickles an object without what differs between two runs of the same script or notebook."""

    def __init__(self, value: object) -> None:
        stream = io.BytesIO()
        super().__init__(stream)
        self.modules: set[str] = set()
        with blamed_on(f"{describe(value)} cannot be sent to the workers"):
            self.dump(value)
        self.checksum = hashlib.sha256(stream.getvalue()).hexdigest()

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


def _imports(file: Path) -> Iterator[str]:
    try:
        tree = ast.parse(file.read_bytes())
    except (SyntaxError, ValueError):  # Such a file cannot be imported, so it imports nothing.
        return
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            yield node.module


def _local_module(name: str) -> LocalModule | None:
    if not name or name in _NEVER_LOCAL or name in sys.stdlib_module_names:
        return None
    try:
        spec = importlib.util.find_spec(name)
    except ValueError:  # A module that was made in memory.
        return None
    location = spec and next(iter(spec.submodule_search_locations or ()), spec.origin)
    if not location:
        return None
    place = Path(location).absolute()
    if not place.exists() or _is_installed(place):
        return None
    files = sorted(place.rglob("*.py")) if place.is_dir() else [place]
    return LocalModule(name, place.parent, tuple(files))


def _is_installed(place: Path) -> bool:
    """Compiled code counts as installed wherever it lies, since it cannot be imported afresh."""
    if {"site-packages", "dist-packages"} & set(place.parts):
        return True
    return any(file.suffix in (".so", ".pyd") for file in (place, *place.rglob("*")))
