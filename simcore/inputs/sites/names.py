"""The labels by which other tables name vertiports: names, ids and codes, alone or in pairs."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

from planning.errors import suggestion
from simcore.inputs.messages import some
from simcore.inputs.tables.headers import spelt_out
from simcore.inputs.tables.source import Source
from simcore.inputs.values import AmbiguousValue, BadValue, fold

Lookup = Mapping[str, Sequence[int]]
"""The vertiports, by index, that have each text of a column."""

_JOINT = re.compile(r" ?(?:-+>|=>|>>|--|[-_>–—→⇒/|,;:]) ?| to | ", re.IGNORECASE)
_MOST_WORDS = 20
_NUMBERING = re.compile(
    r"(\w+ )?(zone|taz|tract|district|node|centroid|station|no|nr|num|number|index|idx)"
)


def lookup(texts: Iterable[str]) -> Lookup:
    indices = defaultdict(list)
    for index, text in enumerate(texts):
        if text:
            indices[fold(text)].append(index)
    return dict(indices)


def numbered_ends(texts: Iterable[str]) -> list[str]:
    """The numbers in those of these texts that are a pair of them, such as `0_1`."""
    pairs = (re.fullmatch(rf"(\d+)(?:{_JOINT.pattern})(\d+)", text) for text in texts)
    return [number for pair in pairs if pair for number in pair.groups()]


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

    def ends_in(self, text: str) -> tuple[str, str] | None:
        """The two vertiports that a name such as `A_B` or `wp A to B 2` tells of, in its order."""
        with suppress(BadValue, AmbiguousValue):
            if self.is_pair(text):
                origin, destination = self.pair(text)
                return self.names[origin], self.names[destination]
            tokens, found = list(re.finditer(r"[^\W_]+", text))[:_MOST_WORDS], []
            while tokens:
                spans = [text[tokens[0].start() : token.end()] for token in tokens]
                known = [span for span in spans if self.knows(span) and not span.isdigit()]
                found += [self.names[self.index(span)] for span in known[-1:]]
                tokens = tokens[spans.index(known[-1]) + 1 if known else 1 :]
            if len(found) == len(set(found)) == 2:
                return found[0], found[1]
        return None

    def is_mentioned(self, text: str) -> bool:
        return any(self.knows(part) and not part.isdigit() for part in _JOINT.split(text))

    def for_labels(self, labels: Iterable[str], source: Source) -> "Names":
        """One reading for a table's labels, since a number may be one site's id and another's."""
        keys = set(map(fold, labels))
        self.check_first_number(keys, source)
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
                doubt = (
                    f"its labels could count the vertiports in order, or be their {header!r}. For "
                    f"the latter, add {self.source.columns_line(id=header)}. For the former, add "
                    f"{self.source.skip_line(header)}."
                )
                if _NUMBERING.fullmatch(spelt_out(header)):
                    raise source.error(doubt)
                source.warn(f"{doubt} The former is taken.")
        for each in (self.by_name, *self.ids.values()):
            numbers = [int(label) for label in each if label.isdecimal()]
            if len(numbers) == len(self.names) and numbers != sorted(numbers):
                source.warn(
                    f"its labels count from {labels[0]}, so they are taken to follow the rows of "
                    "the vertiports' file, and not the vertiports' own numbers."
                )

    def check_first_number(self, labels: Iterable[str], source: Source) -> None:
        """Labels from 0 beside vertiports from 1, or the reverse, would each name a neighbour."""
        keys = {label for label in map(fold, labels) if label.isdecimal()}
        size = len(self.names)
        from_0, from_1 = ({str(base + at) for at in range(size)} for base in (0, 1))
        numberings = [each.keys() for each in (self.by_name, *self.ids.values())]
        if any(keys <= each for each in numberings):
            return
        for theirs, ours, first in ((from_0, from_1, 0), (from_1, from_0, 1)):
            if keys <= theirs and ours in numberings:
                problem = (
                    f"its labels seem to count from {first}, but the vertiports are numbered from "
                    f"{1 - first}. Renumber them, or give the vertiports a column named 'id' that "
                    "numbers them in the same way."
                )
                for header, each in self.others.items():
                    if self.source and each.keys() == theirs:
                        problem += (
                            f" If {header!r} does, add {self.source.columns_line(id=header)}."
                        )
                if keys == theirs or not source.keys.skip_bad_rows:
                    raise source.error(problem)
                source.warn(problem)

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
