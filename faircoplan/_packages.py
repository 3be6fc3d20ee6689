"""Our packages have names that a user's own files may have too, so they are imported by place.

Python looks beside the user's script first, where it might find an analysis.py or a planning/.
"""

import sys
from functools import partial
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import module_from_spec
from pathlib import Path

PACKAGES = ("analysis", "planning", "demand", "simcore")
HOME = Path(__file__).resolve().parents[1]


class NameClash(ImportError):
    """A user's module and one of our packages are both wanted under one name."""


def claim(*packages: str) -> None:
    """Import these packages, or all four, from beside this one."""
    for name in packages or PACKAGES:
        if (known := sys.modules.get(name)) is None:
            _import(name)
        elif not _is_ours(known.__spec__):
            raise _clash(name, known.__spec__)


def claim_name_of_script() -> None:
    """Unpickling a `Run` imports by name, and would otherwise find a script called analysis.py."""
    script = Path(next(iter(sys.argv), ""))
    if script.suffix == ".py" and script.stem in PACKAGES and script.stem not in sys.modules:
        claim(script.stem)


def _hidden_by_ours(name: str) -> ModuleSpec | None:
    """The user's module on the search path that has the name of one of our packages."""
    found = (PathFinder.find_spec(name, [folder]) for folder in sys.path)
    return next((spec for spec in found if spec and not _is_ours(spec)), None)


def _clash(name: str, theirs: ModuleSpec | None) -> NameClash:
    place = theirs and next(iter(theirs.submodule_search_locations or ()), theirs.origin)
    return NameClash(
        f"{place or name} cannot be imported together with faircoplan, which has a package named "
        f"{name!r} itself. Rename yours, say to my_{name}, and import it by that name."
    )


def _import(name: str) -> None:
    spec = PathFinder.find_spec(name, [str(HOME)])
    assert spec and spec.loader, f"{name} is installed beside faircoplan"
    sys.modules[name] = package = module_from_spec(spec)
    spec.loader.exec_module(package)
    if theirs := _hidden_by_ours(name):
        ours = vars(package).get("__getattr__")
        vars(package)["__getattr__"] = partial(_meant_theirs, name, theirs, ours)
        sys.meta_path.append(_InsideTheirs(theirs))


def _is_ours(spec: ModuleSpec | None) -> bool:
    return bool(spec and spec.origin and Path(spec.origin).resolve().parents[1:2] == (HOME,))


def _meant_theirs(name: str, theirs: ModuleSpec, ours: object, attribute: str) -> object:
    """What our package lacks was most likely meant to come from the user's module."""
    if callable(ours) and attribute in sys.modules[name].__all__:
        return ours(attribute)
    if attribute.startswith("_") or PathFinder.find_spec(attribute, [str(HOME / name)]):
        raise AttributeError(attribute)
    raise _clash(name, theirs)


class _InsideTheirs:
    """Asked last, for a module that our package lacks and the user's folder of that name has."""

    def __init__(self, theirs: ModuleSpec) -> None:
        self._theirs = theirs

    def find_spec(self, name: str, *_: object) -> None:
        package, _dot, inner = name.partition(".")
        folders = list(self._theirs.submodule_search_locations or ())
        if package == self._theirs.name and PathFinder.find_spec(inner, folders):
            raise _clash(package, self._theirs)
