"""Refuse to resume work whose input, code or algorithms are not those of its checkpoint."""

import hashlib
import logging
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from islands.comparison.suite import naming
from islands.execution.timing import SLOW_ROW_SECONDS
from islands.jobs.job import Checkpoint, Job, ProblemWork
from islands.kinds import kind_of
from islands.study.provenance import Source, changed_files, working_folder
from islands.study.settings import as_stored
from operators.population import Population
from systems.errors import InputError
from systems.kernels.warm_up import compile_kernels
from systems.problem import BaseProblem
from systems.reading.text import read_bytes
from systems.revisions import REVISION
from systems.user.code import is_code_reference

_PROBES = 5
_CHANGED = "the input has changed since the checkpoint"
_PUT_IT_BACK = "Put it back as it was, or start a new run."
_IF_MENDED = " If you have only fixed a bug, and earlier results still hold, name the system with --system to go on."
_ON_TRUST = (
    "The saved evaluations were not simulated again, so a change in the simulator or its data would go unnoticed."
)


class ChangedCodeError(InputError):
    pass


class CodeCheck:
    """A checkpoint may name Python files. They run only if they are unchanged, or if the user names them again."""

    def __init__(self, source: Source, has_evaluations: bool, may_be_mended: bool, added: Sequence[Any]) -> None:
        self._digests = set(source["files"].values())
        self._stored_files = [working_folder(source) / name for name in source["files"]]
        self._hint = _IF_MENDED if has_evaluations else ""
        self._may_be_mended = may_be_mended
        self._new_files = _files_of(added) - {path.resolve() for path in self._stored_files}
        self._announced: set[Path] = set()

    def check_all_files(self) -> None:
        """Before any one of them runs."""
        for path in self._stored_files:
            if path.suffix == ".py" and path.is_file():
                self._refuse_changed(path, read_bytes(path))

    def vet(self, path: Path, code: bytes) -> None:
        if self._may_be_mended or path.resolve() in self._new_files:
            return
        self._refuse_changed(path, code)
        if path not in self._announced:
            self._announced.add(path)
            announcement = f"Running {path}, unchanged since the checkpoint, and what it imports."
            logging.getLogger("islands").warning(announcement)

    def _refuse_changed(self, path: Path, code: bytes) -> None:
        """Data that was only saved anew is the same data. Of code, that cannot be told."""
        if hashlib.sha256(code).hexdigest() not in self._digests:
            raise ChangedCodeError(f"{_CHANGED}: {path} is different, so it was not run. {_PUT_IT_BACK}{self._hint}")


def _files_of(contenders: Sequence[Any]) -> set[Path]:
    names = [str(each.get("algorithm") if isinstance(each, dict) else each) for each in contenders]
    return {Path(name.rpartition(":")[0]).expanduser().resolve() for name in names if is_code_reference(name)}


def refuse_changes(work: ProblemWork, checkpoint: Checkpoint, may_have_more: bool) -> None:
    """`may_have_more` allows contenders that the checkpoint lacks."""
    source, facts_then = checkpoint["source"], checkpoint["system"]
    kind = kind_of(facts_then)
    files = changed_files(source, work.setup.source)
    differences = list(kind.differences({**work.setup.problem.description(), "name": facts_then["name"]}))
    is_of_earlier_release = as_stored(checkpoint["settings"])["revision"] < REVISION
    if differences and is_of_earlier_release and source["system"] and not files and not kind.flags.is_user_code:
        raise InputError(
            "its files are unchanged, but the release that began it misread them, so its solutions are "
            "wrong. Start a new run."
        )
    if differences:
        raise InputError(f"{_CHANGED}: {'; '.join([*files, *differences])}. {_PUT_IT_BACK}")
    algorithms = work.algorithms()
    if may_have_more:
        algorithms = {label: algorithms.get(label) for label in checkpoint["setup"]}
    if algorithms != checkpoint["setup"]:
        raise InputError("the algorithms, or their parameters, are not those of the checkpoint.")


def note_changed_reference(work: ProblemWork, source: Source, reference: str | None) -> None:
    if reference and any(Path(name).is_relative_to(reference) for name in changed_files(source, work.setup.source)):
        work.notices.append(f"The reference {reference} has changed. Every run is measured against the new one.")


def check_all_values(job: Job, checkpoint: Any) -> list[str]:
    """Of each problem in the checkpoint of a run, a comparison or a suite. Returns any notices."""
    parts = checkpoint.get("problems") or {checkpoint["system"]["name"]: checkpoint}
    notices = []
    for work, (name, part) in zip(job.works, parts.items(), strict=False):
        with naming(name if len(job.works) > 1 else None):
            notices += _check_values(work, part["source"])
    return notices


def _check_values(work: ProblemWork, source: Source) -> list[str]:
    """A user's functions may draw on modules and data that we never see, so ask them about known points.

    That is not paid for with a slow simulator, unless its file has changed. Returns any notices.
    """
    problem = work.setup.problem
    if not kind_of(problem).flags.is_user_code or problem.traits.is_noisy or problem.traits.is_only_told:
        return []
    has_changed = any(name.endswith(".py") for name in changed_files(source, work.setup.source))
    known = work.sample()
    kept_row_seconds = work.ledger.mean_seconds
    if not len(known) or (kept_row_seconds >= SLOW_ROW_SECONDS and not has_changed):
        return [_ON_TRUST] if kept_row_seconds else []
    _refuse_other_values(problem, known)
    if not has_changed:
        return []
    return [
        f"The code of {problem.name} has changed, but gives the same values for the few designs that were evaluated "
        "again."
    ]


def _refuse_other_values(problem: BaseProblem, known: Population) -> None:
    compile_kernels()
    known = known.take(np.unique(np.linspace(0, len(known) - 1, _PROBES).astype(np.int64)))
    try:
        values, violation = problem.evaluate(known.variables)
        if np.allclose(values, known.objectives, rtol=1e-6, atol=1e-12) and not (violation > 1e-6).any():
            return
        is_noisy = not np.array_equal(values, problem.evaluate(known.variables)[0], equal_nan=True)
    except Exception as error:
        raise InputError(f"{problem.name} fails on points that it had evaluated: {error!r}") from None
    if not is_noisy:
        raise InputError(
            f"{_CHANGED}: {problem.name} gives other values for the same points, so a module or data that it uses is "
            f"different. {_PUT_IT_BACK}"
        )
