"""A problem made of a user's functions."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from systems.about import About
from systems.arrays import Indices, Matrix, Vector
from systems.errors import InputError, unknown_name
from systems.outcomes import Outcomes, RowOutcome
from systems.problem import BaseProblem, Cappable, check_objective_names
from systems.space import Space
from systems.traits import ConstraintTraits, EvaluationTraits
from systems.user.attempts import Attempts
from systems.user.functions import Functions, UserFunction
from systems.user.space import NamedSpace
from systems.user.variables import Variable


class Problem(BaseProblem):
    """An optimisation problem made of your own functions, for `run`, `compare` or `Search`.

    A design is one value for each variable. Describe the variables by name in `variables`, and your functions get a
    dict. Or give `lower` and `upper`, and they get an array. By default a function gets a batch of n designs: a dict of
    columns, or an array of n rows. With `vectorised=False` it gets one design. See docs/how-to/own-problem.md.

    Args:
        evaluate: The function that computes the objectives. It returns them in order, with a row for each design of a
            batch. Or it returns a dict with each objective by name, and perhaps `"constraints"`, `"equalities"` and
            other numbers for the front to show. Give None if you will tell the values to a `Search`.
        lower: The lower bound of each variable, or one number for all.
        upper: The upper bound of each variable, or one number for all. One of the two bounds must be a sequence.
        objectives: The names of the objectives.
        variables: A dict from each variable's name to a `Real`, `Integer`, `Choice`, `Binary` or `Permutation`. It
            takes the place of `lower`, `upper` and `integers`.
        constraints: A function that returns one or more values for each design. A design is feasible if all are at
            most 0.
        equalities: A function like `constraints`, whose values must all be 0.
        tolerance: How far from 0 the values of `equalities` may be.
        repair: A function that returns the designs to evaluate in place of those that it is given.
        integers: The positions, from 0, of the variables that take whole values.
        maximise: The names of the objectives to maximise. The others are minimised.
        vectorised: Whether the functions take a batch of designs.
        constraints_first: Whether to call `constraints` first, and not to call `evaluate` for an infeasible design.
        on_error: What an exception or a crash in your functions does. `"raise"` ends the run, and `"skip"` counts the
            design as failed. A design that gives NaN or None always counts as failed.
        retries: How many more times to try a design after an exception, a crash or a timeout.
        timeout: The seconds after which the evaluation of one design is ended, and counts as failed.
        noisy: Whether one design can give different values. Good designs are then evaluated several times, and the
            front shows their means.
        name: What messages and results call the problem.

    Raises:
        InputError: An argument is wrong, or does not fit the others.

    Attributes:
        name: What messages and results call the problem.
        objectives: The names of the objectives, as a tuple.
        maximised: The names of those that are maximised.

    >>> def pipe(design):
    ...     return {"cost": 3 * design["bore"], "loss": 1 / design["bore"]}
    >>> variables = {"bore": islands.Real(0.1, 1)}
    >>> problem = islands.Problem(pipe, variables=variables, objectives=["cost", "loss"])
    >>> result = islands.run(problem, algorithms="nsga2", evaluations=200)
    >>> round(result.pick("loss")["bore"], 1)
    1.0
    """

    def __init__(
        self,
        evaluate: UserFunction | None,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        objectives: Sequence[str] = (),
        *,
        variables: Mapping[str, Variable] | None = None,
        constraints: UserFunction | None = None,
        equalities: UserFunction | None = None,
        tolerance: float = 1e-6,
        repair: UserFunction | None = None,
        integers: Sequence[int] = (),
        maximise: Sequence[str] = (),
        vectorised: bool = True,
        constraints_first: bool = False,
        on_error: Literal["raise", "skip"] = "raise",
        retries: int = 0,
        timeout: float | None = None,
        noisy: bool = False,
        name: str = "problem",
    ) -> None:
        if not isinstance(tolerance, int | float) or not 0 <= tolerance < np.inf:
            raise InputError(f"tolerance cannot be {tolerance!r}: it should be a number from 0 up.")
        if constraints_first and constraints is None:
            raise InputError("constraints_first needs a separate function, given as constraints.")
        self.name = name
        self.about = About()
        self._attempts = Attempts(on_error, retries, timeout)
        self.space = _space_of(lower, upper, integers, variables)
        self._named = self.space if isinstance(self.space, NamedSpace) else None
        self.traits = EvaluationTraits(
            may_be_slow=True,
            is_vectorised=vectorised and not timeout,
            is_only_told=evaluate is None,
            is_noisy=noisy,
            avoids_repeats=self._named is not None and not noisy,
            most_row_seconds=self._attempts.most_seconds,
        )
        self.constraints = ConstraintTraits(
            has_repair=repair is not None,
            has_inequalities=constraints is not None and not constraints_first,
            has_equalities=equalities is not None,
            tolerance=tolerance,
            grades_failures=constraints_first,
            are_signed=not self._has_own_evaluate,
        )
        self.objectives = _checked_objectives(objectives, self.space.names)
        self.maximised = _as_names(maximise)
        for objective in self.maximised:
            if objective not in self.objectives:
                raise InputError(f"maximise: {unknown_name('objective', objective, self.objectives)}")
        given = {"evaluate": evaluate, "constraints": constraints, "equalities": equalities, "repair": repair}
        self.functions = Functions(
            by_role={role: function for role, function in given.items() if function is not None},
            space=self._named,
            objectives=self.objectives,
            variables=tuple(self.space.names),
            take_batches=vectorised,
            constraints_first=constraints_first,
        )

    def evaluate(self, variables: Matrix) -> tuple[Matrix, Vector]:
        """Evaluate designs as an algorithm sees them, with every kind of variable written as numbers.

        Args:
            variables: An array with a row for each design.

        Returns:
            The objectives, with a row for each design, and each design's violation of the constraints, which is 0 if it
            is feasible. An objective that is maximised is negated.
        """
        return self._outcomes(variables)[1:3]

    def outcomes(self, variables: Matrix) -> Outcomes:
        return super().outcomes(variables) if self._has_own_evaluate else self._outcomes(variables)

    def row_outcomes(self, variables: Matrix) -> Iterator[RowOutcome]:
        if self.traits.is_vectorised or self._has_own_evaluate:
            return super().row_outcomes(variables)
        return map(self._attempted, variables)

    def cappable(self) -> Cappable:
        return Cappable(None if self.traits.may_be_slow else [*self.functions.objectives, *self.space.names])

    def release(self) -> None:
        self._attempts.release()

    def repair(self, variables: Matrix) -> Matrix:
        """Bring designs within the bounds, and pass them through your `repair` function if there is one.

        Args:
            variables: An array with a row for each design, as an algorithm sees them. It is left unchanged.

        Returns:
            An array of the repaired designs.
        """
        variables = super().repair(variables)
        if self._named:
            self._named.snap(variables)
        return (
            super().repair(self.functions.repaired(variables, self.name)) if self.constraints.has_repair else variables
        )

    def facts(self) -> dict[str, Any]:
        box = {"lower": self.lower.tolist(), "upper": self.upper.tolist(), "integers": self.integers.tolist()}
        return {"kind": "functions", **box, **(self._named.facts() if self._named else {})}

    @property
    def _has_own_evaluate(self) -> bool:
        """That of a subclass must not be passed by."""
        return type(self).evaluate is not Problem.evaluate

    def _outcomes(self, variables: Matrix) -> Outcomes:
        whole = self._attempts.batch_outcomes(self._simulated, variables) if self.traits.is_vectorised else None
        return whole or Outcomes.of_rows(variables, list(map(self._attempted, variables)))

    def _attempted(self, row: Vector) -> RowOutcome:
        outcome = self._attempts.outcome(self._simulated, row, self.functions.described)
        return RowOutcome.failed(len(self.objectives), outcome) if isinstance(outcome, str) else outcome

    def _simulated(self, variables: Matrix) -> Outcomes | RowOutcome:
        return self.functions.one(self, variables) if variables.ndim == 1 else self.functions.batch(self, variables)


def _space_of(
    lower: ArrayLike | None, upper: ArrayLike | None, integers: Sequence[int], named: Mapping[str, Variable] | None
) -> Space:
    if named is None:
        if lower is None or upper is None:
            raise InputError("a problem needs lower and upper, or variables={'bore': islands.Real(0.1, 1), ...}.")
        return Space(*_checked_box(lower, upper, integers))
    if lower is not None or upper is not None or len(integers):
        raise InputError("with variables, give no lower, upper or integers, and name the objectives: objectives=[...].")
    return NamedSpace(named)


def _as_names(names: Sequence[str]) -> tuple[str, ...]:
    if isinstance(names, str):
        return tuple(name.strip() for name in names.split(","))
    if not isinstance(names, Sequence) or not all(isinstance(name, str) for name in names):
        raise InputError(f"objectives are given by name, such as ['f1', 'f2'], not as {names!r}.")
    return tuple(names)


def _checked_objectives(objectives: Sequence[str], variables: Sequence[str]) -> tuple[str, ...]:
    names = _as_names(objectives)
    if not names:
        raise InputError("a problem needs at least one objective, as in objectives=['cost', 'mass'].")
    check_objective_names(names, variables)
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
