"""IPOPT, through CasADi. This is the only module that imports it."""

import threading
from collections.abc import Callable
from typing import Any, NamedTuple

import casadi
import numpy as np
import threadpoolctl
from scipy.sparse import csc_matrix

from systems.arrays import Matrix, Vector
from systems.interruptible import interruptible

Expression = Any  # a column of CasADi's symbols
stack = casadi.vertcat
total = casadi.sum1
sin = casadi.sin
cos = casadi.cos
exp = casadi.exp

_OPTIONS: dict[str, Any] = {
    "print_level": 0,
    "sb": "yes",
    "option_file_name": "",  # or it obeys any ipopt.opt in the working folder
    "tol": 1e-7,
    "constr_viol_tol": 1e-9,
    "acceptable_tol": 1e-5,
    "acceptable_constr_viol_tol": 1e-8,
    "acceptable_iter": 3,
    "bound_relax_factor": 0.0,
    "mumps_pivot_order": 0,  # minimum degree, which draws no random numbers
}
_COLD: dict[str, Any] = {"max_iter": 400}
_WARM: dict[str, Any] = {
    "max_iter": 100,
    "warm_start_init_point": "yes",
    "mu_init": 1e-5,
    "tol": 1e-5,  # of a front whose scaled range is 100
    # Near a solution the linear systems need neither scaling nor checking; a failure falls back to a cold start.
    **{"fast_step_computation": "yes", "mumps_scaling": 0, "mumps_permuting_scaling": 0},
    **{f"warm_start_{each}": 1e-5 for each in ("bound_push", "bound_frac", "slack_bound_push", "slack_bound_frac")},
    "warm_start_mult_bound_push": 1e-4,
}


class Iterate(NamedTuple):
    point: Vector
    bound_prices: Vector
    constraint_prices: Vector


class LocalOptimum(NamedTuple):
    """Where IPOPT stopped. Unless that `is_optimal`, it may not even be feasible."""

    iterate: Iterate
    is_optimal: bool
    iterations: int


def symbols(count: int) -> Expression:
    return casadi.SX.sym("x", count)


def times(matrix: Any, column: Expression) -> Expression:
    """A sparse matrix of numbers times a column."""
    numbers = csc_matrix(matrix)
    numbers.sum_duplicates()
    numbers.eliminate_zeros()
    return casadi.densify(casadi.mtimes(casadi.DM(numbers), column))


class _CasadiBlas(threadpoolctl.OpenBLASController):  # type: ignore[misc]
    """CasADi carries an OpenBLAS of its own. With more threads than one, it would round differently on each machine."""

    filename_prefixes = ("libcasadi-tp-openblas",)


threadpoolctl.register(_CasadiBlas)


class _EachIteration(casadi.Callback):
    def __init__(self) -> None:
        super().__init__()
        self.action: Callable[[], None] = lambda: None
        self.error: BaseException | None = None
        self.construct("each_iteration", {})

    def get_n_in(self) -> int:
        return casadi.nlpsol_n_out()

    def get_sparsity_in(self, _: int) -> Any:
        return casadi.Sparsity(0, 0)

    def eval(self, _: Any) -> list[int]:
        """Act, and stop IPOPT by returning 1 if that raises. CasADi would swallow the error, so it is kept."""
        try:
            self.action()
        except BaseException as error:
            self.error = error
            return [1]
        return [0]


class SmoothModel:
    """Minimise the objective over the unknowns, with bounds on them and on the constraints. It keeps no state."""

    def __init__(
        self, unknowns: Expression, parameters: Expression, objective: Expression, constraints: Expression
    ) -> None:
        model = {"x": unknowns, "p": parameters, "f": objective, "g": constraints}
        self._each_iteration = _EachIteration()
        options: dict[str, Any] = {
            "print_time": False,
            "show_eval_warnings": False,
            "calc_lam_p": False,
            "no_nlp_grad": True,
            "iteration_callback": self._each_iteration,
            "inputs_check": False,  # it prints what IPOPT returns
        }
        self._cold = interruptible(lambda: casadi.nlpsol("cold", "ipopt", model, options | {"ipopt": _OPTIONS | _COLD}))
        derivatives = {"grad_f": "nlp_grad_f", "jac_g": "nlp_jac_g", "hess_lag": "nlp_hess_l"}
        options |= {option: self._cold.get_function(name) for option, name in derivatives.items()}
        self._warm = interruptible(lambda: casadi.nlpsol("warm", "ipopt", model, options | {"ipopt": _OPTIONS | _WARM}))
        self._in_use = threading.Lock()  # a solve that was interrupted may still be ending its iteration
        self._threads = threadpoolctl.ThreadpoolController()

    def solve(
        self, start: Vector | Iterate, parameters: Vector, bounds: Matrix, limits: Matrix, pulse: Callable[[], None]
    ) -> LocalOptimum:
        """Solve from a point, or warm from an earlier iterate. `pulse` is called in every iteration.

        `bounds` and `limits` have a row of least and a row of most.
        """
        given = {"p": parameters, "lbx": bounds[0], "ubx": bounds[1], "lbg": limits[0], "ubg": limits[1]}
        if isinstance(start, Iterate):
            solver = self._warm
            given |= {"x0": start.point, "lam_x0": start.bound_prices, "lam_g0": start.constraint_prices}
        else:
            solver = self._cold
            given["x0"] = start
        is_abandoned = threading.Event()

        def after_iteration() -> None:
            if is_abandoned.is_set():
                raise KeyboardInterrupt
            pulse()

        try:
            return interruptible(lambda: self._solved(solver, given, after_iteration))
        finally:
            is_abandoned.set()

    def _solved(self, solver: Any, given: dict[str, Vector], after_iteration: Callable[[], None]) -> LocalOptimum:
        with self._in_use, self._threads.limit(limits=1):
            self._each_iteration.action = after_iteration
            self._each_iteration.error = None
            found = solver(**given)
            facts = solver.stats()
            if self._each_iteration.error:
                raise self._each_iteration.error
        iterate = Iterate(*(np.array(found[name]).ravel() for name in ("x", "lam_x", "lam_g")))
        return LocalOptimum(iterate, facts["success"], max(facts["iter_count"], 1))
