"""The labels by which other tables name vertiports: names, ids and codes, alone or in pairs."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from planning.errors import suggestion
from simcore.inputs.messages import some
from simcore.inputs.tables.headers import spelt_out
from simcore.inputs.tables.source import Source
from simcore.inputs.values import AmbiguousValue, BadValue, fold

Lookup = Mapping[str, Sequence[int]]
"""The vertiports, by index, that have each text of a column."""

_JOINT = re.compile(r" ?(?:-+>|=>|>>|--|[-_>–—→⇒/|,;:]) ?| to | ", re.IGNORECASE)
_NUMBERING = re.compile(r"(\w+ )?(zone|taz|tract|district|node|centroid|station|no|number)")


def lookup(texts: Iterable[str]) -> Lookup:
    indices = defaultdict(list)
    for index, text in enumerate(texts):
        if text:
            indices[fold(text)].append(index)
    return dict(indices)


@dataclass(frozen=True)
class Names:
    """`ids` are the columns of the vertiports' file that label them. `others` only give advice."""

    names: Sequence[str]
    by_name: Lookup
    ids: Mapping[str, Lookup] = field(default_factory=dict)
    others: Mapping[str, Lookup] = field(default_factory=dict)
    source: Source | None = None
    are_made_up: bool = False

    def knows(self, label: str) -> bool:
        return any(fold(label) in each for each in (self.by_name, *self.ids.values()))

    def index(self, label: str) -> int:
        """The vertiport with this name, or else with this id, in any letter case."""
        key = fold(label)
        if key in self.by_name:
            return self.by_name[key][0]
        found = {header: each[key] for header, each in self.ids.items() if key in each}
        if not found:
            raise BadValue(f"is not a vertiport. {self._advice(label)}")
        header, indices = next(iter(found.items()))
        if self.source and any(each != indices for each in found.values()):
            lines = (self.source.columns_line(id=each) for each in found)
            raise AmbiguousValue(
                f"is a different vertiport in column {' and '.join(map(repr, found))} of "
                f"{self.source.path.name}. Choose one: add {', or '.join(lines)}"
            )
        if len(indices) > 1:
            names = some([repr(self.names[index]) for index in indices])
            raise BadValue(f"is the {header} of several vertiports. Write one of {names}")
        return indices[0]

    def pair(self, text: str) -> tuple[int, int]:
        """The two vertiports in a text such as `LAX_DTLA` or `Airport -> Downtown`."""
        pairs = {(self.index(origin), self.index(end)) for origin, end in self._splits(text)}
        if len(pairs) != 1:
            raise BadValue(f"names no two vertiports, as '{' -> '.join(self.names[:2])}' does")
        return pairs.pop()

    def is_pair(self, text: str) -> bool:
        return not self.knows(text) and bool(self._splits(text))

    def is_mentioned(self, text: str) -> bool:
        return any(self.knows(part) and not part.isdigit() for part in _JOINT.split(text))

    def for_labels(self, labels: Iterable[str], source: Source) -> "Names":
        """One reading for a table's labels, since a number may be one site's id and another's."""
        keys = set(map(fold, labels))
        known = {header: len(keys & each.keys()) for header, each in self.ids.items()}
        best = [header for header, count in known.items() if count == max(known.values())]
        if not best or known[best[0]] <= len(keys & self.by_name.keys()):
            return replace(self, ids={at: _words_only(each) for at, each in self.ids.items()})
        source.note(f"vertiports are named by their {best[0]!r}.")
        ids = {header: self.ids[header] for header in best}
        if self.source and "id" not in self.source.keys.columns:
            ids |= {  # Demand often comes by zone, and zones may be numbered another way.
                header: each
                for header, each in self.others.items()
                if _NUMBERING.fullmatch(spelt_out(header))
                and keys <= each.keys()
                and len(each) == len(self.names)
            }
        return replace(self, by_name=_words_only(self.by_name), ids=ids)

    def check_serial_numbers(self, labels: Sequence[str], source: Source) -> None:
        """Numbers count the vertiports in order, unless some column numbers them otherwise."""
        for header, each in self.others.items():
            order = [each.get(label, [-1])[0] for label in labels]
            if self.source and -1 not in order and order != sorted(order):
                raise source.error(
                    f"its labels could count the vertiports in order, or be their {header!r}. For "
                    f"the latter, add {self.source.columns_line(id=header)}. For the former, add "
                    f"{self.source.skip_line(header)}."
                )

    def _splits(self, text: str) -> list[tuple[str, str]]:
        splits = ((text[: joint.start()], text[joint.end() :]) for joint in _JOINT.finditer(text))
        return [ends for ends in splits if all(map(self.knows, ends))]

    def _advice(self, label: str) -> str:
        for header, each in self.others.items():
            if self.source and len(each.get(fold(label), ())) == 1:
                line = self.source.columns_line(**{"name" if self.are_made_up else "id": header})
                return f"It is in column {header!r} of {self.source.path.name}: add {line}"
        advice = suggestion(label, self.names)
        if self.source is None and advice.startswith("Choose"):
            return "To use your own, set airspace.vertiports"
        return advice


def _words_only(labels: Lookup) -> Lookup:
    return {label: indices for label, indices in labels.items() if not label.isdigit()}
