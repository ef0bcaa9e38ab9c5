"""A mixed-integer linear programme with several objectives, and the kind of problem that has one."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from systems.arrays import IndexMatrix, Indices, Mask, Matrix, Vector
from systems.problem import BaseProblem

NO_COLUMN = -1
Term = tuple[Indices, Vector | float]  # for each of some rows, a column or NO_COLUMN, and its factor


def _no_columns() -> Indices:
    return np.empty(0, np.int64)


@dataclass(frozen=True, eq=False)
class Programme:
    """Minimise objectives x + offsets, with x within `bounds`, matrix x within `limits`, and some of x whole.

    `choices`, `modes` and `wasteful` are hints. They speed up a search, and change no optimum.
    """

    matrix: sparse.csr_array
    limits: Matrix  # a row of least and a row of most
    bounds: Matrix  # likewise
    is_whole: Mask
    objectives: Matrix  # a row for each
    offsets: Vector
    choices: IndexMatrix | None = None  # by thing and period, the whole columns that settle most of the others
    modes: Indices = field(default_factory=_no_columns)  # whole columns whose rules most optima keep unasked
    wasteful: Indices = field(default_factory=_no_columns)  # columns that break those rules when they are large
    priced: Indices = field(default_factory=_no_columns)  # rows whose prices are wanted, in ascending order
    is_retuned: bool = True  # False for stored runs that began before the rule `retunes_programmes`

    @property
    def without_modes(self) -> "Programme":
        """The programme in which the modes need not be whole."""
        is_whole = self.is_whole.copy()
        is_whole[self.modes] = False
        return replace(self, is_whole=is_whole)

    def values(self, solutions: Matrix) -> Matrix:
        """The objectives of one solution, or of each row."""
        return solutions @ self.objectives.T + self.offsets


class ProgrammeProblem(BaseProblem):
    """A problem with a programme that relaxes it.

    For each feasible design, the programme has a solution that is no worse in any objective. So a bound on the
    programme is a bound on the problem. Most of its solutions should in turn give feasible designs.
    """

    @property
    @abstractmethod
    def programme(self) -> Programme:
        """With a row for each of `objectives`, in their order."""

    @abstractmethod
    def designs_of(self, solutions: Matrix) -> Matrix:
        """The rows of variables for some solutions that share their whole columns, apart from the modes."""

    @abstractmethod
    def wholes_in(self, design: Vector) -> Vector:
        """A solution of which only the whole columns are filled in, as this design has them."""


class ProgrammeBuilder:
    """Collects columns and rows, many at a time."""

    def __init__(self, objective_count: int) -> None:
        self._objective_count = objective_count
        self._bounds: list[Matrix] = []
        self._are_whole: list[Mask] = []
        self._values: list[Matrix] = []
        self._limits: list[Matrix] = []
        self._entries: list[tuple[Indices, Indices, Vector]] = []
        self._column_count = 0
        self._row_count = 0

    def columns(self, least: ArrayLike, most: ArrayLike, values: ArrayLike = 0.0, is_whole: bool = False) -> Indices:
        """Add a column for each pair of bounds. `values` are what 1 of it adds, by objective and column."""
        bounds = np.array(np.broadcast_arrays(least, most), float)
        count = bounds.shape[1]
        self._bounds.append(bounds)
        self._are_whole.append(np.full(count, is_whole))
        self._values.append(np.broadcast_to(values, (self._objective_count, count)))
        self._column_count += count
        return np.arange(self._column_count - count, self._column_count)

    def rows(
        self, terms: Sequence[Term], least: ArrayLike = -np.inf, most: ArrayLike = np.inf, where: Mask | None = None
    ) -> None:
        """Add the rows least <= sum of the terms <= most, or those of them that are marked."""
        count = len(terms[0][0])
        kept = np.arange(count) if where is None else np.flatnonzero(where)
        columns = np.array([each for each, _ in terms])[:, kept]
        factors = np.empty((len(terms), count))
        for place, (_, factor) in enumerate(terms):
            factors[place] = factor
        factors = factors[:, kept]
        is_entry = (columns != NO_COLUMN) & (factors != 0)
        self._entries.append((self._row_count + np.nonzero(is_entry)[1], columns[is_entry], factors[is_entry]))
        limits = np.empty((2, count))
        limits[0] = least
        limits[1] = most
        self._limits.append(limits[:, kept])
        self._row_count += len(kept)

    def built(self, offsets: Vector) -> Programme:
        rows, columns, factors = map(np.concatenate, zip(*self._entries, strict=True))
        matrix = sparse.csr_array((factors, (rows, columns)), shape=(self._row_count, self._column_count))
        matrix.eliminate_zeros()
        return Programme(
            matrix,
            limits=np.hstack(self._limits),
            bounds=np.hstack(self._bounds),
            is_whole=np.concatenate(self._are_whole),
            objectives=np.hstack(self._values),
            offsets=offsets,
        )


def scaled(terms: Sequence[Term], factor: Vector | float) -> list[Term]:
    return [(columns, factor * own) for columns, own in terms]


def total(terms: Sequence[Term], solutions: Matrix) -> Matrix:
    """The sum of some terms, by solution and row."""
    return np.sum([solutions[:, columns] * (columns != NO_COLUMN) * factor for columns, factor in terms], axis=0)
