"""Finding and calling users' own code."""

import contextlib
import copy
import hashlib
import importlib
import inspect
import sys
import traceback
from collections.abc import Callable, Iterator, Mapping
from importlib.machinery import PathFinder
from pathlib import Path
from types import ModuleType
from typing import Any

from pydantic import BaseModel, ValidationError

from planning.errors import InputError, suggestion
from simcore.paths import HOME, OUR_FOLDERS, PACKAGES, locate
from simcore.plugins.local_modules import (
    LocalModule,
    data_named,
    imports,
    local_modules,
    members,
    place_of,
)
from simcore.plugins.watch import LOADING, current_watch, watched

PLUGIN_KEYS = (
    "resubmission.policy",
    "operators.*.objective",
    "planner.method",
    "demand.model",
    "fleet.dispatcher",
    "operators.*.policy",
    "changes.*.planner.method",
    "changes.*.resubmission.policy",
    "changes.*.operators.*.policy",
)
"""Every key that takes a plug-in. A star stands for each entry of a table or a list."""


class PluginError(InputError):
    """A user's plug-in raised an error, or gave an answer that makes no sense."""


def plugins_of(keys: BaseModel) -> dict[str, object]:
    """The plug-ins in a scenario's or a study's keys, built-in ones too, by dotted key."""
    found: dict[str, object] = {}
    for pattern in PLUGIN_KEYS:
        level: dict[str, object] = {"": keys}
        for part in pattern.split("."):
            level = {
                f"{key}.{name}" if key else str(name): inner
                for key, table in level.items()
                for name, inner in _entries(table)
                if part in ("*", name)
            }
        found |= {key: plugin for key, plugin in level.items() if plugin is not None}
    return found


def _entries(table: object) -> list[tuple[Any, object]]:
    if isinstance(table, BaseModel | dict):
        return list(dict(table).items())
    return list(enumerate(table)) if isinstance(table, list) else []


def plugin_modules(plugin: object) -> list[LocalModule]:
    """The local modules that a plug-in is in or imports, as far as their text shows."""
    file = plugin_file(plugin)
    name = plugin.rpartition(":")[0] if isinstance(plugin, str) else _kind(plugin).__module__
    return local_modules(imports(file) if file else [name], _folders(plugin))


def _folders(plugin: object) -> list[Path]:
    """Where a plug-in's modules may be, beside the places in which Python looks."""
    if file := plugin_file(plugin):
        return [file.parent]
    is_lost = isinstance(plugin, str) and not PathFinder.find_spec(_package(plugin))
    return [Path.cwd()] if is_lost else []


def _package(reference: str) -> str:
    return reference.partition(":")[0].partition(".")[0]


def plugin_file(plugin: object) -> Path | None:
    """The file that a "file.py:Name" reference points to."""
    source = plugin.rpartition(":")[0] if isinstance(plugin, str) else ""
    return Path(source) if source.endswith(".py") else None


def with_absolute_path(plugin: object) -> object:
    if not isinstance(plugin, str):
        if isinstance(plugin, int | float | list | dict | None):
            raise ValueError('Give a built-in name, "module:Name" or "file.py:Name"')
        return plugin
    file = plugin_file(plugin)
    return f"{locate(file, plugin)}:{plugin.rpartition(':')[2]}" if file else str(plugin)


def describe(plugin: object) -> str:
    if isinstance(plugin, str):
        return plugin
    return f"{_kind(plugin).__qualname__} (Python object)"


def _kind(plugin: object) -> Any:
    return plugin if isinstance(plugin, type) or inspect.isfunction(plugin) else type(plugin)


def load(
    plugin: object,
    *,
    built_in: Mapping[str, object],
    key: str,
    parameters: Mapping[str, Any] | None = None,
) -> Any:
    """The class, function or object that a key names. Call it inside `blamed_on`."""
    if isinstance(plugin, str) and plugin in built_in:
        return built_in[plugin]
    watch, file = current_watch(), plugin_file(plugin)
    watch.folders[:0] = _folders(plugin)
    found = _find(plugin, built_in, f"{key} = {plugin!r}") if isinstance(plugin, str) else plugin
    modules = plugin_modules(plugin)
    code = [*filter(None, [file]), *(source for module in modules for source in module.files)]
    watch.note([*code, *data_named(code, _texts(parameters), watch.folders)])
    for module in modules:
        for name in members(module.name):
            watch.note_import(name)
    return found


def _texts(value: object) -> Iterator[str]:
    if isinstance(value, str | Path):
        yield str(value)
    for _, inner in _entries(value):
        yield from _texts(inner)


def create(
    plugin: object,
    parameters: Mapping[str, Any],
    *,
    built_in: Mapping[str, Callable[..., object]],
    method: str,
    key: str,
) -> Any:
    """A fresh instance, so that no state passes from one day to the next."""
    where = f"{key} = {describe(plugin)!r}"
    found = load(plugin, built_in=built_in, key=key, parameters=parameters)
    if not callable(getattr(found, method, None)):
        raise InputError(f"{where} has no method {method!r}. Give a class that has one.")
    if not isinstance(found, type):
        if parameters:
            raise InputError(f"{where} is an object, so it takes no parameters. Give its class.")
        with blamed_on(f"{where} could not be copied"):
            return copy.deepcopy(found)
    try:
        accepted = dict(inspect.signature(found).parameters)
    except ValueError:  # It extends a built-in type such as dict, and has no __init__ of its own.
        accepted = {}
    if not any(parameter.kind is parameter.VAR_KEYWORD for parameter in accepted.values()):
        for name in parameters:
            if name not in accepted:
                remedy = suggestion(name, accepted) if accepted else "It takes none: remove it."
                raise InputError(f"{where} has no parameter {name!r}. {remedy}")
    with blamed_on(f"{where} could not start"):
        try:
            return found(**copy.deepcopy(dict(parameters)))
        except ValidationError as error:
            fault = error.errors()[0]
            name = ".".join(map(str, fault["loc"]))
            raise ValueError(f"{name} = {fault['input']!r}: {fault['msg']}") from None


@contextlib.contextmanager
def blamed_on(culprit: str) -> Iterator[None]:
    """Watch a user's code run, and turn whatever it raises into one message that says where."""
    try:
        with watched():
            yield
    except (Exception, SystemExit) as error:
        theirs = [
            frame
            for frame in traceback.extract_tb(error.__traceback__)
            if not frame.filename.startswith(("<frozen", contextlib.__file__))
            and not any(map(Path(frame.filename).is_relative_to, OUR_FOLDERS))
        ]
        place = f" ({Path(theirs[0].filename).name}, line {theirs[0].lineno})" if theirs else ""
        raise PluginError(f"{culprit}: {type(error).__name__}: {error}{place}") from error


def _find(reference: str, built_in: Mapping[str, object], where: str) -> object:
    source, _, name = reference.rpartition(":")
    if not (source and name.isidentifier()):
        raise InputError(
            f"{where} is not built in. {suggestion(reference, built_in) + ' ' if built_in else ''}"
            'For your own, write "file.py:Name" or "module:Name".'
        )
    file = plugin_file(reference)
    if file and not file.is_file():
        raise InputError(f"{where}: there is no file {file}. Check the path.")
    with LOADING, blamed_on(f"{where} could not be loaded"):
        module = _run_file(file) if file else _import(source)
    if not hasattr(module, name):
        defined = [key for key, value in vars(module).items() if _kind(value) is value]
        remedy = suggestion(name, defined) if defined else "Define it there."
        raise InputError(f"{where}: {source} defines no {name!r}. {remedy}")
    return getattr(module, name)


def _import(name: str) -> ModuleType:
    package, is_ours = _package(name), (HOME / Path(*name.split("."))).with_suffix(".py").exists()
    theirs = place_of(PathFinder.find_spec(package, [str(Path.cwd())]))
    if package in PACKAGES and theirs and Path.cwd() != HOME and not is_ours:
        raise ImportError(
            f"{theirs} cannot be imported together with faircoplan, which has a package named "
            f"{package!r} itself. Rename yours, say to my_{package}, and import it by that name."
        )
    return importlib.import_module(name)


def _run_file(file: Path) -> ModuleType:
    """Run the file anew each time, so that edits count and its globals start afresh."""
    module = ModuleType(f"faircoplan_plugin_{hashlib.sha256(bytes(file)).hexdigest()[:12]}")
    module.__file__ = str(file)
    sys.modules[module.__name__] = module  # Dataclasses look their module up.
    with contextlib.ExitStack() as clashes:
        for wanted in local_modules(imports(file), [file.parent]):
            place = place_of(getattr(sys.modules.get(wanted.name), "__spec__", None))
            if place and place.parent.resolve() != wanted.root.resolve():
                clashes.enter_context(_set_aside(wanted.name))
                current_watch().warnings.append(
                    f"{place} has the name of a module beside {file}. The plug-in gets its own, "
                    "except where it imports it inside a function. Rename one of the two."
                )
        exec(compile(file.read_bytes(), file, "exec"), vars(module))
    return module


@contextlib.contextmanager
def _set_aside(package: str) -> Iterator[None]:
    """Free the name of a module for a moment, and then give it back."""
    held = {name: sys.modules.pop(name) for name in members(package)}
    try:
        yield
    finally:
        for name in members(package):
            del sys.modules[name]
        sys.modules.update(held)
