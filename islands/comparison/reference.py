"""The front that runs are measured against, where the user gives one."""

from collections.abc import Sequence
from pathlib import Path

import pyarrow as pa

from islands.kinds import kind_of
from islands.pooling.front_files import read_front
from islands.pooling.shared_problem import UNKNOWN_SYSTEM
from islands.results.assembly import minimised
from islands.results.folder import read_folder
from islands.storage.store import LocalStore
from islands.study.settings import NAMED_REFERENCES
from operators.survival.ranking import nondominated
from systems.arrays import Matrix, Vector
from systems.errors import InputError, unknown_name
from systems.problem import BaseProblem
from systems.reading.text import read_bytes


def given_reference(
    name: str, objectives: Sequence[str], signs: Vector, problem: BaseProblem | None, measures: dict[str, str]
) -> Matrix | None:
    """The true front, or that in a file or a result folder, minimised. None stands for the pooled front."""
    if name == "pooled":
        return None
    path = Path(name).expanduser()
    if name == "true":
        points = kind_of(problem or UNKNOWN_SYSTEM).search.true_front()
    elif not path.exists():
        raise InputError(
            f"{unknown_name('reference', name, NAMED_REFERENCES)} It may also be a file, but no file has that name."
        )
    elif path.is_dir():
        points = minimised(_front_in_folder(path, objectives, problem), objectives, signs)
    else:
        points = read_front(path, objectives, measures).objectives * signs
    if not len(points):
        raise InputError(f"the reference {name} has no points.")
    return points[nondominated(points)]


def _front_in_folder(folder: Path, objectives: Sequence[str], problem: BaseProblem | None) -> pa.Table:
    """The front of a stored result, which must be of this problem and have these objectives."""
    stored = read_folder(LocalStore(folder))
    read_bytes(folder / "summary.json")  # so that it is recorded, and a resume finds the folder again
    differences = list(kind_of(stored.summary["system"]).differences(problem.description())) if problem else []
    differences += [f"it has no objective {name}" for name in objectives if name not in stored.summary["objectives"]]
    if differences:
        raise InputError(f"the reference {folder} is a result of another problem: {'; '.join(differences)}.")
    return stored.front
