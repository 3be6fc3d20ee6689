"""What a key may be drawn from. Each distribution turns a share from 0 to 1 into a value.

That is inverse transform sampling, which makes truncation exact and needs one random number a draw.
"""

import hashlib
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any, TypeAlias

import numpy as np

from simcore.scenario.inline_table import InlineTable, is_frame
from simcore.uncertainty.ranges import Range

FAMILIES = {
    "normal": "[mean, standard deviation], the second above 0",
    "lognormal": "[mean, standard deviation], both above 0",
    "uniform": "[least, most], the first below the second",
    "triangular": "[least, likeliest, most], in that order",
}
WORDS = (*FAMILIES, "choice", "weights")


@dataclass(frozen=True, eq=False)
class Choice:
    options: list[Any]
    weights: list[float]

    @property
    def typical(self) -> Any:
        return self.options[self.weights.index(max(self.weights))]

    def value_at(self, share: float) -> Any:
        edges = np.cumsum(self.weights)
        return self.options[int(np.searchsorted(edges / edges[-1], share, side="right"))]


@dataclass(frozen=True, eq=False)
class Numbers:
    """One of SciPy's distributions, truncated to the part from share `first` to share `last`.

    `written` is how study.json gives it.
    """

    scipy: Any
    written: dict[str, Any]
    allowed: Range = field(default_factory=Range)
    first: float = 0.0
    last: float = 1.0

    @property
    def typical(self) -> float:
        return self.value_at(0.5)

    @property
    def dropped(self) -> float:
        return self.first + (1 - self.last)

    def value_at(self, share: float) -> float:
        inside = self.first + share * (self.last - self.first)
        return self.allowed.nearest(float(_quantiles(self.scipy)(inside)))

    def within(self, allowed: Range) -> "Numbers":
        """A whole number stands for all within a half of it, so the ends are no rarer for that."""
        scipy = _widened(self.scipy) if allowed.whole else self.scipy
        low, high = allowed.low - allowed.whole / 2, allowed.high + allowed.whole / 2
        first, last = _share_below(scipy, low), _share_up_to(scipy, high)
        return replace(self, scipy=scipy, allowed=allowed, first=first, last=last)


Distribution: TypeAlias = Choice | Numbers


def is_from_scipy(value: object) -> bool:
    return hasattr(value, "cdf") and (hasattr(value, "ppf") or hasattr(value, "icdf"))


def distribution_of(given: Any) -> Distribution:
    """From a table such as {"normal": [45, 9]}, or from SciPy. Raises `ValueError`."""
    if not isinstance(given, Mapping):
        return Numbers(given, {"scipy": _described(given)})
    if "choice" in given and given.keys() <= {"choice", "weights"}:
        return _choice(_listed(given["choice"]), given.get("weights"))
    if len(given) > 1 or "weights" in given:
        raise ValueError("give one distribution. Only choice takes weights")
    ((family, numbers),) = given.items()
    numbers = _listed(numbers)
    if not (all(map(_is_number, numbers)) and (scipy := _frozen(family, numbers))):
        raise ValueError(f"{family} takes {FAMILIES[family]}")
    return Numbers(scipy, {family: numbers})


def _frozen(family: str, numbers: list[float]) -> Any:
    from scipy import stats  # It takes a third of a second to import.

    match family, numbers:
        case "normal", [mean, deviation] if deviation > 0:
            return stats.norm(mean, deviation)
        case "lognormal", [mean, deviation] if mean > 0 and deviation > 0:
            spread = math.hypot(1, deviation / mean)
            return stats.lognorm(math.sqrt(2 * math.log(spread)), scale=mean / spread)
        case "uniform", [least, most] if least < most:
            return stats.uniform(least, most - least)
        case "triangular", [least, likeliest, most] if least <= likeliest <= most > least:
            return stats.triang((likeliest - least) / (most - least), least, most - least)
    return None


def _share_up_to(scipy: Any, value: float) -> float:
    """Between whole numbers, the cdf of a discrete distribution such as `stats.Binomial` slopes."""
    if math.isinf(value):
        return float(value > 0)
    return float(scipy.cdf(math.floor(value) if _is_whole(scipy) else value))


def _share_below(scipy: Any, value: float) -> float:
    if math.isfinite(value) and _is_whole(scipy):
        return _share_up_to(scipy, math.ceil(value) - 1)
    # Only the older discrete distributions can step elsewhere. A newer one's pmf may never return.
    has_steps = math.isfinite(value) and hasattr(scipy, "ppf") and hasattr(scipy, "pmf")
    return max(0.0, _share_up_to(scipy, value) - (float(scipy.pmf(value)) if has_steps else 0))


def _is_whole(scipy: Any) -> bool:
    """Whether it is one of the newer discrete distributions, whose class SciPy keeps private."""
    return any(kind.__name__ == "DiscreteDistribution" for kind in type(scipy).__mro__)


def _widened(scipy: Any) -> Any:
    """A uniform or triangular distribution, taken half a unit past its outermost whole numbers."""
    family, peak = _straight_sided(scipy)
    if family not in ("uniform", "triang"):
        return scipy
    least, most = map(float, scipy.support())
    low, high = math.ceil(round(least, 9)) - 0.5, math.floor(round(most, 9)) + 0.5
    if low == high:
        raise ValueError("this key takes whole numbers, and there is none in that range")
    if family == "uniform":
        return _frozen("uniform", [low, high])
    likeliest = {0.0: low, 1.0: high}.get(peak, least + peak * (most - least))
    return _frozen("triangular", [low, min(max(likeliest, low), high), high])


def _straight_sided(scipy: Any) -> tuple[str | None, float]:
    """Its family, and for a triangle the share of its width that lies before the peak.

    A newer distribution may have been shifted or scaled, so only its shape can tell.
    """
    if hasattr(scipy, "ppf"):
        if (family := getattr(getattr(scipy, "dist", None), "name", None)) != "triang":
            return family, 0
        return family, scipy.args[0] if scipy.args else scipy.kwds["c"]
    if _is_whole(scipy) or not hasattr(scipy, "support") or np.isinf(scipy.support()).any():
        return None, 0
    shares = np.linspace(0, 1, 101)
    least, most = scipy.support()
    found = scipy.cdf(least + shares * (most - least))
    if np.allclose(found, shares, rtol=0, atol=1e-9):
        return "uniform", 0
    half = float(np.clip(found[50], 0.25, 0.75))
    peak = round(0.25 / half if half < 0.5 else 1 - 0.25 / (1 - half), 9)
    triangle = _frozen("triangular", [0, peak, 1]).cdf(shares)
    return "triang" if np.allclose(found, triangle, rtol=0, atol=1e-8) else None, peak


def _choice(options: list[Any], weights: object) -> Choice:
    if not options:
        raise ValueError('choice takes a list of one or more values, such as ["a.csv", "b.csv"]')
    listed = [1] * len(options) if weights is None else _listed(weights)
    are_weights = all(_is_number(weight) and weight >= 0 for weight in listed) and any(listed)
    if not (are_weights and len(listed) == len(options)):
        raise ValueError(
            f"weights takes a number of 0 or more for each of the {len(options)} choices, not all 0"
        )
    return Choice([InlineTable.of(each) if is_frame(each) else each for each in options], listed)


def _described(scipy: Any) -> str:
    """Its name, and a checksum of its shape that tells a resumed study whether it has changed."""
    try:
        with np.errstate(invalid="ignore"):
            values = _quantiles(scipy)(np.linspace(0.005, 0.995, 100))
            shape = np.concatenate([values, scipy.cdf(values)], dtype=float)
    except (TypeError, ValueError):
        shape = np.array([])
    if shape.shape != (200,) or not np.isfinite(shape).all():
        raise ValueError("give a distribution of one number, with valid parameters")
    name = type(scipy).__name__
    if hasattr(scipy, "dist"):
        given = [*map(str, scipy.args), *(f"{word}={each}" for word, each in scipy.kwds.items())]
        name = f"{scipy.dist.name}({', '.join(given)})"
    digits = " ".join(f"{number:.12g}" for number in shape)
    return f"{name} with checksum {hashlib.sha256(digits.encode()).hexdigest()[:16]}"


def _quantiles(scipy: Any) -> Callable[[Any], Any]:
    """SciPy's newer distributions, such as `stats.Normal`, have another name for it."""
    inverse: Callable[[Any], Any] = scipy.ppf if hasattr(scipy, "ppf") else scipy.icdf
    return inverse


def _listed(values: object) -> list[Any]:
    if not isinstance(values, list | tuple | range | np.ndarray):
        return []
    return [each.item() if isinstance(each, np.generic) else each for each in values]


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)
