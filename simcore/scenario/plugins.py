"""Finding and calling users' own policies and objectives."""

import copy
import hashlib
import importlib
import inspect
import os
import sys
import traceback
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType
from typing import Any

from pydantic import ValidationError

from demand.keys import locate
from faircoplan.packages import HOME, PACKAGES, clash, hidden_by_ours
from planning.errors import InputError, suggestion


class PluginError(InputError):
    """A user's policy or objective raised an error, or gave an answer that makes no sense."""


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
    kind = plugin if isinstance(plugin, type) else type(plugin)
    return f"{kind.__qualname__} (Python object)"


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
    found = _find(plugin, built_in, where) if isinstance(plugin, str) else plugin
    if not callable(getattr(found, method, None)):
        raise InputError(f"{where} has no method {method!r}. Give a class that has one.")
    if not isinstance(found, type):
        if parameters:
            raise InputError(f"{where} is an object, so it takes no parameters. Give its class.")
        with blamed_on(f"{where} could not be copied"):
            return copy.deepcopy(found)
    accepted = inspect.signature(found).parameters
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


@contextmanager
def blamed_on(culprit: str) -> Iterator[None]:
    """Turn whatever a user's code raises into one message that says where."""
    try:
        yield
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        packages = tuple(f"{HOME / name}{os.sep}" for name in (*PACKAGES, "faircoplan"))
        theirs = [
            frame for frame in frames if not frame.filename.startswith((*packages, "<frozen"))
        ]
        place = f" ({Path(theirs[0].filename).name}, line {theirs[0].lineno})" if theirs else ""
        raise PluginError(f"{culprit}: {type(error).__name__}: {error}{place}") from error


def _find(reference: str, built_in: Mapping[str, object], where: str) -> object:
    if reference in built_in:
        return built_in[reference]
    source, _, name = reference.rpartition(":")
    if not (source and name.isidentifier()):
        raise InputError(
            f"{where} is not built in. {suggestion(reference, built_in)} "
            'For your own, write "file.py:Name" or "module:Name".'
        )
    file = plugin_file(reference)
    if file and not file.is_file():
        raise InputError(f"{where}: there is no file {file}. Check the path.")
    with blamed_on(f"{where} could not be loaded"):
        module = _run_file(file) if file else _import(source)
    if not hasattr(module, name):
        classes = [key for key, value in vars(module).items() if isinstance(value, type)]
        raise InputError(f"{where}: {source} defines no {name!r}. {suggestion(name, classes)}")
    return getattr(module, name)


def _import(name: str) -> ModuleType:
    # A console script, unlike `python`, does not look in the current folder by itself.
    if str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))
    package = name.partition(".")[0]
    theirs = hidden_by_ours(package, [str(Path.cwd())])
    if theirs and not (HOME / Path(*name.split("."))).with_suffix(".py").exists():
        raise clash(package, theirs)
    return importlib.import_module(name)


def _run_file(file: Path) -> ModuleType:
    """Run the file anew each time, so that edits count and its globals start afresh."""
    module = ModuleType(f"faircoplan_plugin_{hashlib.sha256(bytes(file)).hexdigest()[:12]}")
    module.__file__ = str(file)
    sys.modules[module.__name__] = module  # Dataclasses look their module up.
    exec(compile(file.read_bytes(), file, "exec"), vars(module))
    return module
