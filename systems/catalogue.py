"""Turn what a user calls SYSTEM into a problem."""

import re
from collections.abc import Sequence
from pathlib import Path

from systems.dispatch.folder import read_dispatch
from systems.errors import InputError, unknown_name
from systems.problem import BaseProblem

_DISPATCH_DATA = Path(__file__).parent / "dispatch" / "data"


def bundled_systems() -> list[str]:
    """Names in natural order, so that units6 comes before units10."""
    names = [path.parent.name for path in _DISPATCH_DATA.glob("*/units.csv")]
    return sorted(names, key=lambda name: re.sub(r"\d+", lambda digits: digits[0].zfill(6), name))


def load_bundled(name: str) -> BaseProblem:
    return read_dispatch(_DISPATCH_DATA / name, name)


def load_system(
    system: str | Path,
    demand_mw: float | None = None,
    losses: str | None = None,
    objectives: Sequence[str] | None = None,
) -> BaseProblem:
    """A bundled system by name, or the user's folder or unit table. A Path is never a bundled name."""
    path = Path(system).expanduser()
    if system in bundled_systems():
        if (path / "units.csv").exists():
            raise InputError(
                f"{system!r} is both a bundled system and a folder here. Write ./{system} for the folder, "
                "or run from elsewhere for the bundled one."
            )
        path = _DISPATCH_DATA / system
    elif not system or not path.exists():
        if isinstance(system, Path) or path.name != system or path.suffix:
            raise InputError(f"{system}: no such file or folder.")
        raise InputError(f"{unknown_name('system', system, bundled_systems())} Or give a path to your own.")
    return read_dispatch(path, str(system), demand_mw, losses, objectives)
