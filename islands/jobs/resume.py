"""Rebuild the work on a problem from its checkpoint."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, cast

from islands.comparison.contenders import read_comparison, with_contenders
from islands.comparison.suite import as_list
from islands.jobs.contest import Contest
from islands.jobs.job import Checkpoint, ProblemWork
from islands.jobs.run import Run
from islands.jobs.sameness import ChangedCodeError, CodeCheck, note_changed_reference, refuse_changes
from islands.storage.store import Store
from islands.study.paths import system_from, with_paths_from
from islands.study.provenance import working_folder
from islands.study.settings import CompareSettings, as_stored
from islands.study.setup import read_run
from systems.catalogue import System
from systems.errors import InputError, unknown_name
from systems.reading.flags import OnResume, marked
from systems.reading.net_in_memory import IN_MEMORY
from systems.user.code import vetting_code

_CHANGEABLE = list(marked(CompareSettings, OnResume))


@contextmanager
def naming_folder(store: Store) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{store}: {str(error).removeprefix(f'{store}/')}") from None


def resumed_run(
    checkpoint: Checkpoint, system: System | Sequence[System] | None, given: dict[str, Any], has_evaluations: bool
) -> Run:
    first, *others = [None] if system is None else as_list(system)
    if others:
        raise InputError("it is a single run, so give --system only once.")
    return cast(Run, work_from(checkpoint, first, given, has_evaluations))


def work_from(
    checkpoint: Checkpoint,
    system: System | None,
    given: dict[str, Any],
    has_evaluations: bool = False,
    added: Sequence[Any] = (),
    is_in_suite: bool = False,
) -> ProblemWork:
    """Where evaluations were kept, a system that is given again may have been mended. `added` are contenders."""
    source = checkpoint["source"]
    stored = as_stored(checkpoint["settings"])
    _check_changeable(given, stored)
    is_system_given = system is not None
    code = CodeCheck(source, has_evaluations, may_be_mended=is_system_given and has_evaluations, added=added)
    if system is None:
        if source["system"] is None:
            raise InputError("its problem was a Python object. Pass it again: islands.resume(folder, system=problem).")
        if given.keys().isdisjoint(("algorithms", "islands")):
            code.check_all_files()
        system = system_from(source["system"], working_folder(source))
    if (stored | given)["network"] == IN_MEMORY:
        raise InputError("its network was a Python object. Pass it again: islands.resume(folder, network=net).")

    settings = settings_now(checkpoint, given, added)
    try:
        with vetting_code(code.vet):
            if checkpoint["command"] == Run.command:
                work: ProblemWork = Run(read_run(system, **settings))
            else:
                work = Contest(read_comparison(system, is_in_suite, **settings))
    except InputError as error:
        if added or is_system_given or isinstance(error, ChangedCodeError):
            raise
        raise InputError(
            f"{error}\nIf the system has moved, name it with --system. If an algorithm was a Python object, "
            "pass it again."
        ) from None

    refuse_changes(work, checkpoint, may_have_more=bool(added))
    if source["system"]:
        work.setup.problem.name = checkpoint["system"]["name"]
    work.restore(checkpoint["work"])
    work.notices = checkpoint["notices"]
    _check_budgets(work, stored)
    note_changed_reference(work, source, settings.get("reference"))
    return work


def settings_now(checkpoint: Checkpoint, given: dict[str, Any], added: Sequence[Any]) -> dict[str, Any]:
    settings = with_paths_from(as_stored(checkpoint["settings"]), working_folder(checkpoint["source"]))
    settings["address"] = None  # the cluster of that time may be gone
    if "address" in given:
        settings["backend"] = "ray"
    settings |= given
    return with_contenders(settings, added) if added else settings


def _check_changeable(given: dict[str, Any], stored: dict[str, Any]) -> None:
    for name in given:
        if name in ("runs", "baseline") and "runs" not in stored:
            wanted = "more runs" if name == "runs" else "a baseline"
            raise InputError(f"it is a single run, and only a comparison can have {wanted}.")
        if name not in _CHANGEABLE:
            raise InputError(unknown_name("setting to resume with", name, _CHANGEABLE))


def _check_budgets(work: ProblemWork, stored: dict[str, Any]) -> None:
    """A budget may shrink, say after a slip of the finger, but not below what is spent."""
    for name, spent in work.least_budgets().items():
        now, before = getattr(work.setup.settings, name), stored[name]
        if now == before:
            continue
        least = min(spent, before or spent)
        if now < least:
            raise InputError(f"{name} must be at least {least:,} to cover the work so far.")
        if work.fraction_done() >= 1 and now > max(spent, before or 0):
            other = "evaluations" if name == "seconds" else "seconds"
            raise InputError(f"the work has spent its {other}, so more {name} would change nothing. Raise both.")
