"""Which modules are the user's own, and so can change from one run to the next."""

import ast
import importlib.util
import sys
import sysconfig
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path

from faircoplan._packages import HOME, PACKAGES

OUR_FOLDERS = tuple(HOME / name for name in (*PACKAGES, "faircoplan"))
_SYSTEM_FOLDERS = (
    Path(sysconfig.get_path("stdlib")).resolve(),
    *map(Path, ("/proc", "/sys", "/dev")),
)
_SAVING = ("write", "sink", "save", "to_")
_NEVER_LOCAL = {*PACKAGES, "faircoplan", "__main__", "", *sys.stdlib_module_names}


@dataclass(frozen=True)
class LocalModule:
    """A top-level module or package that is not installed, with its source files under `root`."""

    name: str
    root: Path
    files: tuple[Path, ...]


def local_modules(names: Iterable[str], folders: Sequence[Path] = ()) -> list[LocalModule]:
    """Those of these modules that are local, and the local ones that they import in turn."""
    waiting = set(names)
    found: dict[str, LocalModule | None] = {}
    while waiting:
        name = waiting.pop().partition(".")[0]
        if name not in found:
            found[name] = module = _local_module(name, folders)
            waiting.update(*map(imports, module.files if module else ()))
    return [module for _, module in sorted(found.items()) if module]


def find_beside(name: str, folders: Sequence[Path]) -> ModuleSpec | None:
    """A top-level module in these folders, which come first as a script's own folder does."""
    places = [str(folder) for folder in folders]
    if name in _NEVER_LOCAL or "." in name or not PathFinder.find_spec(name, places):
        return None
    return PathFinder.find_spec(name, [*places, *sys.path])  # A bare folder hides no package.


def forget(package: str) -> None:
    """Have a top-level module, and all inside it, imported afresh when next wanted."""
    for name in [name for name in sys.modules.copy() if name.partition(".")[0] == package]:
        del sys.modules[name]


def is_users(place: Path) -> bool:
    is_installed = {"site-packages", "dist-packages"} & set(place.parts)
    return not (is_installed or any(map(place.is_relative_to, (*OUR_FOLDERS, *_SYSTEM_FOLDERS))))


def imports(file: Path) -> frozenset[str]:
    return _scan(file.read_bytes())[0]


def texts(file: Path) -> frozenset[str]:
    """The strings in a source file, but for those that it passes to a call that saves."""
    return _scan(file.read_bytes())[1]


@lru_cache(1024)
def _scan(source: bytes) -> tuple[frozenset[str], frozenset[str]]:
    names, strings = set(), set()
    try:
        nodes: list[ast.AST] = [ast.parse(source)]
    except (SyntaxError, ValueError):  # Such a file cannot be imported, so it does nothing.
        nodes = []
    while nodes:
        match node := nodes.pop():
            case ast.Import():
                names |= {alias.name for alias in node.names}
            case ast.ImportFrom(module=str(name), level=0):
                names.add(name)
            case ast.Constant(value=str(text)):
                strings.add(text)
            case ast.Call(func=ast.Attribute(attr=verb) as method) if verb.startswith(_SAVING):
                nodes.append(method)
            case _:
                nodes += ast.iter_child_nodes(node)
    return frozenset(names), frozenset(strings)


def _local_module(name: str, folders: Sequence[Path]) -> LocalModule | None:
    if name in _NEVER_LOCAL:
        return None
    try:
        spec = find_beside(name, folders) or importlib.util.find_spec(name)
    except ValueError:  # A module that was made in memory.
        return None
    location = spec and next(iter(spec.submodule_search_locations or ()), spec.origin)
    if not location:
        return None
    place = Path(location).absolute()
    if not (place.exists() and is_users(place)):
        return None
    # Compiled code counts as installed wherever it lies, since it cannot be imported afresh.
    if any(file.suffix in (".so", ".pyd") for file in (place, *place.rglob("*"))):
        return None
    files = sorted(place.rglob("*.py")) if place.is_dir() else [place]
    return LocalModule(name, place.parent, tuple(files))
