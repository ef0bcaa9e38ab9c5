"""Island-model multi-objective optimisation for power systems.

The names in `__all__` are the public interface; everything else may change between releases.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from islands.siblings import claim_sibling_packages

claim_sibling_packages()

if TYPE_CHECKING:
    from islands import metrics
    from islands.api import compare, resume, run, true_front
    from islands.audit import check
    from islands.comparison.pool import pool
    from islands.errors import IslandError, NothingFeasibleError
    from islands.report.publishing import write_report
    from islands.results.result import Result, load
    from islands.scaffold import init
    from operators.algorithm import Algorithm, Parameters
    from operators.algorithms import algorithm_named
    from systems.errors import InputError
    from systems.user_problem import Problem

__all__ = [
    "Algorithm",
    "InputError",
    "IslandError",
    "NothingFeasibleError",
    "Parameters",
    "Problem",
    "Result",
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
    "Algorithm": "operators.algorithm",
    "InputError": "systems.errors",
    "IslandError": "islands.errors",
    "NothingFeasibleError": "islands.errors",
    "Parameters": "operators.algorithm",
    "Problem": "systems.user_problem",
    "Result": "islands.results.result",
    "algorithm_named": "operators.algorithms",
    "check": "islands.audit",
    "compare": "islands.api",
    "init": "islands.scaffold",
    "load": "islands.results.result",
    "pool": "islands.comparison.pool",
    "resume": "islands.api",
    "run": "islands.api",
    "true_front": "islands.api",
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
