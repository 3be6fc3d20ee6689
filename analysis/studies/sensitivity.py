"""First-order Sobol indices, estimated from the days already run.

An input's index is Var E[measure | input] / Var measure. The conditional mean is fitted by least
squares: a mean for each value if the input has few, and otherwise a spline through its ranks.
"""

from collections.abc import Iterator, Sequence
from typing import TypeAlias

import numpy as np
import polars as pl
import scipy  # It imports `scipy.special` on first use, which a worker does not come to.
from numpy.typing import NDArray

from analysis.tables.study import OPTIONAL_TABLES

_Floats: TypeAlias = NDArray[np.float64]
_Index: TypeAlias = tuple[float | None, float | None, float | None]

_FEWEST_DAYS = 20
_FEWEST_SPARE_DAYS = 10
_MOST_PIECES = 24
# SciPy cannot invert the F distribution far beyond this, and the jackknife needs no help there.
_MOST_NONCENTRALITY = 2_000
_TOO_FEW_DAYS: _Index = (None, 0.0, 1.0)
_NO_VARIANCE: _Index = (None, None, None)


def sensitivity(
    days: pl.DataFrame, measures: Sequence[str], inputs: Sequence[str], confidence: float
) -> pl.DataFrame:
    """For each point, measure and input, over the days on which the measure is defined.

    With too few days, `share` is null and its interval is 0 to 1. A measure that never varies has
    neither.
    """
    rows = [
        (point, *row)
        for (point,), its_days in days.group_by("point", maintain_order=True)
        for row in _at_a_point(its_days, measures, inputs, confidence)
    ]
    return pl.DataFrame(rows, OPTIONAL_TABLES["sensitivity"], orient="row")


def _at_a_point(
    days: pl.DataFrame, measures: Sequence[str], inputs: Sequence[str], confidence: float
) -> Iterator[tuple[object, ...]]:
    bases: dict[tuple[str, bytes], _Floats] = {}
    for measure in measures if inputs else ():
        values = days[measure].cast(pl.Float64).to_numpy()
        defined = np.isfinite(values)
        count = int(defined.sum())
        for key in inputs:
            index = _TOO_FEW_DAYS if count else _NO_VARIANCE
            if count >= _FEWEST_DAYS:
                if (shared := (key, defined.tobytes())) not in bases:
                    bases[shared] = _basis(days[key].filter(defined))
                index = _first_order_index(bases[shared], values[defined], confidence)
            yield measure, key, count, *index


def _basis(drawn: pl.Series) -> _Floats:
    """Orthonormal columns, whose combinations are the shapes that the input's effect may take."""
    count, levels = len(drawn), drawn.n_unique()
    pieces = min(round(1.5 * count ** (1 / 3)) - 1, _MOST_PIECES)
    if not drawn.dtype.is_numeric() or levels <= pieces + 2:
        members = np.equal.outer(drawn.to_physical().rank("dense").to_numpy(), range(1, levels + 1))
        by_level: _Floats = members / np.sqrt(members.sum(axis=0))
        return by_level
    ranks = (drawn.rank().to_numpy()[:, np.newaxis] - 0.5) / count
    beyond_knots = np.maximum(ranks - np.arange(pieces) / pieces, 0)
    columns, sizes, _ = np.linalg.svd(
        np.hstack([ranks**0, ranks, beyond_knots**2]), full_matrices=False
    )
    return columns[:, sizes > 1e-9 * sizes[0]]  # Tied ranks can leave a piece empty.


def _first_order_index(basis: _Floats, values: _Floats, confidence: float) -> _Index:
    count, terms = basis.shape
    centred = values - values.mean()
    if np.ptp(values) <= 1e-12 * np.abs(values).max():
        return _NO_VARIANCE
    if terms == 1 or count - terms < _FEWEST_SPARE_DAYS:
        return _TOO_FEW_DAYS
    residuals = centred - basis @ (basis.T @ centred)
    total, unexplained = centred @ centred, residuals @ residuals

    # A fit comes too close to each day by that day's leverage. Undoing that removes the bias, even
    # where the noise depends on the input. A day alone at its value says nothing of the noise.
    slack = 1 - (basis**2).sum(axis=1)
    is_alone = slack < 1e-9
    noise = np.where(is_alone, 0, residuals**2 / np.where(is_alone, 1, slack))
    share = 1 - noise[~is_alone].mean() / (total / (count - 1))

    # The jackknife: the variances with each day left out in turn.
    noise_without = (unexplained - noise) / (count - terms - 1 + is_alone)
    variance_without = (total - centred**2 * count / (count - 1)) / (count - 2)
    if variance_without.min() <= 1e-9 * total / count:  # All of the variance is one day's.
        return _TOO_FEW_DAYS
    error = (noise_without / variance_without).std() * np.sqrt(count - 1)
    reach = scipy.special.stdtrit(count - terms, (1 + confidence) / 2) * error

    # An effect that chance has hidden has a small jackknife error too, so it needs another bound.
    high = max(share + reach, _normal_theory_bound(total, unexplained, count, terms, confidence))
    share, low, high = np.clip([share, share - reach, high], 0, 1).tolist()
    return share, low, high


def _normal_theory_bound(
    total: float, unexplained: float, count: int, terms: int, confidence: float
) -> float:
    """The greatest index under which so small an F ratio is not unlikely, or 0 if it is vast."""
    freedom, tail = (terms - 1, count - terms), (1 - confidence) / 2
    if (total - unexplained) * freedom[1] > _MOST_NONCENTRALITY * unexplained:
        return 0.0
    # A ratio below 1 is no more evidence of no effect than 1 itself.
    ratio = max(1.0, (total - unexplained) / freedom[0] / (unexplained / freedom[1]))
    noncentrality = float(scipy.special.ncfdtrinc(*freedom, tail, ratio))
    return noncentrality / (noncentrality + count)
