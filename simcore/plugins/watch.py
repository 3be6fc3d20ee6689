"""Watching users' code as it runs, to learn which files a day's results depend on."""

import hashlib
import importlib
import os
import sys
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from importlib.machinery import ModuleSpec
from importlib.util import source_from_cache
from pathlib import Path
from types import ModuleType
from typing import Any

from simcore.plugins.local_modules import find_beside, is_users

LOADING = threading.RLock()
"""Held while plug-ins' modules are imported or forgotten, as threads share them."""

_imported: set[Path] = set()
# For each module that a key names, the files that importing it read.
_kept: dict[str, dict[str, str]] = {}
# For each source file, the import that plug-ins met, and the file's checksum at the time.
_first_met: dict[str, tuple[ModuleSpec, str | None]] = {}


class Watch:
    """The files that one day has read, each with its checksum when it was first seen.

    A file that a plug-in writes is its output, and has None. `folders` hold the plug-in files.
    """

    def __init__(self) -> None:
        self.files: dict[str, str | None] = {}
        self.folders: list[Path] = []
        self.warnings: list[str] = []

    def note(self, files: Iterable[Path]) -> None:
        for file in files:
            if str(file) not in self.files and file.is_file():
                self.files[str(file)] = None  # Taking its checksum opens it again.
                self.files[str(file)] = checksum(file)

    def check_imported(self, packages: Iterable[str]) -> None:
        """What the user's script imported is not imported again, so an edit would go unheeded."""
        wanted = set(packages)
        for name, module in sys.modules.copy().items() if wanted else ():
            spec = name.partition(".")[0] in wanted and module.__spec__
            if spec and (file := str(spec.origin)) in self.files:
                if _first_met.get(file, [None])[0] is not spec:
                    _first_met[file] = spec, self.files[file]
                elif _first_met[file][1] != self.files[file]:
                    self.warnings.append(
                        f"{file} was edited after it was imported, so its old code runs. "
                        f"Restart Python, or call importlib.reload({name})."
                    )

    @property
    def read(self) -> dict[str, str]:
        return {file: found for file, found in sorted(self.files.items()) if found}


class _Thread(threading.local):
    is_in_plugin = False

    def __init__(self) -> None:
        self.watch = Watch()


_thread = _Thread()


def watch_new_day() -> Watch:
    """Modules that plug-ins imported are forgotten, so that edits count and globals start anew."""
    with LOADING:
        _forget(_imported)
        _imported.clear()
    _thread.watch = Watch()
    return _thread.watch


def import_kept(name: str) -> ModuleType:
    """The user's script may import it too and set its globals, so only an edit has it forgotten."""
    watch, read = _thread.watch, _kept.get(name, {})
    before = set(watch.files)
    if not all(Path(file).is_file() and checksum(Path(file)) == read[file] for file in read):
        _forget(set(map(Path, read)))
    is_new, module = name not in sys.modules, importlib.import_module(name)
    if is_new:
        _kept[name] = {file: now for file, now in watch.read.items() if file not in before}
        _imported.difference_update(map(Path, _kept[name]))
    watch.note(map(Path, _kept.get(name, ())))
    return module


def keep_while_unchanged(name: str, files: Iterable[Path]) -> None:
    """Files that a kept module may have read unseen."""
    if name in _kept:
        read = _thread.watch.read
        _kept[name] = {file: read[file] for file in map(str, files) if file in read} | _kept[name]


def _forget(files: set[Path]) -> None:
    for name, module in sys.modules.copy().items() if files else ():
        file = getattr(module, "__dict__", {}).get("__file__")
        if isinstance(file, str) and Path(file).absolute() in files:
            del sys.modules[name]


def current_watch() -> Watch:
    """That of the day which this thread built last. Nothing is hooked until a user's code loads."""
    _hook()
    importlib.invalidate_caches()
    return _thread.watch


@contextmanager
def watched() -> Iterator[None]:
    before, _thread.is_in_plugin = _thread.is_in_plugin, True
    try:
        yield
    finally:
        _thread.is_in_plugin = before


def checksum(file: Path) -> str:
    with file.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


@cache
def _hook() -> None:
    sys.addaudithook(_on_event)
    sys.meta_path.insert(0, _BesidePlugins())


def _on_event(event: str, arguments: tuple[Any, ...]) -> None:
    if event == "open" and _thread.is_in_plugin and not isinstance(arguments[0], int):
        with suppress(OSError, ValueError):  # The plug-in's own call reports these.
            _opened(os.fsdecode(arguments[0]), arguments[2])
    elif event == "exec" and _thread.is_in_plugin and arguments[0].co_name == "<module>":
        file = Path(arguments[0].co_filename).absolute()
        if file.suffix == ".py" and is_users(file):
            _imported.add(file)


def _opened(name: str, flags: int) -> None:
    file = Path(source_from_cache(name) if name.endswith(".pyc") else name).absolute()
    if not is_users(file.resolve()):
        return
    if not flags & (os.O_WRONLY | os.O_RDWR):
        _thread.watch.note([file])
    elif "__pycache__" not in name:
        _thread.watch.files[str(file)] = None


class _BesidePlugins:
    """Lets a plug-in, and nothing else, import the modules beside its file."""

    def find_spec(self, name: str, *_: object, **__: object) -> ModuleSpec | None:
        return find_beside(name, _thread.watch.folders) if _thread.is_in_plugin else None
