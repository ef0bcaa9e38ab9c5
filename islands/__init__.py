"""Island-model multi-objective optimisation for power systems.

The names in `__all__` are the public interface; everything else may change between releases.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from islands.api import load, run
    from islands.audit import check
    from islands.errors import IslandError, NothingFeasibleError
    from islands.results.result import Result
    from systems.errors import InputError

__all__ = ["InputError", "IslandError", "NothingFeasibleError", "Result", "check", "load", "run"]

# Imported on first use, so that `islands --help` does not wait for NumPy and Numba.
_HOMES = {
    "InputError": "systems.errors",
    "IslandError": "islands.errors",
    "NothingFeasibleError": "islands.errors",
    "Result": "islands.results.result",
    "check": "islands.audit",
    "load": "islands.api",
    "run": "islands.api",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'islands' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
