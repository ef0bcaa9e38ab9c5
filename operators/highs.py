"""Linear programmes, solved by HiGHS. This is the only module that imports it."""

from typing import NamedTuple

import highspy
import numpy as np
from scipy import sparse

from systems.arrays import Indices, Matrix, Vector
from systems.interruptible import interruptible


class LinearProgramme(NamedTuple):
    """Minimise costs . x, with x within `bounds` and matrix x within `limits`. Both have a row of least and of most."""

    costs: Vector
    bounds: Matrix
    matrix: sparse.csc_array
    limits: Matrix


class Solution(NamedTuple):
    values: Vector
    row_values: Vector
    row_prices: Vector  # what the least cost gains as each row's limit rises


class Solver:
    """Holds one programme. After a change, it starts from its last solution."""

    def __init__(self, programme: LinearProgramme) -> None:
        self._highs = highspy.Highs()
        self._highs.setOptionValue("output_flag", False)
        self._highs.setOptionValue("threads", 1)  # with more, the answer could depend on the machine
        model = highspy.HighsLp()
        matrix = programme.matrix
        model.num_row_, model.num_col_ = matrix.shape
        model.col_cost_ = programme.costs
        model.col_lower_, model.col_upper_ = programme.bounds
        model.row_lower_, model.row_upper_ = programme.limits
        model.a_matrix_.format_ = highspy.MatrixFormat.kColwise
        model.a_matrix_.start_ = matrix.indptr
        model.a_matrix_.index_ = matrix.indices
        model.a_matrix_.value_ = matrix.data
        self._highs.passModel(model)

    def set_limits(self, rows: Indices, limits: Matrix) -> None:
        for row, least, most in zip(rows.tolist(), *limits.tolist(), strict=True):
            self._highs.changeRowBounds(row, least, most)

    def solve(self) -> Solution | None:
        """The optimum, or None if none is found."""
        interruptible(self._highs.run)
        if self._highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        solution = self._highs.getSolution()
        return Solution(np.array(solution.col_value), np.array(solution.row_value), np.array(solution.row_dual))
