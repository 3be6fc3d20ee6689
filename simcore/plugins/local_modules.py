"""Which modules are the user's own, and what their source shows that they depend on."""

import ast
import importlib.util
import os
import re
import sys
import sysconfig
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import FunctionType, ModuleType

from simcore.paths import OUR_FOLDERS, PACKAGES

_SYSTEM_FOLDERS = (
    Path(sysconfig.get_path("stdlib")).resolve(),
    *map(Path, ("/proc", "/sys", "/dev")),
)
_NEVER_LOCAL = {*PACKAGES, "__main__", "", *sys.stdlib_module_names}
_SAVING = ("write", "sink", "save", "to_")
_DATA_SUFFIXES = (
    *(".csv", ".tsv", ".gz", ".json", ".geojson", ".xlsx", ".parquet", ".arrow", ".feather"),
    *(".txt", ".dat", ".ndjson", ".jsonl", ".ipc", ".xls", ".db", ".sqlite", ".h5", ".nc"),
    *(".npy", ".npz", ".pkl"),
)
_FOLDERS_DEEP = 2
_FEW_NAMES = 50
# A root, a drive, dots, or letters that a file system may list in another form.
_MAY_BE_UNLISTED = re.compile(r"|.:|\.\.?|.*[^ -~].*")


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


def place_of(spec: ModuleSpec | None) -> Path | None:
    """A module's file, or a package's folder."""
    location = spec and next(iter(spec.submodule_search_locations or ()), spec.origin)
    return Path(location).absolute() if location else None


def home_of(value: object) -> str:
    """The top-level module that a module is part of, or that defines a value or its class."""
    kind = type(value)
    if kind is ModuleType:
        return str(vars(value).get("__name__")).partition(".")[0]
    defined = value if issubclass(kind, type | FunctionType) else kind
    return str(defined.__module__).partition(".")[0]


def members(package: str) -> list[str]:
    """The names of a top-level module and all inside it, as far as they are imported."""
    return [name for name in sys.modules.copy() if name.partition(".")[0] == package]


def is_users(place: Path) -> bool:
    is_installed = {"site-packages", "dist-packages"} & set(place.parts)
    return not (is_installed or any(map(place.is_relative_to, (*OUR_FOLDERS, *_SYSTEM_FOLDERS))))


def imports(file: Path) -> frozenset[str]:
    return _scan(file.read_bytes())[0]


def data_named(code: Sequence[Path], texts: Iterable[str], beside: Sequence[Path]) -> list[Path]:
    """Where the tables would be that this code, or these texts, spell out the names of.

    Compiled readers such as Polars, and a plug-in's own processes, open files unseen.
    """
    strings = {*texts}.union(*(_scan(source.read_bytes())[1] for source in code))
    names = [text for text in strings if re.fullmatch(r".{1,200}", text)]
    folders = {Path.cwd(), *beside, *(source.parent for source in code)}
    for _ in range(_FOLDERS_DEEP):  # A path may be put together, as HERE / "data" / "n.csv" is.
        folders |= set(filter(os.path.isdir, _joined(folders, names)))
    data = [name for name in names if name.lower().endswith(_DATA_SUFFIXES)]
    return [Path(os.path.normpath(path)) for path in _joined(folders, data)]


def _joined(folders: Iterable[Path], names: Sequence[str]) -> Iterator[Path]:
    """Each name in each folder. Of many names, those that its listing rules out are left out."""
    firsts = [re.split(r"[/\\]", name)[0].lower() for name in names]
    for folder in folders:
        try:
            listed = set(map(str.lower, os.listdir(folder))) if len(names) > _FEW_NAMES else None  # noqa: PTH208
        except OSError:
            listed = None
        for first, name in zip(firsts, names, strict=True):
            if listed is None or first in listed or _MAY_BE_UNLISTED.fullmatch(first):
                yield folder / name


@lru_cache(1024)
def _scan(source: bytes) -> tuple[frozenset[str], frozenset[str]]:
    """What a source file imports, and its strings but for those given to a call that saves."""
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
            case ast.Call(
                func=ast.Name(id="__import__" | "import_module")
                | ast.Attribute(attr="import_module"),
                args=[ast.Constant(value=str(name)), *_],
            ):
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
        place = place_of(find_beside(name, folders) or importlib.util.find_spec(name))
    except ValueError:  # A module that was made in memory.
        return None
    if not (place and place.exists() and is_users(place)):
        return None
    # Compiled code counts as installed wherever it lies, since it cannot be imported afresh.
    if any(file.suffix in (".so", ".pyd") for file in (place, *place.rglob("*"))):
        return None
    files = sorted(place.rglob("*.py")) if place.is_dir() else [place]
    return LocalModule(name, place.parent, tuple(files))
