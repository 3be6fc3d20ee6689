"""Single values as people write them: names, yes or no, and the two ways to be unreadable."""

import re
import unicodedata


class BadValue(ValueError):
    """A value that cannot be used. The message follows the value: "… is not a number"."""


class AmbiguousValue(ValueError):
    """A value with two meanings. Its row is never skipped, since a key can settle it."""


_YES = {"true", "yes", "y", "t", "1", "x", "hub", "vertihub"}
_NO = {"false", "no", "n", "f", "0", "-", "stop", "vertistop"}
_MISSING = {"", "-", "–", "—", "na", "n/a", "#n/a", "<na>", "nan", "nat", "null", "none"}


def fold(name: str) -> str:
    """A name without the differences that nobody means: letter case, spacing, 7.0 for 7."""
    plain = " ".join(unicodedata.normalize("NFKC", name).casefold().split())
    return re.sub(r"^(\d+)[.,]0+$", r"\1", plain)


def is_total(label: str) -> bool:
    return fold(label) in ("total", "totals", "grand total", "sum", "all")


def is_missing(text: str) -> bool:
    """Whether this is how a program or a person leaves a cell without a value."""
    return fold(text) in _MISSING


def yes_or_no(text: str) -> bool:
    if fold(text) not in _YES | _NO:
        raise BadValue("is neither yes nor no. Write true or false")
    return fold(text) in _YES
