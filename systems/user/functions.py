"""Call a user's functions in their order, on a batch or on one design, and make outcomes of their answers."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from systems.arrays import Mask, Matrix, Vector
from systems.errors import InputError, unknown_name
from systems.outcomes import SPARED, Outcomes, RowOutcome
from systems.problem import BaseProblem
from systems.user.attempts import users_traceback
from systems.user.returns import LIMITS, Returned, Rows, numbers, read_evaluation, read_limits, without_batch_axis
from systems.user.space import NamedSpace

UserFunction = Callable[[Any], Any]
ONLY_TOLD = "it has no evaluate function, so its values must be told to an islands.Search."


@dataclass(frozen=True)
class Functions:
    by_role: dict[str, UserFunction]
    space: NamedSpace | None
    objectives: tuple[str, ...]  # all that `evaluate` returns, of which a run may choose some
    variables: tuple[str, ...]
    take_batches: bool
    constraints_first: bool

    def __post_init__(self) -> None:
        for role, function in self.by_role.items():
            if not callable(function):
                raise InputError(f"{role} must be a function, not {type(function).__name__}.")

    def batch(self, problem: BaseProblem, variables: Matrix) -> Outcomes:
        try:
            if not self.constraints_first:
                return self._outcomes(problem, variables, self._answers(variables, None))
            screen = self._limits("constraints", variables)
            is_open = _excess(screen) == 0
            if is_open.all():
                return self._outcomes(problem, variables, self._answers(variables, screen))
            return self._partly_spared(problem, variables, screen, is_open)
        except InputError as error:
            raise InputError(f"{problem.name}: {error}") from None

    def one(self, problem: BaseProblem, row: Vector) -> RowOutcome:
        if self.take_batches:
            return self.batch(problem, row[np.newaxis]).rows()[0]
        try:
            screen = self._limits("constraints", row) if self.constraints_first else None
            if screen is not None and _excess(screen):
                return _spared(problem, screen)
            return self._row_outcome(problem, self._answers(row, screen))
        except InputError as error:
            raise InputError(f"{problem.name}: {error}") from None

    def ruled_out(self, problem: BaseProblem, row: Vector) -> RowOutcome | None:
        """The outcome of a design that need not be evaluated, as `constraints` come first and it breaks them."""
        if not self.constraints_first:
            return None
        screen = self._limits("constraints", row)
        return _spared(problem, screen) if _excess(screen) else None

    def told(self, problem: BaseProblem, row: Vector, values: Any) -> RowOutcome:
        """The outcome of a design for which `evaluate` would have returned these values, or raised this exception."""
        if isinstance(values, BaseException):
            return RowOutcome.failed(len(problem.objectives), f"{type(values).__name__}\n{users_traceback(values)}")
        returned = read_evaluation(without_batch_axis(values), (), self.objectives, self.variables)
        return self._row_outcome(problem, self._with_separate_limits(returned, row, None))

    def design(self, row: Vector) -> Any:
        """As a function of one design gets it."""
        return self.space.design(row) if self.space else row.copy()

    def repaired(self, variables: Matrix, problem_name: str) -> Matrix:
        """With NaN where the repair gave up."""
        try:
            repaired = np.vstack([*map(self._repaired, [variables] if self.take_batches else variables)])
        except InputError as error:
            raise InputError(f"{problem_name}: {error}") from None
        return np.where(np.isfinite(repaired), repaired, np.nan)

    def described(self, row: Vector) -> str:
        return f"{self.space.design(row) if self.space else row.tolist()!r:.2000}"

    def _call(self, role: str, variables: Matrix) -> Any:
        """`variables` are a batch or one row, here and below."""
        if role not in self.by_role:
            raise InputError(ONLY_TOLD)
        function = self.by_role[role]
        if variables.ndim == 1:
            return function(self.design(variables))
        if not self.space:
            return function(variables.copy())
        try:
            return function(self.space.batch(variables))
        except (TypeError, ValueError) as error:
            error.add_note(
                f"{role} was given a batch of designs, with an array for each variable. If it takes one design, pass "
                "vectorised=False."
            )
            raise

    def _limits(self, role: str, variables: Matrix) -> Matrix:
        if self.take_batches and variables.ndim == 1:
            return self._limits(role, variables[np.newaxis])[0]
        return read_limits(role, self._call(role, variables), variables.shape[:-1])

    def _answers(self, variables: Matrix, screen: Matrix | None) -> Returned:
        rows: Rows = variables.shape[:-1]
        returned = read_evaluation(self._call("evaluate", variables), rows, self.objectives, self.variables)
        return self._with_separate_limits(returned, variables, screen)

    def _with_separate_limits(self, returned: Returned, variables: Matrix, screen: Matrix | None) -> Returned:
        """`screen` holds the values of `constraints`, if those came first."""
        for role in LIMITS:
            if role not in self.by_role or (variables.ndim == 1 and np.isnan(returned.objectives).all()):
                continue
            values = screen if screen is not None and role == "constraints" else self._limits(role, variables)
            returned.limits[role] = np.hstack([values, returned.limits[role]]) if role in returned.limits else values
        return returned

    def _row_outcome(self, problem: BaseProblem, returned: Returned) -> RowOutcome:
        chosen, others = self._chosen(problem, returned.objectives)
        objectives = chosen.tolist()
        limits = returned.limits
        constraints, residuals = (limits[role].tolist() if role in limits else () for role in LIMITS)
        violation = float(_violation(limits, problem.constraints.tolerance)) if limits else 0.0
        if not all(map(math.isfinite, objectives)):
            violation = math.inf
        extras = {name: float(value) for name, value in (others | returned.extras).items()}
        return RowOutcome(objectives, violation, residuals, constraints, extras)

    def _chosen(self, problem: BaseProblem, values: Matrix) -> tuple[Matrix, dict[str, Matrix]]:
        """The run's objectives, minimised, and the others by name."""
        others = {}
        if problem.objectives != self.objectives:
            others = {
                name: values[..., at] for at, name in enumerate(self.objectives) if name not in problem.objectives
            }
            values = values.take([self.objectives.index(name) for name in problem.objectives], axis=-1)
        return values * problem.signs if problem.maximised else values, others

    def _outcomes(self, problem: BaseProblem, variables: Matrix, returned: Returned) -> Outcomes:
        objectives, others = self._chosen(problem, returned.objectives)
        limits = returned.limits
        violation = _violation(limits, problem.constraints.tolerance) if limits else np.zeros(len(variables))
        if self.constraints_first:  # where a finite violation without values means spared
            violation[~np.isfinite(objectives).all(axis=1)] = np.inf
        residuals, excess = limits.get("equalities"), limits.get("constraints")
        return Outcomes(variables, objectives, violation, residuals, excess, others | returned.extras)

    def _partly_spared(self, problem: BaseProblem, variables: Matrix, screen: Matrix, is_open: Mask) -> Outcomes:
        rows = [_spared(problem, constraints) for constraints in screen]
        places = np.flatnonzero(is_open)
        if len(places):
            simulated = self._outcomes(problem, variables[places], self._answers(variables[places], screen[places]))
            for place, row in zip(places, simulated.rows(), strict=True):
                rows[place] = row
        return Outcomes.of_rows(variables, rows)

    def _repaired(self, variables: Matrix) -> Matrix:
        returned = self._call("repair", variables)
        if not self.space:
            return numbers("repair", returned, variables.shape[:-1], variables.shape[-1])
        if not isinstance(returned, Mapping):
            raise InputError(f"repair returned {returned!r:.60}, but a dict like the one that it is given is needed.")
        if strangers := [name for name in returned if name not in self.variables]:
            raise InputError(f"repair: {unknown_name('variable', str(strangers[0]), self.variables)}")
        try:
            if variables.ndim == 1:
                designs = [self.space.design(variables) | dict(returned)]
            else:
                columns = (self.space.batch(variables) | dict(returned)).values()
                designs = [dict(zip(self.variables, values, strict=True)) for values in zip(*columns, strict=True)]
            return np.array([self.space.encoded(self.space.within_bounds(design)) for design in designs])
        except (TypeError, ValueError) as cause:
            raise InputError(f"repair returned a design that does not fit: {cause}.") from None


def _excess(constraints: Matrix) -> Vector:
    return np.where(np.isfinite(constraints), np.maximum(constraints, 0.0), np.inf).sum(axis=-1)


def _violation(limits: Mapping[str, Matrix], tolerance: float) -> Vector:
    excess = (values if role == "constraints" else np.abs(values) - tolerance for role, values in limits.items())
    return sum(map(_excess, excess))  # type: ignore[return-value]


def _spared(problem: BaseProblem, constraints: Vector) -> RowOutcome:
    violation = float(_excess(constraints))
    no_values = [math.nan] * len(problem.objectives)
    return RowOutcome(no_values, violation, (), constraints.tolist(), failure=SPARED if violation < math.inf else "")
