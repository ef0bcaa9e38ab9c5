"""Island-model multi-objective optimisation for power systems.

The names in `__all__` are the public interface; everything else may change between releases.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from islands.common.import_guard import claim_own_packages

claim_own_packages()

if TYPE_CHECKING:
    from islands import metrics
    from islands.api import compare, pool, resume, run, true_front
    from islands.errors import IslandError, NothingFeasibleError
    from islands.jobs.check import check
    from islands.report.publishing import write_report
    from islands.result import Result, Suite, load
    from islands.search import Search, Trial
    from islands.study.templates import init
    from operators.algorithm import Algorithm, Parameters
    from operators.algorithms import algorithm_named
    from operators.population import Population
    from systems.errors import InputError
    from systems.user.problem import Problem
    from systems.user.variables import Binary, Choice, Integer, Permutation, Real

__all__ = [
    "Algorithm",
    "Binary",
    "Choice",
    "InputError",
    "Integer",
    "IslandError",
    "NothingFeasibleError",
    "Parameters",
    "Permutation",
    "Population",
    "Problem",
    "Real",
    "Result",
    "Search",
    "Suite",
    "Trial",
    "algorithm_named",
    "check",
    "compare",
    "init",
    "load",
    "metrics",
    "pool",
    "resume",
    "run",
    "true_front",
    "write_report",
]

# Imported on first use, so that `islands --help` does not wait for NumPy and Numba.
_HOMES = {
    **dict.fromkeys(("compare", "pool", "resume", "run", "true_front"), "islands.api"),
    **dict.fromkeys(("IslandError", "NothingFeasibleError"), "islands.errors"),
    **dict.fromkeys(("Result", "Suite", "load"), "islands.result"),
    **dict.fromkeys(("Algorithm", "Parameters"), "operators.algorithm"),
    **dict.fromkeys(("Binary", "Choice", "Integer", "Permutation", "Real"), "systems.user.variables"),
    **dict.fromkeys(("Search", "Trial"), "islands.search"),
    "Population": "operators.population",
    "InputError": "systems.errors",
    "Problem": "systems.user.problem",
    "algorithm_named": "operators.algorithms",
    "check": "islands.jobs.check",
    "init": "islands.study.templates",
    "write_report": "islands.report.publishing",
}


def __getattr__(name: str) -> Any:
    if name == "metrics":
        return import_module("islands.metrics")
    if name not in _HOMES:
        raise AttributeError(f"module 'islands' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
