"""A problem made of a user's functions."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from systems.about import About
from systems.arrays import Indices, Matrix, Vector
from systems.errors import InputError, unknown_name
from systems.problem import BaseProblem, Outcomes, check_objective_names

UserFunction = Callable[[Any], ArrayLike]


class Outputs(NamedTuple):
    """What a user's code says of a batch, one row each."""

    objectives: Matrix
    constraints: Matrix | None
    equalities: Matrix | None


class Problem(BaseProblem):
    """Objectives over a box of d variables. Each function gets its own copy of an (n, d) array.

    evaluate     returns (n, m), one column per name in `objectives`; (n,) will do for one.
    lower, upper the bounds; one of them may be a single number.
    constraints  returns (n, k) or (n,); a row is feasible when all are at most 0.
    equalities   the same, but all must be within `tolerance` of 0.
    repair       returns (n, d), the rows to evaluate in place of those given.
    integers     positions of the variables that take whole values, counting from 0.
    maximise     names of the objectives to maximise.
    vectorised   False calls every function with one row at a time.

    NaN or infinity from any function makes that row infeasible, and is counted.
    """

    may_be_slow = True

    def __init__(
        self,
        evaluate: UserFunction,
        lower: ArrayLike,
        upper: ArrayLike,
        objectives: Sequence[str],
        *,
        constraints: UserFunction | None = None,
        equalities: UserFunction | None = None,
        tolerance: float = 1e-6,
        repair: UserFunction | None = None,
        integers: Sequence[int] = (),
        maximise: Sequence[str] = (),
        vectorised: bool = True,
        name: str = "problem",
    ) -> None:
        given = {"constraints": constraints, "equalities": equalities, "repair": repair}
        self._functions = {"evaluate": evaluate} | {role: each for role, each in given.items() if each is not None}
        for role, function in self._functions.items():
            if not callable(function):
                raise InputError(f"{role} must be a function, not {type(function).__name__}.")
        if not isinstance(tolerance, int | float) or not 0 <= tolerance < np.inf:
            raise InputError(f"tolerance cannot be {tolerance!r}: it should be a number from 0 up.")
        self.name, self.about = name, About()
        self.tolerance, self.is_vectorised = tolerance, vectorised
        self.has_repair = repair is not None
        self.has_inequalities, self.has_equalities = constraints is not None, equalities is not None
        self.lower, self.upper, self.integers = _checked_box(lower, upper, integers)
        self.objectives = self._returned = _checked_objectives(objectives, len(self.lower))
        self.maximised = _as_names(maximise)
        for objective in self.maximised:
            if objective not in self.objectives:
                raise InputError(f"maximise: {unknown_name('objective', objective, self.objectives)}")

    def evaluate(self, variables: Matrix) -> tuple[Matrix, Vector]:
        return self._evaluate(variables)[1:3]

    def outcomes(self, variables: Matrix) -> Outcomes:
        if type(self).evaluate is Problem.evaluate:  # a subclass's own `evaluate` must not be passed by
            return self._evaluate(variables)
        return super().outcomes(variables)

    def repair(self, variables: Matrix) -> Matrix:
        variables = super().repair(variables)
        if "repair" not in self._functions:
            return variables
        repaired = self._call("repair", variables, len(self.lower))
        return super().repair(np.where(np.isfinite(repaired), repaired, np.nan))

    def facts(self) -> dict[str, Any]:
        box = {"lower": self.lower.tolist(), "upper": self.upper.tolist(), "integers": self.integers.tolist()}
        return {"kind": "functions", **box}

    def _evaluate(self, variables: Matrix) -> Outcomes:
        values, excess, residuals = self._outputs(variables)
        if self.objectives != self._returned:
            values = values.take([self._returned.index(name) for name in self.objectives], axis=1)
        violation = np.zeros(len(variables))
        if excess is not None:
            violation += np.where(np.isfinite(excess), excess.clip(0.0), np.inf).sum(axis=1)
        if residuals is not None:
            violation += (np.abs(residuals) - self.tolerance).clip(0.0).sum(axis=1)
        return Outcomes(variables, values * self.signs if self.maximised else values, violation, residuals)

    def _outputs(self, variables: Matrix) -> Outputs:
        return Outputs(
            self._call("evaluate", variables, len(self._returned)),
            self._call("constraints", variables, None) if self.has_inequalities else None,
            self._call("equalities", variables, None) if self.has_equalities else None,
        )

    def _call(self, role: str, variables: Matrix, width: int | None) -> Matrix:
        function, count = self._functions[role], len(variables)
        if self.is_vectorised:
            returned = function(variables.copy())
            if type(returned) is np.ndarray and returned.shape == (count, width) and returned.dtype == np.float64:
                return returned.copy()
            return self._shaped(role, returned, (count,), width).reshape(count, -1)
        rows = [self._shaped(role, function(row), (), width).ravel() for row in variables.copy()]
        if len(widths := sorted({len(row) for row in rows})) > 1:
            raise InputError(
                f"{self.name}: {role} returned {widths[0]} values for one row and {widths[1]} for another."
            )
        return np.array(rows)

    def _shaped(self, role: str, returned: Any, rows: tuple[int, ...], width: int | None) -> Matrix:
        """A copy of what a function returned, if it has `width` numbers for each row."""
        try:
            values = np.array(returned, dtype=float, order="C") if not np.iscomplexobj(returned) else None
        except (TypeError, ValueError):
            values = None
        if values is not None and role in ("constraints", "equalities") and np.asarray(returned).dtype == bool:
            raise InputError(
                f"{self.name}: {role} returned True or False, but should return by how much a row misses: "
                "x - 0.5, not x <= 0.5."
            )
        if values is None or returned is None:
            got = f"{type(returned).__name__} {returned!r:.60}"
        else:
            columns = values.shape[len(rows) :]
            if values.shape[: len(rows)] == rows and len(columns) <= 1 and width in (None, *(columns or (1,))):
                return values
            got = f"shape {values.shape}"
        expected = str((*rows, width or "k")).replace("'", "")
        hint = " Give one row for each row of the input, or pass vectorised=False." if rows and "shape" in got else ""
        raise InputError(f"{self.name}: {role} returned {got}, but real numbers of shape {expected} are needed.{hint}")


def _as_names(names: Sequence[str]) -> tuple[str, ...]:
    if isinstance(names, str):
        return tuple(name.strip() for name in names.split(","))
    if not isinstance(names, Sequence) or not all(isinstance(name, str) for name in names):
        raise InputError(f"objectives are given by name, such as ['f1', 'f2'], not as {names!r}.")
    return tuple(names)


def _checked_objectives(objectives: Sequence[str], variable_count: int) -> tuple[str, ...]:
    names = _as_names(objectives)
    if not names:
        raise InputError("a problem needs at least one objective.")
    check_objective_names(names, [f"x{index + 1}" for index in range(variable_count)])
    return names


def _checked_box(lower: ArrayLike, upper: ArrayLike, integers: Sequence[int]) -> tuple[Vector, Vector, Indices]:
    try:
        low, high = (np.array(each) for each in np.broadcast_arrays(*(np.asarray(b, float) for b in (lower, upper))))
    except (TypeError, ValueError):
        raise InputError(f"lower and upper must be numbers of one length: {lower!r:.60}, {upper!r:.60}.") from None
    if low.ndim != 1 or not low.size or any(np.shape(bound) not in ((), low.shape) for bound in (lower, upper)):
        raise InputError(f"lower and upper need one number per variable: shapes {np.shape(lower)}, {np.shape(upper)}.")
    positions = np.asarray(integers)
    if positions.size and (positions.dtype.kind not in "iu" or positions.min() < 0 or positions.max() >= len(low)):
        raise InputError(f"integers must be positions from 0 to {len(low) - 1}, not {integers!r}.")
    whole = np.unique(positions).astype(np.int64)
    stated = low.copy(), high.copy()
    low[whole], high[whole] = np.ceil(low[whole]), np.floor(high[whole])
    for index in np.flatnonzero(~(np.isfinite(low) & np.isfinite(high) & (low <= high))):
        kind = "whole" if index in whole else "finite"
        raise InputError(
            f"x{index + 1} needs a {kind} range, but has lower {stated[0][index]} and upper {stated[1][index]}."
        )
    return low, high, whole
