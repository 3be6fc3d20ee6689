"""The input files and the users' code that travel with the work.

A worker uses a file where it lies if it is there unchanged. Otherwise it uses the parcel's copy,
so it needs no shared file system, and an edit made during a study cannot reach half of its days.
"""

import hashlib
import importlib
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import cloudpickle

from simcore.plugins.loading import plugin_file
from simcore.plugins.local_modules import forget
from simcore.scenario.section import Keys


@dataclass
class Parcel:
    """`code` has the source files under each folder, and `modules` the folders to import from."""

    files: dict[Path, bytes] = field(default_factory=dict)
    code: dict[Path, set[Path]] = field(default_factory=dict)
    modules: dict[str, Path] = field(default_factory=dict)
    checksums: dict[Path, str] = field(default_factory=dict)

    def add_file(self, file: Path) -> str:
        """Pack a file, and return its checksum."""
        if file not in self.files:
            self.files[file] = file.read_bytes()
            self.checksums[file] = hashlib.sha256(self.files[file]).hexdigest()
        return self.checksums[file]

    def add_code(self, folder: Path, files: Sequence[Path]) -> list[str]:
        self.code.setdefault(folder, set()).update(files)
        return [self.add_file(file) for file in files]

    @contextmanager
    def opened(self, pickled_keys: bytes) -> Iterator[Any]:
        """The keys, with every file and module that they name in reach of this process."""
        # Importing afresh keeps a module's globals from passing from one day to the next.
        for name in self.modules:
            forget(name)
        search_path = sys.path.copy()
        roots = {self._code_folder(folder): folder for folder in self.modules.values()}
        # Copies come first, as the folder of an original may also hold an edited module.
        sys.path[:0] = map(str, sorted(roots, key=lambda root: root == roots[root]))
        importlib.invalidate_caches()
        try:
            yield self._in_reach(cloudpickle.loads(pickled_keys))
        finally:
            sys.path[:] = search_path

    def _code_folder(self, folder: Path) -> Path:
        """A folder's code is copied together, so that a plug-in still has its modules beside it."""
        files = sorted(self.code[folder])
        if all(map(self._is_intact, files)):
            return folder
        spare = self._spare_folder(files)
        for file in files:
            self._copy(file, spare / file.relative_to(folder))
        return spare

    def _in_reach(self, value: Any) -> Any:
        """Keys, or one value, with the path of a copy for each file that is not there unchanged."""
        if isinstance(value, Keys):
            return value.model_copy(update=self._in_reach(dict(value)))
        if type(value) is dict:
            return {key: self._in_reach(inner) for key, inner in value.items()}
        if type(value) is list:
            return [self._in_reach(inner) for inner in value]
        if (file := plugin_file(value)) and file in self.files:
            return f"{self._code_folder(file.parent) / file.name}:{value.rpartition(':')[2]}"
        if isinstance(value, Path) and value in self.files and not self._is_intact(value):
            return self._copy(value, self._spare_folder([value]) / value.name)
        return value

    def _is_intact(self, file: Path) -> bool:
        try:
            return file.read_bytes() == self.files[file]
        except OSError:
            return False

    def _spare_folder(self, files: Iterable[Path]) -> Path:
        """Named after the contents, as a cluster's worker may serve one study after another."""
        contents = "".join(self.checksums[file] for file in files)
        return Path(_scratch().name, hashlib.sha256(contents.encode()).hexdigest())

    def _copy(self, file: Path, target: Path) -> Path:
        if not target.exists():
            target.parent.mkdir(parents=True, exist_ok=True)
            target.write_bytes(self.files[file])
        return target


@cache
def _scratch() -> "TemporaryDirectory[str]":
    return TemporaryDirectory(prefix="faircoplan-")
