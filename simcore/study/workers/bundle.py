"""The input files and the users' code that decide a study's days, and travel with the work.

A worker uses a file where it lies if it is there unchanged. Otherwise it uses the bundle's copy,
so it needs no shared file system, and an edit made during a study cannot reach half of its days.
"""

import hashlib
import importlib
import json
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from datetime import date, time
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from simcore.paths import with_companions
from simcore.plugins.loading import PluginError, describe, plugin_file, plugin_modules, plugins_of
from simcore.plugins.local_modules import local_modules, members
from simcore.plugins.pickling import Digest, dumps, loads, settings_of
from simcore.scenario.inline_table import InlineTable
from simcore.scenario.keys import Scenario
from simcore.scenario.section import Keys, is_plain, leaves
from simcore.study.workers.pool import Failed


def fingerprint(keys: Mapping[str, Any]) -> str:
    return hashlib.sha256(json.dumps(keys, sort_keys=True).encode()).hexdigest()[:16]


class Bundle:
    """Adding keys packs the files and the code that they name."""

    def __init__(self) -> None:
        self.checksums: dict[Path, str] = {}
        self.warnings: list[str] = []
        self._contents: dict[Path, bytes] = {}
        # Files that must stay side by side: the code under a folder, or the parts of an input file.
        self._groups: dict[Path, set[Path]] = {}
        # The folder to import each module from.
        self.roots: dict[str, Path] = {}
        self._objects: dict[str, tuple[str, bytes]] = {}
        self._scripts_modules = set(sys.modules)
        # For each of those that is needed, its folder and the checksums of its settings.
        self._settings: dict[str, tuple[Path, dict[str, str]]] = {}

    def add(self, scenario: Scenario) -> dict[str, Any]:
        """Its dotted keys, in which files and code stand as checksums and not as paths."""
        plugins = plugins_of(scenario)
        keys = {key: value for key, value in leaves(scenario) if key != "replication"}
        for key, value in keys.items():
            if isinstance(value, Path) and value.is_file():
                first, *more = self._pack(value, with_companions(value))
                checksum = fingerprint({"parts": [first, *more]}) if more else first[:16]
                keys[key] = f"a file with checksum {checksum}"
            elif key in plugins or not is_plain(value):
                keys[key] = self.add_code(value)
        return keys

    def add_code(self, plugin: object) -> str:
        """A plug-in's name, with the checksum of all its code."""
        name, checksums, modules = describe(plugin), [], plugin_modules(plugin)
        if file := plugin_file(plugin):
            name, checksums = name.rpartition(":")[2], self._pack(file.parent, [file])
        elif not isinstance(plugin, str):
            digest = self._pack_object(plugin)
            checksums, modules = [digest.checksum], local_modules(digest.modules)
        for module in modules:
            checksums += self._pack(module.root, module.files)
            if not (file and file.parent == module.root):
                self.roots[module.name] = module.root
            for member in self._scripts_modules.intersection(members(module.name)):
                self._scripts_modules.remove(member)
                self._settings[member] = module.root, settings_of(sys.modules[member])
        return f"{name} with checksum {fingerprint({'code': checksums})}" if checksums else name

    @property
    def needs_trial(self) -> bool:
        return bool(self._objects or self._settings)

    def trial(self) -> list[str] | Failed:
        """In a worker: fail if an object does not arrive, and warn if a setting does not."""
        for name, pickled in self._objects.values():
            try:
                with self.opened(pickled):
                    pass
            except (Exception, SystemExit) as error:
                return Failed(_cannot_travel(name, error))
        lost: list[str] = []
        with self.opened(dumps(None)):
            for name, (root, theirs) in sorted(self._settings.items()):
                sys.path.insert(0, str(root))
                with suppress(Exception, SystemExit):  # If a day needs it, that day will say why.
                    ours = settings_of(importlib.import_module(name))
                    lost += (key for key in theirs if theirs[key] != ours.get(key))
        return [
            f"{key} has another value here than in the workers, which import its module afresh. "
            "If it is a setting, give it in the plug-in's parameters or in the module's file."
            for key in lost
        ]

    @contextmanager
    def opened(self, pickled_keys: bytes) -> Iterator[Any]:
        """In a worker: the keys, with every file and module that they name in reach."""
        search_path = sys.path.copy()
        roots = {self._folder_of(root, root): root for root in self.roots.values()}
        # Copies come first, as the folder of an original may also hold an edited module.
        sys.path[:0] = map(str, sorted(roots, key=lambda root: root == roots[root]))
        importlib.invalidate_caches()
        before = set(sys.modules)
        try:
            yield self._in_reach(loads(pickled_keys))
        finally:
            # Importing afresh keeps a module's globals from passing from one day to the next.
            for module in local_modules(sys.modules.keys() - before):
                for name in members(module.name):
                    del sys.modules[name]
            sys.path[:] = search_path

    def _pack(self, group: Path, files: Sequence[Path]) -> list[str]:
        self._groups.setdefault(group, set()).update(files)
        for file in files:
            if file not in self._contents:
                self._contents[file] = file.read_bytes()
                self.checksums[file] = hashlib.sha256(self._contents[file]).hexdigest()
        return [self.checksums[file] for file in files]

    def _pack_object(self, value: object) -> Digest:
        try:
            digest = Digest(value)
            is_ours = isinstance(value, InlineTable | date | time)
            if not (is_ours or digest.checksum in self._objects):
                self._objects[digest.checksum] = describe(value), dumps(value)
        except Exception as error:
            raise PluginError(_cannot_travel(describe(value), error)) from error
        return digest

    def _in_reach(self, value: Any) -> Any:
        """Keys, or one value, with the path of a copy for each file that is not there unchanged."""
        if isinstance(value, Keys):
            return value.model_copy(update=self._in_reach(dict(value)))
        if type(value) is dict:
            return {key: self._in_reach(inner) for key, inner in value.items()}
        if type(value) is list:
            return [self._in_reach(inner) for inner in value]
        if (file := plugin_file(value)) and file in self._contents:
            folder = self._folder_of(file.parent, file.parent)
            return f"{folder / file.name}:{value.rpartition(':')[2]}"
        if isinstance(value, Path) and value in self._contents:
            return self._folder_of(value, value.parent) / value.name
        return value

    def _folder_of(self, group: Path, folder: Path) -> Path:
        """The folder itself if the group's files are there unchanged, or else a copy of them."""
        files = sorted(self._groups[group])
        # A part may have appeared since, as when a GeoPackage is edited.
        if all(map(self._is_intact, {*files, *with_companions(group)[1:]})):
            return folder
        # Named after the contents, as a cluster's worker may serve one study after another.
        spare = Path(_scratch().name, fingerprint({str(f): self.checksums[f] for f in files}))
        for file in files:
            if not (copy := spare / file.relative_to(folder)).exists():
                copy.parent.mkdir(parents=True, exist_ok=True)
                copy.write_bytes(self._contents[file])
        return spare

    def _is_intact(self, file: Path) -> bool:
        try:
            return file.read_bytes() == self._contents.get(file)
        except OSError:
            return False


def _cannot_travel(name: str, error: BaseException) -> str:
    return (
        f"{name} cannot be sent to the workers: {type(error).__name__}: {error}. Move its code "
        'into a file of its own, and give it as "file.py:Name".'
    )


@cache
def _scratch() -> "TemporaryDirectory[str]":
    return TemporaryDirectory(prefix="faircoplan-")
