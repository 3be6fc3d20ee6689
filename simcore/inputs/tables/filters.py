"""The `where` key, which keeps only some rows of a table or features of a map."""

import operator
import re
from collections.abc import Sequence

from simcore.inputs.tables.numbers import readings
from simcore.inputs.values import fold

_COMPARISONS = {"<=": operator.le, ">=": operator.ge, "<": operator.lt, ">": operator.gt}


def passes(text: str, condition: object) -> bool:
    """Whether a cell meets any of the condition's values, and all those that start with !=."""
    terms = [str(term) for term in (condition if isinstance(condition, list) else [condition])]
    barred = [term[2:] for term in terms if term.startswith("!=")]
    wanted = [term for term in terms if not term.startswith("!=")]
    return not _meets_any(text, barred) and (not wanted or _meets_any(text, wanted))


def _meets_any(text: str, terms: Sequence[str]) -> bool:
    return any(_meets(text, term) for term in terms)


def _meets(text: str, term: str) -> bool:
    comparison = re.fullmatch(r"([<>]=?)(.+)", term)
    if comparison and (bound := _number(comparison[2])) is not None:
        value = _number(text)
        return value is not None and bool(_COMPARISONS[comparison[1]](value, bound))
    return fold(text) == fold(term)


def _number(text: str) -> float | None:
    return next(iter(readings(text).values()), None)
