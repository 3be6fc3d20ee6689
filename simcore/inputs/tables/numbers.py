"""Numbers with either decimal mark, with or without separators between thousands."""

import math
import re
import unicodedata
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from simcore.inputs.values import AmbiguousValue, BadValue, fold

_SPELLINGS = {
    mark: re.compile(
        rf"[-+]?(\d+|[1-9]\d{{0,2}}([{other} '’]\d{{3}})+|(?=[{mark}]\d))"
        rf"([{mark}]\d*)?(e[-+]?\d+)?",
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}
_DEGREES = re.compile(
    r"""(?P<minus>[-−])?(?P<degrees>[\d.,]+)\ ?[°o]?\ ?
        (?:(?<=[°o\ ])(?P<minutes>[\d.,]+)\ ?['′]\ ?(?:(?P<seconds>[\d.,]+)\ ?(?:"|′′|'')\ ?)?)?
        (?P<side>[nsew])?""",
    re.VERBOSE,
)


def readings(text: str) -> dict[str, float]:
    """What the text is worth under each decimal mark that it could be written with."""
    text = unicodedata.normalize("NFKC", text).strip().lower().replace("−", "-")
    values = {
        mark: float(re.sub(rf"[^-+e\d{mark}]", "", text).replace(",", "."))
        for mark, spelling in _SPELLINGS.items()
        if spelling.fullmatch(text)
    }
    return {mark: value for mark, value in values.items() if math.isfinite(value)}


def proven_mark(texts: Iterable[str]) -> str | None:
    """The decimal mark, if some of the texts can only be read with it and none only without."""
    proofs = {mark for text in texts if len(found := readings(text)) == 1 for mark in found}
    return proofs.pop() if len(proofs) == 1 else None


@dataclass(frozen=True)
class Numbers:
    """Reads the numbers of one table. `mark` is its decimal mark, if that is known."""

    mark: str | None
    point_likely: bool
    section: str

    def any(self, text: str) -> float:
        return self._read(text, -math.inf, math.inf)

    def amount(self, text: str) -> float:
        return self._read(text, 0, 1e12)

    def whole(self, most: int, least: int = 0) -> Callable[[str], int]:
        return lambda text: int(self._read(text, least, most, whole=True))

    def sixtieths(self, text: str) -> float:
        return self._read(text, 0, 60)

    def degrees(self, text: str) -> float:
        """An angle such as -118.37, 118.37 W, W118.37 or 118°22'12"W."""
        match = _DEGREES.fullmatch(re.sub(r"^([nsew]) ?(.*)", r"\2\1", fold(text)))
        if not match or not (match["side"] or match["minutes"]):
            return self._read(text.removesuffix("°"), -math.inf, math.inf, likely=180)
        angle = self._read(match["degrees"], 0, 180)
        angle += self.sixtieths(match["minutes"] or "0") / 60
        angle += self.sixtieths(match["seconds"] or "0") / 3600
        return -angle if match["minus"] or match["side"] in ("s", "w") else angle

    def _read(
        self, text: str, least: float, most: float, *, whole: bool = False, likely: float = 0
    ) -> float:
        found = readings(text)
        mark = self.mark or ("." if self.point_likely and "," not in text else None)
        values = {found[mark]} if mark in found else set(found.values())
        if not values:
            raise BadValue("is not a number")
        usable = sorted(v for v in values if least <= v <= most and (v % 1 == 0 or not whole))
        if not usable:
            kind = "a whole number" if whole else "a number"
            raise BadValue(f"must be {kind} from {least:,.0f} to {most:,.0f}")
        usable = [value for value in usable if abs(value) <= likely] or usable
        if len(usable) > 1:
            raise AmbiguousValue(
                f'could be {usable[0]:g} or {usable[1]:g}. Set {self.section}.decimal to "." or ","'
            )
        return usable[0]
