"""The front that runs are measured against, where the user gives one."""

from collections.abc import Sequence
from pathlib import Path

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
    if name == "true":
        points = kind_of(problem or UNKNOWN_SYSTEM).true_front()
    elif not (path := Path(name).expanduser()).exists():
        raise InputError(
            f"{unknown_name('reference', name, NAMED_REFERENCES)} Or give a file; there is none so called."
        )
    elif path.is_dir():
        stored = read_folder(LocalStore(path))
        read_bytes(path / "summary.json")  # so that it is recorded, and a resume finds the folder again
        found = list(kind_of(stored.summary["system"]).differences(problem.description())) if problem else []
        found += [f"it has no objective {each}" for each in objectives if each not in stored.summary["objectives"]]
        if found:
            raise InputError(f"the reference {path} is a result of another problem: {'; '.join(found)}.")
        points = minimised(stored.front, objectives, signs)
    else:
        points = read_front(path, objectives, measures).objectives * signs
    if not len(points):
        raise InputError(f"the reference {name} has no points.")
    return points[nondominated(points)]
