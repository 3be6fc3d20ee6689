"""The input files and the users' code that travel with the work.

A worker uses a file where it lies if it is there unchanged. Otherwise it uses the parcel's copy,
so it needs no shared file system, and an edit made during a study cannot reach half of its days.
"""

import hashlib
import importlib
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import cloudpickle

from demand.keys import Keys
from simcore.plugins import plugin_file
from simcore.scenario import Scenario
from simcore.study.user_code import LocalModule


@dataclass
class Parcel:
    files: dict[Path, bytes] = field(default_factory=dict)
    modules: dict[str, LocalModule] = field(default_factory=dict)
    checksums: dict[Path, str] = field(default_factory=dict)

    def add_file(self, file: Path) -> str:
        """Pack a file, and return its checksum."""
        if file not in self.files:
            self.files[file] = file.read_bytes()
            self.checksums[file] = hashlib.sha256(self.files[file]).hexdigest()
        return self.checksums[file]

    def add_module(self, module: LocalModule) -> list[str]:
        self.modules[module.name] = module
        return [self.add_file(file) for file in module.files]

    @contextmanager
    def opened(self, pickled_scenario: bytes) -> Iterator[Scenario]:
        """The scenario, with every file and module that it names in reach of this process."""
        with TemporaryDirectory(prefix="faircoplan-") as spare, self._importable(Path(spare)):
            copies = {
                file: self._copy(file, Path(spare, str(number), file.name))
                for number, file in enumerate(self.files)
                if not self._is_intact(file)
            }
            yield _redirected(cloudpickle.loads(pickled_scenario), copies)

    @contextmanager
    def _importable(self, spare: Path) -> Iterator[None]:
        roots = []
        for module in self.modules.values():
            if all(map(self._is_intact, module.files)):
                roots.append(str(module.root))
            else:
                for file in module.files:
                    self._copy(file, spare / "modules" / file.relative_to(module.root))
        # Importing afresh keeps a module's globals from passing from one day to the next.
        for name in [name for name in sys.modules if name.partition(".")[0] in self.modules]:
            del sys.modules[name]
        before = sys.path.copy()
        sys.path[:] = [str(spare / "modules"), *before, *roots]
        importlib.invalidate_caches()
        try:
            yield
        finally:
            sys.path[:] = before

    def _is_intact(self, file: Path) -> bool:
        try:
            return file.read_bytes() == self.files[file]
        except OSError:
            return False

    def _copy(self, file: Path, target: Path) -> Path:
        target.parent.mkdir(parents=True, exist_ok=True)
        target.write_bytes(self.files[file])
        return target


def _redirected(value: Any, copies: Mapping[Path, Path]) -> Any:
    if isinstance(value, Keys):
        return value.model_copy(update=_redirected(dict(value), copies))
    if type(value) is dict:
        return {key: _redirected(inner, copies) for key, inner in value.items()}
    if type(value) is list:
        return [_redirected(inner, copies) for inner in value]
    if isinstance(value, Path):
        return copies.get(value, value)
    if (file := plugin_file(value)) and file in copies:
        return f"{copies[file]}:{value.rpartition(':')[2]}"
    return value
