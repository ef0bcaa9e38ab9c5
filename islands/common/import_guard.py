"""Our `operators` and `systems` packages have common names. Keep users' files from standing in for them."""

import sys
from importlib import import_module
from pathlib import Path

PACKAGE_ROOT = str(Path(__file__).parents[2])


def claim_own_packages() -> None:
    """Import both from beside this package, whatever comes earlier on the import path."""
    sys.path.insert(0, PACKAGE_ROOT)
    try:
        modules = [import_module(name) for name in ("operators", "systems")]
    finally:
        sys.path.remove(PACKAGE_ROOT)
    for module in modules:
        if Path(module.__file__ or "").resolve().parent != Path(PACKAGE_ROOT, module.__name__).resolve():
            raise ImportError(
                f"pareto-islands needs the module name {module.__name__!r}, but {module.__file__} is already "
                "imported under it. Rename that file."
            )
