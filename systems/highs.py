"""Linear and mixed-integer programmes, solved by HiGHS. This is the only module that imports it.

Work is limited by nodes and never by time, and one thread does it, so that the same programme gives the same answer.
"""

import ctypes
import sys
from collections.abc import Callable
from typing import Any, Literal, NamedTuple

import highspy
import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from systems.arrays import Indices, Mask, Matrix, Vector
from systems.interruptible import interruptible

Pulse = Callable[[], None]  # a sign of life
Basis = Any
Statuses = NDArray[np.int8]
Verdict = Literal["infeasible", "unbounded", "undecided"]

BASIC = highspy.HighsBasisStatus.kBasic.value
_STATUSES = np.array([highspy.HighsBasisStatus(value) for value in range(5)], object)
_VERDICTS: dict[Any, Verdict] = {
    highspy.HighsModelStatus.kInfeasible: "infeasible",
    highspy.HighsModelStatus.kUnbounded: "unbounded",
}

# These pay only where no good solution is known.
_WITHOUT_HEURISTICS = {
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_find_analytic_centre": False,
    "mip_detect_symmetry": False,
}
_FOR_BOUND = {"mip_allow_cut_separation_at_nodes": False, "mip_pscost_minreliable": 4}
# Only a large programme stops at its root. There the usual pool of cuts takes three times the memory, for no gain.
_FOR_ROOT_ALONE = {"mip_pool_soft_limit": 100, "mip_pool_age_limit": 2}
_FOR_FEW_NODES = {"mip_allow_restart": False, "mip_pscost_minreliable": 0}


class LinearProgramme(NamedTuple):
    """Minimise costs . x, with x within `bounds` and matrix x within `limits`. Both have a row of least and of most."""

    costs: Vector
    bounds: Matrix
    matrix: sparse.csc_array | sparse.csr_array
    limits: Matrix


class Solution(NamedTuple):
    values: Vector
    row_values: Vector
    row_prices: Vector  # what the least cost gains as each row's limit rises
    reduced_costs: Vector  # and as each column's bound does


class Solver:
    """Holds one linear programme. After a change, it starts from its last solution."""

    def __init__(self, programme: LinearProgramme, pulse: Pulse | None = None, **options: Any) -> None:
        self._highs = _holding(programme, np.zeros(len(programme.costs), bool), options)
        self._pulse = pulse

    @property
    def basis(self) -> Basis:
        """Where the last solve ended. Another solver of the same programme can start from it."""
        return self._highs.getBasis()

    @basis.setter
    def basis(self, basis: Basis) -> None:
        self._highs.setBasis(basis)

    @property
    def statuses(self) -> Statuses:
        """The basis as numbers, for each column and then each row, which can be stored."""
        basis = self.basis
        return np.array([status.value for status in (*basis.col_status, *basis.row_status)], np.int8)

    @statuses.setter
    def statuses(self, statuses: Statuses) -> None:
        basis = highspy.HighsBasis()
        columns, rows = np.split(_STATUSES[statuses], [self._highs.getNumCol()])
        basis.col_status = columns.tolist()
        basis.row_status = rows.tolist()
        basis.valid = True
        basis.alien = False
        self.basis = basis

    @property
    def verdict(self) -> Verdict:
        """Why the last solve found no optimum."""
        return _VERDICTS.get(self._highs.getModelStatus(), "undecided")

    def set_costs(self, costs: Vector) -> None:
        self._highs.changeColsCost(len(costs), np.arange(len(costs), dtype=np.int32), costs)

    def set_limits(self, rows: Indices, limits: Matrix) -> None:
        for row, least, most in zip(rows.tolist(), *limits.tolist(), strict=True):
            self._highs.changeRowBounds(row, least, most)

    def solve(self) -> Solution | None:
        """The optimum, or None if none is found."""
        interruptible(self._highs.run, self._pulse)
        if self._highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        solution = self._highs.getSolution()
        return Solution(*map(np.array, (solution.col_value, solution.row_value, solution.row_dual, solution.col_dual)))


class Effort(NamedTuple):
    nodes: int
    gap: float  # in the costs' own measure, at which to stop
    is_for_bound: bool = False  # then it restarts and branches with care, which is slow to begin with
    relative_gap: float = 0.0  # at which to stop as well
    keeps_few_cuts: bool = False


class Branched(NamedTuple):
    values: Vector | None  # the best solution, if one was found
    bound: float  # that none is below; infinite if there is none
    is_closed: bool  # whether the search ended within its nodes


def branch_and_cut(
    programme: LinearProgramme, is_whole: Mask, effort: Effort, start: Vector | None, pulse: Pulse | None = None
) -> Branched:
    """Solve with some columns whole. Only those are read from `start`."""
    _return_freed_memory()
    branched = _branched(programme, is_whole, effort, start, pulse)
    _return_freed_memory()
    return branched


def _return_freed_memory() -> None:
    """glibc keeps what each solve's thread has freed in one of many pools, which would add up to gigabytes."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)


def _branched(
    programme: LinearProgramme, is_whole: Mask, effort: Effort, start: Vector | None, pulse: Pulse | None
) -> Branched:
    options: dict[str, Any] = {
        "mip_max_nodes": effort.nodes,
        "mip_abs_gap": effort.gap,
        "mip_rel_gap": effort.relative_gap,
    }
    if start is not None or not effort.is_for_bound:
        options |= _WITHOUT_HEURISTICS
    options |= _FOR_BOUND if effort.is_for_bound else _FOR_FEW_NODES
    if effort.keeps_few_cuts:
        options |= _FOR_ROOT_ALONE
    highs = _holding(programme, is_whole, options)
    if start is not None and is_whole.any():
        highs.setSolution(int(is_whole.sum()), np.flatnonzero(is_whole).astype(np.int32), start[is_whole])
    interruptible(highs.run, pulse)

    status = highs.getModelStatus()
    if status == highspy.HighsModelStatus.kInfeasible:
        return Branched(None, np.inf, True)
    info = highs.getInfo()
    has_solution = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
    values = np.array(highs.getSolution().col_value) if has_solution else None
    is_closed = status == highspy.HighsModelStatus.kOptimal
    if not is_closed and status != highspy.HighsModelStatus.kSolutionLimit:  # which is how it says "out of nodes"
        return Branched(values, -np.inf, False)
    return Branched(values, info.mip_dual_bound if is_whole.any() else info.objective_function_value, is_closed)


def _holding(programme: LinearProgramme, is_whole: Mask, options: dict[str, Any]) -> Any:
    highs = highspy.Highs()
    for name, value in {"output_flag": False, "threads": 1, **options}.items():
        highs.setOptionValue(name, value)  # an older HiGHS passes over one that it lacks
    costs, bounds, matrix, limits = programme
    order = highspy.MatrixFormat.kColwise if matrix.format == "csc" else highspy.MatrixFormat.kRowwise
    sizes = matrix.shape[1], matrix.shape[0], matrix.nnz
    entries = matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data
    minimise = int(highspy.ObjSense.kMinimize)
    highs.passModel(*sizes, int(order), minimise, 0.0, costs, *bounds, *limits, *entries, is_whole.astype(np.int32))
    return highs
