"""Watching users' code as it runs, to learn which files a day's results depend on.

The rule: a module that the user's script imported, or holds, is left as it is, and a warning says
if it has been edited since. One that only plug-ins use is imported afresh once it is edited, and
for each day if the script could not have imported it.
"""

import hashlib
import importlib
import os
import sys
import threading
import traceback
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import source_from_cache
from pathlib import Path
from types import ModuleType
from typing import Any
from weakref import WeakKeyDictionary, WeakSet

from simcore.plugins.local_modules import (
    data_named,
    find_beside,
    home_of,
    is_users,
    local_modules,
    members,
    place_of,
)
from simcore.plugins.pickling import settings_of

LOADING = threading.RLock()
"""Held while plug-ins' modules are imported or dropped, as threads share them."""

# The top-level modules that plug-ins were the first to import, with their settings then.
_plugins_modules: dict[str, tuple[ModuleType, dict[str, str]]] = {}
# For each module, the import that plug-ins met, and the checksums of what that import read.
_imports: dict[str, tuple[ModuleSpec, dict[str, str]]] = {}


class Watch:
    """The files that one day has read, each with its checksum when it was first seen.

    A file that a plug-in writes is its output, and has None. `folders` hold the plug-in files.
    A day that a plug-in simulates has that plug-in's day as `outer`, which reads all that it reads.
    `carried_over` warns of globals that an earlier day changed, which a study's days never meet.
    """

    def __init__(self, outer: "Watch | None" = None) -> None:
        self.outer = outer
        self.files: dict[str, str | None] = {}
        self.folders: list[Path] = list(outer.folders) if outer else []
        self.warnings: list[str] = []
        self.carried_over: list[str] = []
        self.importing: list[str] = []
        self.older_threads = WeakSet(threading.enumerate())
        self._met: set[str] = set()

    @property
    def read(self) -> dict[str, str]:
        return {file: found for file, found in sorted(self.files.items()) if found}

    def note(self, files: Iterable[Path]) -> None:
        for file in files:
            if str(file) not in self.files and file.is_file():
                self.record(str(file), checksum(file))

    def record(self, file: str, found: str | None) -> None:
        if found is None or file not in self.files:
            self.files[file] = found
        if self.outer:
            self.outer.record(file, found)

    def note_import(self, name: str) -> None:
        """A module holds what its files held when it was imported, whatever they hold now."""
        spec = getattr(sys.modules.get(name), "__spec__", None)
        if not (spec and spec.has_location and (source := Path(spec.origin).absolute()).is_file()):
            return
        if name in _plugins_modules and name not in self._met:
            module, first = _plugins_modules[name]
            self.carried_over += (
                f"{key} has changed since it was imported, and this day starts from the new value. "
                "For days that repeat, keep state in the plug-in's own object."
                for key, now in settings_of(module).items()
                if now != first.get(key)
            )
        self._met.add(name)
        read = _read_by(spec)
        if str(source) not in read:
            for file in filter(Path.is_file, [source, *data_named([source], (), self.folders)]):
                read.setdefault(str(file), checksum(file))
        for path in changed_files(read.items()):
            self.warnings.append(
                f"{path} was edited after it was imported, so its old code runs. "
                f"Restart Python, or call importlib.reload({name})."
                if path == str(source)
                else f"{path} has changed since {name} was imported, which may have read it then. "
                f"If so, restart Python, or call importlib.reload({name})."
            )
        self.note(map(Path, read))


@dataclass
class _Thread:
    """`latest` is of the day that it built last, and `running` of the plug-in that it is in."""

    latest: Watch
    running: Watch | None = None


_threads: WeakKeyDictionary[threading.Thread, _Thread] = WeakKeyDictionary()
_hashing = threading.local()


def watch_new_day() -> Watch:
    thread = _this_thread()
    thread.latest = Watch(outer=_running())
    if not thread.latest.outer:
        with LOADING:
            thread.latest.warnings += _renew_plugins_modules()
    return thread.latest


def current_watch() -> Watch:
    """That of the day which this thread built last. Nothing is hooked until a user's code loads."""
    _hook()
    importlib.invalidate_caches()
    return _this_thread().latest


@contextmanager
def keeping_watch(watch: Watch | None = None) -> Iterator[None]:
    """Run code that may simulate another day, or that of `watch`. This one's goes on afterwards."""
    thread = _this_thread()
    latest, running = thread.latest, thread.running
    try:
        thread.latest = watch or latest
        yield
    finally:
        thread.latest, thread.running = latest, running


@contextmanager
def watched() -> Iterator[None]:
    """Run a plug-in, and note the files that it opens and the modules that it imports."""
    thread = _this_thread()
    watch = thread.latest
    try:
        with keeping_watch(), _no_bytecode():
            thread.running = watch
            yield
    finally:
        while watch.importing:
            place = _place(name := watch.importing.pop())
            if place and place.exists() and is_users(place):
                watch.note_import(name)
                if "." not in name:
                    _plugins_modules[name] = sys.modules[name], settings_of(sys.modules[name])


@contextmanager
def _no_bytecode() -> Iterator[None]:
    """Python would take its cached copy for a module that is edited within the same second."""
    before, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    try:
        yield
    finally:
        sys.dont_write_bytecode = before


def checksum(file: Path) -> str:
    _hashing.is_on = True  # Our own look at a file is no plug-in's.
    try:
        with file.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()
    finally:
        _hashing.is_on = False


def changed_files(read: Iterable[tuple[str, str]]) -> list[str]:
    """Of the files that were read, with their checksums then, those that differ now."""
    return sorted({f for f, then in set(read) if Path(f).is_file() and checksum(Path(f)) != then})


def _this_thread() -> _Thread:
    thread = threading.current_thread()
    return _threads.get(thread) or _threads.setdefault(thread, _Thread(Watch()))


def _running() -> Watch | None:
    """That of the plug-in which this thread works for, if any.

    Python does not say who started a thread. One that began during the main thread's day is taken
    to be its plug-ins'.
    """
    thread = threading.current_thread()
    own, main = _threads.get(thread), _threads.get(threading.main_thread())
    if own and own.running:
        return own.running
    watch = main.running if main else None
    return watch if watch and thread not in watch.older_threads else None


def _read_by(spec: ModuleSpec) -> dict[str, str]:
    if spec.name not in _imports or _imports[spec.name][0] is not spec:  # A reload makes a new one.
        _imports[spec.name] = spec, {}
    return _imports[spec.name][1]


def _place(name: str) -> Path | None:
    return place_of(getattr(sys.modules.get(name), "__spec__", None))


def _renew_plugins_modules() -> list[str]:
    """Apply the rule above. Gives a warning for each edit that has modules imported afresh."""
    for name, (module, _) in list(_plugins_modules.items()):
        if sys.modules.get(name) is not module:
            del _plugins_modules[name]
    # One module may hold another, or values from it, so they stay or go together.
    if _plugins_modules and _plugins_modules.keys() & _held_modules():
        _plugins_modules.clear()
    shared = [n for n in _plugins_modules if place_of(PathFinder.find_spec(n)) == _place(n)]
    reads = (read for name, (_, read) in _imports.items() if name.partition(".")[0] in shared)
    edited = changed_files(pair for read in reads for pair in read.items())
    for local in local_modules(_plugins_modules.keys() - (() if edited else shared)):
        if _plugins_modules.pop(local.name, None):
            for name in members(local.name):
                del sys.modules[name]
                _imports.pop(name, None)
    return [
        f"{file} has changed, so {', '.join(shared)} will be imported afresh, without any "
        "setting made there before."
        for file in edited
    ]


def _held_modules() -> set[str]:
    """Those that the code which called us has a name for, or for something defined in them."""
    names = list(vars(sys.modules["__main__"]).values())
    for frame, _ in traceback.walk_stack(sys._getframe()):
        if is_users(Path(frame.f_code.co_filename)):
            names += [*frame.f_locals.values(), *frame.f_globals.values()]
    return set(map(home_of, names))


@cache
def _hook() -> None:
    sys.addaudithook(_on_event)
    sys.meta_path.insert(0, _BesidePlugins())


def _on_event(event: str, arguments: tuple[Any, ...]) -> None:
    if event != "open" or isinstance(arguments[0], int) or getattr(_hashing, "is_on", False):
        return
    if watch := _running():
        with suppress(OSError, ValueError):  # The plug-in's own call reports these.
            _opened(watch, os.fsdecode(arguments[0]), arguments[2])


def _opened(watch: Watch, name: str, flags: int) -> None:
    file = Path(source_from_cache(name) if name.endswith(".pyc") else name).absolute()
    if not is_users(file.resolve()):
        return
    if not flags & (os.O_WRONLY | os.O_RDWR):
        watch.note([file])
        if file.suffix != ".py" and (found := watch.files.get(str(file))) and (by := _importing()):
            _read_by(by)[str(file)] = found
    elif "__pycache__" not in name:
        watch.record(str(file), None)


def _importing() -> ModuleSpec | None:
    """The module whose top level is running, if any."""
    frame = sys._getframe()
    while frame.f_code.co_name != "<module>" and frame.f_back:
        frame = frame.f_back
    return frame.f_globals.get("__spec__")


class _BesidePlugins:
    """Lets a plug-in, and nothing else, import the modules beside its file."""

    def find_spec(self, name: str, *_: object, **__: object) -> ModuleSpec | None:
        if not (watch := _running()):
            return None
        watch.importing.append(name)
        return find_beside(name, watch.folders)
