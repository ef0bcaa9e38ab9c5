"""A pymoo problem as a system. pymoo is imported only when one is asked for by name."""

import inspect
import sys
from ast import literal_eval
from functools import partial
from typing import Any

import numpy as np

from systems.about import About
from systems.errors import InputError, unknown_name
from systems.reading.session import current_reading
from systems.user.problem import Problem
from systems.user.returns import LIMITS
from systems.user.variables import Binary, Choice, Integer, Permutation, Real, Variable

_PREFIX = "pymoo:"
_TOLERANCE = 1e-4  # pymoo's own, for equalities
_WFG_SIZES = {"n_var": 24, "n_obj": 2}  # those of the WFG paper; pymoo has no default
_DIFFICULTY = 8  # DAS-CMOP's middle one, (0.5, 0.5, 0.5)
_ROUTES = ("TravelingSalesman", "FlowshopScheduling")  # pymoo declares these as plain whole numbers


def is_pymoo_name(system: object) -> bool:
    return isinstance(system, str) and system.startswith(_PREFIX)


def is_pymoo_problem(given: object) -> bool:
    module = sys.modules.get("pymoo.core.problem")
    return module is not None and isinstance(given, module.Problem)


class PymooProblem(Problem):
    """One call of the problem's `evaluate` gives objectives and constraints."""

    def __init__(self, source: Any, name: str | None = None) -> None:
        name = name or type(source).__name__
        named = _named_variables(source)
        if not named and (source.n_var < 1 or source.xl is None or source.xu is None):
            raise InputError(f"{name}: a pymoo problem needs n_var, and the bounds xl and xu.")
        is_whole = source.vtype is not None and np.dtype(source.vtype).kind in "biu"
        try:
            box: dict[str, Any] = (
                {"variables": named}
                if named
                else {
                    "lower": np.broadcast_to(source.xl, source.n_var),
                    "upper": np.broadcast_to(source.xu, source.n_var),
                    "integers": range(source.n_var) if is_whole else (),
                }
            )
            super().__init__(
                partial(_evaluated, source, np.dtype(source.vtype if is_whole else float)),
                objectives=[f"f{index + 1}" for index in range(source.n_obj)],
                tolerance=_TOLERANCE,
                vectorised=not source.elementwise and not named,
                name=name,
                **box,
            )
        except ValueError as error:
            raise InputError(f"{name}: {error}") from None
        self.constraints = self.constraints._replace(
            has_inequalities=source.n_ieq_constr > 0, has_equalities=source.n_eq_constr > 0
        )


def _named_variables(source: Any) -> dict[str, Variable]:
    """None for numbers in a box."""
    from pymoo.core import variable

    if any(cls.__name__ in _ROUTES for cls in type(source).__mro__):
        return {"order": Permutation(source.n_var)}
    named: dict[str, Variable] = {}
    for name, declared in (getattr(source, "vars", None) or {}).items():
        if isinstance(declared, variable.Real):
            named[name] = Real(*declared.bounds)
        elif isinstance(declared, variable.Integer):
            named[name] = Integer(*declared.bounds)
        elif isinstance(declared, variable.Choice):
            named[name] = Choice(declared.options)
        else:
            named[name] = Binary()
    return named


def _evaluated(source: Any, kind: np.dtype[Any], designs: Any) -> dict[str, Any]:
    is_one = isinstance(designs, dict) or designs.ndim == 1
    if not isinstance(designs, dict):
        batch = np.atleast_2d(designs).astype(kind)
    else:
        batch = np.array([designs if getattr(source, "vars", None) else designs["order"]])
    given = source.evaluate(batch, return_as_dictionary=True)
    values = {f"f{index + 1}": column for index, column in enumerate(np.transpose(given["F"]))}
    values |= {role: given[key] for role, key in zip(LIMITS, "GH", strict=True) if given.get(key) is not None}
    return {name: each[0] for name, each in values.items()} if is_one else values


def pymoo_problem_named(system: str) -> PymooProblem:
    """`pymoo:NAME`, with any arguments after commas: `pymoo:wfg1,n_var=10,n_obj=3`."""
    try:
        from pymoo.problems import get_problem
    except ImportError:
        raise InputError(f"{system} needs pymoo, which is not installed: pip install pymoo") from None
    name, *pairs = (part.strip() for part in system.removeprefix(_PREFIX).split(","))
    given = dict(_argument(system, pair) for pair in pairs)
    chosen = {key: value for key, value in _missing_defaults(name.lower()).items() if key not in given}
    arguments = chosen | given
    # pymoo's DAS-CMOP classes differ in what they call this argument.
    first = [arguments.pop("difficulty")] if name.lower().startswith("dascmop") else []
    try:
        source = get_problem(name, *first, **arguments)
    except Exception as error:
        raise InputError(
            f"{system}: pymoo says: {str(error).rstrip('.')}. Give a name that pymoo.problems.get_problem knows, and "
            "any arguments as in pymoo:wfg1,n_var=10,n_obj=3."
        ) from None
    _refuse_unused(system, source, arguments)
    if chosen:
        spelt = ",".join(f"{key}={value}" for key, value in (chosen | given).items())
        current_reading().note(f"pymoo has no default for {' and '.join(chosen)}, so this is {_PREFIX}{name},{spelt}.")
    problem = PymooProblem(source, system)
    problem.about = About(credit="pymoo (Blank and Deb, 2020), whose manual names each problem's authors.")
    return problem


def _argument(system: str, pair: str) -> tuple[str, Any]:
    key, _, text = pair.partition("=")
    try:
        return key.strip(), literal_eval(text.strip())
    except (ValueError, SyntaxError):
        raise InputError(f"{system}: {pair!r} should be a name and a number, such as n_var=10.") from None


def _missing_defaults(name: str) -> dict[str, int]:
    if name.startswith("wfg"):
        return _WFG_SIZES
    return {"difficulty": _DIFFICULTY} if name.startswith("dascmop") else {}


def _refuse_unused(system: str, source: Any, arguments: dict[str, Any]) -> None:
    """pymoo swallows the arguments that it does not know."""
    classes = [cls for cls in type(source).__mro__ if cls.__module__.startswith("pymoo.problems")]
    parameters = [each for cls in classes for each in inspect.signature(cls).parameters.values()]
    known = [each.name for each in parameters if each.kind is each.POSITIONAL_OR_KEYWORD]
    for key, value in arguments.items():
        if key in ("n_var", "n_obj") and getattr(source, key) != value:
            raise InputError(f"{system}: this problem's {key} is fixed at {getattr(source, key)}.")
        if key not in known:
            raise InputError(f"{system}: {unknown_name('argument', key, known)}")
