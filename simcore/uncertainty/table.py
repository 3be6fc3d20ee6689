"""Reading the [uncertain] table, and what overrides say about it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from typing import Any

from planning.errors import InputError
from simcore.scenario.loading import lies_within, under
from simcore.scenario.section import dotted
from simcore.uncertainty.distributions import (
    WORDS,
    Choice,
    Distribution,
    distribution_of,
    is_from_scipy,
)

_EXAMPLE = '"demand.rate" = { normal = [45, 9] }'


@dataclass(frozen=True)
class Uncertain:
    """Each uncertain key's distribution. `where` names their file, at the start of a message."""

    distributions: dict[str, Distribution] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    where: str = ""

    def refuse_swept(self, sweep: Mapping[str, Sequence[Any]]) -> None:
        for key in self.distributions:
            for swept, values in sweep.items():
                if _sets(swept, values, key) or _sets(key, self._options(key), swept):
                    raise InputError(
                        f"{self.where}{max(key, swept, key=len)} is both swept and uncertain. "
                        "Remove it from [sweep] or from [uncertain]."
                    )

    def __post_init__(self) -> None:
        for key in self.distributions:
            for table in self.distributions.keys() - {key}:
                if _sets(table, self._options(table), key):
                    raise InputError(
                        f"{self.where}{key} is uncertain, and is set by the choices of {table} "
                        "too. Keep one."
                    )

    def _options(self, key: str) -> list[Any]:
        distribution = self.distributions[key]
        return distribution.options if isinstance(distribution, Choice) else []


def read_uncertain(
    keys: Mapping[str, Any], overrides: Mapping[str, Any], where: str
) -> tuple[Uncertain, dict[str, Any]]:
    """From a file's keys and the overrides. Also gives the overrides that are about other things.

    A distribution takes the place of a value given beside it. An override fixes a key that only the
    file makes uncertain, as it narrows one that is swept.
    """
    ours = under("uncertain", overrides)
    others = {key: value for key, value in overrides.items() if key not in ours}
    in_file = _entries(keys.get("uncertain", {}), where) if "uncertain" not in ours else {}
    # A shell may leave the quotes of uncertain."demand.rate" in place.
    named = {key.removeprefix("uncertain.").replace('"', ""): v for key, v in ours.items()}
    given = _entries(named.pop("uncertain", {}), "") | _entries(named, "")
    entries = in_file | given
    overridden = dict(dotted(others, stop_at=entries))
    is_set = dict(dotted(keys, stop_at=entries)) | overridden
    distributions, notes = {}, []
    for key, entry in entries.items():
        if key in overridden and key not in given:
            notes.append(f"{key} is fixed at the value given, and not drawn.")
            continue
        distributions[key] = _distribution(key, entry, "" if key in given else where)
        if key in is_set:
            notes.append(f"{key} is drawn, so the value that it was set to is not used.")
    return Uncertain(distributions, notes, where), others


def _entries(table: object, where: str) -> dict[str, Any]:
    """TOML reads an unquoted key's dots as tables, so a distribution is known by its words."""
    if not isinstance(table, Mapping):
        raise InputError(
            f"{where}uncertain = {table!r}: this is a table of keys. Under [uncertain], write "
            f"lines such as {_EXAMPLE}."
        )
    entries: dict[str, Any] = {}
    for name, value in dotted(table):
        key, _, word = name.rpartition(".")
        if is_from_scipy(value):
            key, entry = name, value
        elif key and word in WORDS:
            entry = {word: value}
        else:
            near = get_close_matches(word, WORDS, n=1)
            remedy = f"Did you mean {near[0]!r}?" if near else f"Write it as in {_EXAMPLE}."
            raise InputError(
                f"{where}uncertain.{name} = {value!r} is not a distribution. {remedy} The "
                f"distributions are {', '.join(WORDS[:-1])} and, from Python, those of scipy.stats."
            )
        before = entries.get(key, {})
        if before and not (isinstance(before, dict) and word in WORDS and word not in before):
            raise InputError(f"{where}uncertain.{key} is given twice. Keep one.")
        entries[key] = before | entry if before else entry
    return entries


def _distribution(key: str, entry: object, where: str) -> Distribution:
    if key in ("seed", "replication"):
        raise InputError(f"{where}{key} decides the draws, so it cannot be uncertain. Remove it.")
    try:
        return distribution_of(entry)
    except ValueError as error:
        shown = f" = {entry!r}" if isinstance(entry, dict) else ""
        raise InputError(f"{where}uncertain.{key}{shown}: {error}.") from None


def _sets(table: str, values: Sequence[Any], key: str) -> bool:
    """Whether giving `table` one of these values would give `key` a value."""
    inner = (name for value in values for name, _ in dotted({table: value}))
    return table == key or any(lies_within(name, key) for name in inner if lies_within(key, table))
