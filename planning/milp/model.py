"""A mixed-integer linear model that belongs to no solver."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, NamedTuple, Protocol, TypeAlias

import numpy as np
import scipy  # It imports `scipy.sparse`, which is slow to load, only on first use.
from numpy.typing import NDArray

from planning.errors import InputError
from planning.limits import MAX_MODEL_VARIABLES

Terms: TypeAlias = dict[int, float]
"""A linear expression: the coefficient of each variable."""

Vector: TypeAlias = NDArray[np.float64]
Status = Literal["optimal", "infeasible", "limit", "failed"]

TOLERANCE = 1e-6
# No solve goes on for ever, not even one that cycles within a node.
BACKSTOP_SECONDS = 600


def total(variables: Iterable[int], coefficient: float = 1) -> Terms:
    return dict.fromkeys(variables, coefficient)


def scaled(terms: Terms, factor: float) -> Terms:
    return {variable: coefficient * factor for variable, coefficient in terms.items()}


def added(*expressions: Terms) -> Terms:
    """The sum of expressions that may share variables. For those that share none, `|` will do."""
    terms: Terms = {}
    for expression in expressions:
        for variable, coefficient in expression.items():
            terms[variable] = terms.get(variable, 0) + coefficient
    return terms


@dataclass(frozen=True)
class Objective:
    """An expression to minimise.

    Where known, `unit` divides the difference between any two of its values, and `span` bounds
    that difference. They let two lexicographic objectives be solved as one weighted sum.
    """

    terms: Terms
    unit: float | None = None
    span: float = math.inf


class Entries(NamedTuple):
    """A matrix in compressed sparse rows: row i has the entries from `starts[i]` to the next."""

    coefficients: Vector
    columns: NDArray[np.int32]
    starts: NDArray[np.int32]

    @classmethod
    def of(cls, rows: Any) -> "Entries":
        """From a `csr_array`."""
        return cls(rows.data, rows.indices, rows.indptr)


@dataclass(frozen=True)
class Matrices:
    """A model in the form that solvers take."""

    cost: Vector
    lower: Vector
    upper: Vector
    integer: NDArray[np.bool_]
    entries: Entries
    row_lower: Vector
    row_upper: Vector

    @property
    def size(self) -> int:
        return max(len(self.cost), len(self.row_lower))

    @cached_property
    def rows(self) -> Any:
        """The entries as a `csr_array`. An LP that HiGHS settles at once needs none."""
        return scipy.sparse.csr_array(self.entries, (len(self.row_lower), len(self.cost)))

    @cached_property
    def _row_of_entry(self) -> NDArray[np.intp]:
        starts = self.entries.starts
        return np.arange(len(self.row_lower)).repeat(starts[1:] - starts[:-1])

    def rows_by_sense(self) -> dict[str, tuple[NDArray[np.bool_], Vector]]:
        """For each of =, > and <, which rows have that sense, and their right-hand sides."""
        equal = self.row_lower == self.row_upper
        above, below = ~equal & np.isfinite(self.row_lower), ~equal & np.isfinite(self.row_upper)
        return {
            "=": (equal, self.row_lower[equal]),
            ">": (above, self.row_lower[above]),
            "<": (below, self.row_upper[below]),
        }

    def only(self, free: NDArray[np.bool_], point: Vector) -> "Matrices":
        """The model in these variables, with the others held where they are at this point."""
        rows = self.rows[:, free.nonzero()[0]]
        kept = np.diff(rows.indptr).nonzero()[0]
        held = (self.rows @ np.where(free, 0, point))[kept]
        cost, lower, upper = (values[free] for values in (self.cost, self.lower, self.upper))
        sides = self.row_lower[kept] - held, self.row_upper[kept] - held
        return Matrices(cost, lower, upper, self.integer[free], Entries.of(rows[kept]), *sides)

    def connected_to(self, some: NDArray[np.bool_], among: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """The variables `among` those given that rows join, by way of those, to `some` of them."""
        while (more := among & self.beside(some) | some).sum() > some.sum():
            some = more
        return some

    def beside(self, some: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """The variables that share a row with one of these."""
        return np.asarray(self._pattern.T @ (self._pattern @ some) > 0)

    @cached_property
    def _pattern(self) -> Any:
        return abs(self.rows)

    def reduced_costs(self, duals: Vector) -> Vector:
        priced = self.entries.coefficients * duals[self._row_of_entry]
        return self.cost - np.bincount(self.entries.columns, priced, len(self.cost))

    def rounded(self, point: Vector) -> Vector:
        return np.where(self.integer, np.round(point), point)

    def accepts(self, point: Vector) -> bool:
        terms = self.entries.coefficients * point[self.entries.columns]
        activity = np.bincount(self._row_of_entry, terms, len(self.row_lower))
        slack = 10 * TOLERANCE
        return bool(
            np.all((point >= self.lower - slack) & (point <= self.upper + slack))
            and np.all((activity >= self.row_lower - slack) & (activity <= self.row_upper + slack))
        )


@dataclass(frozen=True)
class Answer:
    """What a solver says. A solve cut short by a limit may or may not have a point.

    `bound` is the cost that it proved no point to beat, and `reason` why it failed.
    """

    status: Status
    point: Vector | None = None
    bound: float = -math.inf
    duals: Vector | None = None
    reason: str = "it gave no reason"


@dataclass(frozen=True)
class Limits:
    """How much one solve may take."""

    nodes: int | None = None
    seconds: float | None = None

    @property
    def wall_seconds(self) -> float:
        return self.seconds or BACKSTOP_SECONDS


def most_pivots(rows: int, columns: int) -> int:
    """Far more than the simplex method needs, unless it is going round in circles."""
    return 1_000 + 20 * (rows + columns)


class GrowingLp(Protocol):
    """An LP that gains rows and columns between solves. Every coefficient is 1."""

    def add_rows(self, lower: Vector, upper: Vector) -> None: ...

    def add_columns(self, costs: Vector, columns: Sequence[Sequence[int]]) -> None: ...

    def set_columns(self, costs: Vector, upper: Vector) -> None: ...

    def solve(self) -> Answer: ...


def check_size(variables: int) -> None:
    if variables > MAX_MODEL_VARIABLES:
        raise InputError(
            f"A round needs a model of over {MAX_MODEL_VARIABLES:,} variables. Keep "
            "planner.formulation and planner.offers at their defaults, or lower the demand, "
            "the flexibility or the size of the grid."
        )


class Model:
    def __init__(self) -> None:
        self._lower: list[float] = []
        self._upper: list[float] = []
        self._integer: list[bool] = []
        self._row_starts = [0]
        self._columns: list[int] = []
        self._coefficients: list[float] = []
        self._row_lower: list[float] = []
        self._row_upper: list[float] = []

    def binaries(self, count: int) -> range:
        return self._variables(count, upper=1, integer=True)

    def real(self) -> int:
        """A new variable that takes any value from 0 up."""
        return self._variables(1, upper=math.inf, integer=False)[0]

    def _variables(self, count: int, *, upper: float, integer: bool) -> range:
        first = len(self._lower)
        check_size(first + count)
        self._lower += [0] * count
        self._upper += [upper] * count
        self._integer += [integer] * count
        return range(first, first + count)

    def fix(self, variable: int, value: float) -> None:
        self._lower[variable] = self._upper[variable] = value

    def require(
        self, terms: Terms, *, at_least: float = -math.inf, at_most: float = math.inf
    ) -> int:
        """Add a row, bounded on one side or equal on both, and return its number."""
        self._columns += terms
        self._coefficients += terms.values()
        self._row_starts.append(len(self._columns))
        self._row_lower.append(at_least)
        self._row_upper.append(at_most)
        return len(self._row_upper) - 1

    def require_equal(self, terms: Terms, value: float) -> None:
        self.require(terms, at_least=value, at_most=value)

    def matrices(self, objective: Terms) -> Matrices:
        cost = np.zeros(len(self._lower))
        cost[list(objective)] = list(objective.values())
        entries = Entries(
            np.array(self._coefficients, dtype=float),
            np.array(self._columns, dtype=np.int32),
            np.array(self._row_starts, dtype=np.int32),
        )
        return Matrices(
            cost=cost,
            lower=np.array(self._lower, dtype=float),
            upper=np.array(self._upper, dtype=float),
            integer=np.array(self._integer),
            entries=entries,
            row_lower=np.array(self._row_lower, dtype=float),
            row_upper=np.array(self._row_upper, dtype=float),
        )


def any_of(model: Model, ways: Sequence[list[int]]) -> list[int]:
    """Variables that add up to at least 1 if those of any way do."""
    if len(ways) == 1:
        return ways[0]
    (takes,) = model.binaries(1)
    for variables in ways:
        model.require(total(variables) | {takes: -1}, at_most=0)
    return [takes]
