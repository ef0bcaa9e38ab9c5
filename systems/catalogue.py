"""Turn what a user calls SYSTEM into a problem."""

import copy
import re
from collections.abc import Sequence
from pathlib import Path

from systems.benchmarks import BENCHMARKS
from systems.errors import InputError, unknown_name
from systems.problem import BaseProblem, chosen_objectives
from systems.user_code import is_code_reference, load_object

System = str | Path | BaseProblem
_DISPATCH_DATA = Path(__file__).parent / "dispatch" / "data"


def bundled_systems() -> list[str]:
    """The dispatch systems in natural order, so that units6 comes before units10."""
    names = [path.parent.name for path in _DISPATCH_DATA.glob("*/units.csv")]
    return sorted(names, key=lambda name: re.sub(r"\d+", lambda digits: digits[0].zfill(6), name))


def is_bundled(name: str) -> bool:
    return name in BENCHMARKS or name in bundled_systems()


def load_bundled(name: str) -> BaseProblem:
    return BENCHMARKS.get(name) or _read_dispatch(_DISPATCH_DATA / name, name)


def load_system(
    system: System, demand_mw: float | None = None, losses: str | None = None, objectives: Sequence[str] | None = None
) -> BaseProblem:
    """A bundled name, a folder, a unit table, `file.py:name` or a problem. A Path is never a bundled name."""
    if isinstance(system, BaseProblem):
        return _narrowed(system, demand_mw, losses, objectives)
    if not isinstance(system, str | Path):
        raise InputError(f"a system is a name, a path or an islands.Problem, not a {type(system).__name__}.")
    if is_code_reference(str(system)):
        return _narrowed(_problem_in_file(str(system)), demand_mw, losses, objectives)
    path = Path(system).expanduser()
    if isinstance(system, str) and is_bundled(system):
        if (path / "units.csv").exists():
            raise InputError(
                f"{system!r} is both a bundled system and a folder here. Write ./{system} for the folder, "
                "or run from elsewhere for the bundled one."
            )
        if system in BENCHMARKS:
            return _narrowed(BENCHMARKS[system], demand_mw, losses, objectives)
        path = _DISPATCH_DATA / system
    elif not system or not path.exists():
        if isinstance(system, Path) or path.name != system or path.suffix:
            raise InputError(f"{system}: no such file or folder.")
        known = [*bundled_systems(), *BENCHMARKS]
        raise InputError(f"{unknown_name('system', system, known)} Or give a path to your own.")
    return _read_dispatch(path, str(system), demand_mw, losses, objectives)


def _read_dispatch(
    path: Path,
    name: str,
    demand_mw: float | None = None,
    losses: str | None = None,
    objectives: Sequence[str] | None = None,
) -> BaseProblem:
    from systems.dispatch.folder import read_dispatch  # only here, so that other runs skip its kernels

    return read_dispatch(path, name, demand_mw, losses, objectives)


def _problem_in_file(reference: str) -> BaseProblem:
    problem = load_object(reference)
    if not isinstance(problem, BaseProblem):
        raise InputError(f"{reference} is a {type(problem).__name__}, but should be an islands.Problem.")
    problem = copy.copy(problem)
    if problem.name == "problem":
        problem.name = reference
    return problem


def _narrowed(
    problem: BaseProblem, demand_mw: float | None, losses: str | None, objectives: Sequence[str] | None
) -> BaseProblem:
    if demand_mw is not None or losses is not None:
        raise InputError(f"{problem.name} is not a dispatch system, so it takes neither a demand nor losses.")
    if objectives:
        problem = copy.copy(problem)
        problem.objectives = chosen_objectives(problem.name, objectives, problem.objectives)
    return problem
