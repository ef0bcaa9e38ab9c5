"""Carry out a job: open its backend, checkpoint it, and save what there is however it ends."""

import logging
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from islands.common.interrupts import stop_signals, uninterrupted, was_interrupted
from islands.errors import Interrupted, IslandError, NothingFeasibleError
from islands.execution.auto_switch import Engine, running_engine
from islands.execution.ray.placement import Placement
from islands.jobs.job import Job, ProblemJob
from islands.jobs.progress import progress_meter
from islands.report.page import save_with_page
from islands.results.folder import read_any_folder
from islands.results.record import Ending, Outcome
from islands.storage.checkpoints import Checkpoints
from islands.storage.codec import UnstorableError
from islands.storage.evaluations import EvaluationFiles
from islands.storage.ledger import Ledger
from islands.storage.store import LocalStore, Store
from systems.errors import InputError
from systems.user.attempts import users_traceback

_WORTH_KEEPING_SECONDS = 1.0  # of evaluations, when none was feasible
_MOST_VARIABLES_TO_WRITE_IN_HASTE = 20_000  # more columns take over five seconds


class Driver:
    """`store` is claimed by the caller. Without one, only work that is cut short is saved, in a temporary folder.

    `as_result` makes what a user's callback is given.
    """

    def __init__(
        self, job: Job, store: Store | None, as_result: Callable[[Outcome], Any], checkpoints: Checkpoints | None = None
    ) -> None:
        self._job, self._store, self._as_result = job, store, as_result
        self._checkpoints = checkpoints or (store and Checkpoints(store))
        self._is_new = checkpoints is None
        self._engine: Engine
        self._ledger, self._files = Ledger(job.setup.problem.traits.is_noisy), None
        if store and self._checkpoints and job.setup.problem.traits.may_be_slow:
            self._files = self._open_files(store, self._checkpoints)
            for evaluations in self._files.read():
                self._ledger.add(evaluations)
            self._ledger.keep = self._files.add

    @property
    def kept_row_seconds(self) -> float:
        """What each of the evaluations that an earlier run has kept took; 0 without any."""
        return self._ledger.seconds / max(self._ledger.count, 1)

    def notify(self, notice: str) -> None:
        if notice in self._job.notices:  # a lost node takes many chunks with it
            return
        self._job.notices.append(notice)
        logging.getLogger("islands").warning(notice)

    def carry_out(self, progress: bool) -> Outcome:
        job, settings = self._job, self._job.setup.settings
        if isinstance(self._store, LocalStore) and "working_dir_files" in self._store.folder.resolve().parts:
            self.notify(
                f"{self._store} is inside this Ray job's temporary upload folder, which Ray deletes. "
                "Give --out an absolute path or a URI."
            )
        placement = Placement(**settings.model_dump(include=set(Placement._fields)))
        placement = placement._replace(
            patience=max(placement.patience, *(each.traits.most_row_seconds for each in job.problems))
        )
        try:
            with ExitStack() as stack:
                for problem in job.problems:
                    problem.release()  # a process from before may hold the functions as they were then
                    stack.callback(problem.release)
                self._checkpoint()
                opening = f"Starting {job.opening()}{' on Ray' * placement.starts_on_ray}"
                meter = stack.enter_context(progress_meter(job, opening)) if progress else None
                stack.enter_context(stop_signals())
                engine = self._engine = stack.enter_context(running_engine(job, placement, self._ledger, self.notify))
                # Inside the engine: `ray job stop` leaves three seconds, too few to stop Ray first.
                stack.enter_context(self._saving_if_cut_short())
                if meter:
                    before = job.evaluations
                    engine.on_task = lambda: meter.update(before + engine.rows_answered)
                job.run(engine, self._on_progress)
                engine.release()
                if meter:
                    meter.begin("proving the result and saving it")
                self._checkpoint()
                self._close_files()
                return self._saved(self._result(is_finished=True))
        except BaseException as error:
            if self._checkpoints and self._is_new and not self._is_worth_keeping(error):
                self._checkpoints.forget_own()
                if self._files:
                    self._files.forget()
            raise
        finally:
            self._ledger.close()

    def _on_progress(self) -> None:
        if self._checkpoints and self._checkpoints.is_due:
            self._checkpoint()
        if callback := self._job.setup.settings.callback:
            self._consult(callback)

    def _consult(self, callback: Callable[[Any], object]) -> None:
        if not isinstance(self._job, ProblemJob) or not len(self._job.sample()):
            return
        so_far = self._as_result(self._job.result(self._ending(is_finished=False)))
        try:
            wants_end = bool(callback(so_far))
        except Exception as error:
            raise IslandError(f"the callback failed:\n{users_traceback(error)}") from None
        if wants_end:
            self._job.halt()

    def _is_worth_keeping(self, error: BaseException) -> bool:
        """Otherwise the folder is left free for another try."""
        is_paid = self._ledger.is_dear and self._ledger.successes > 0
        if isinstance(error, NothingFeasibleError):
            return is_paid and self._ledger.seconds > _WORTH_KEEPING_SECONDS
        return is_paid or self._job.evaluations > 0

    def _open_files(self, store: Store, checkpoints: Checkpoints) -> EvaluationFiles:
        return EvaluationFiles(store, checkpoints.job, self._job.setup.problem, self.notify)

    def _close_files(self) -> None:
        if self._files:
            with uninterrupted():
                self._files.close() if self._ledger.is_dear or not self._is_new else self._files.forget()

    @contextmanager
    def _saving_if_cut_short(self) -> Iterator[None]:
        try:
            yield
        except (KeyboardInterrupt, Exception) as error:
            if isinstance(error, KeyboardInterrupt) or was_interrupted():
                raise Interrupted(f"Interrupted. {self._save_so_far(is_interrupted=True)}".strip()) from None
            if isinstance(error, IslandError | InputError):
                raise type(error)(f"{str(error).rstrip()}\n{self._save_so_far()}".strip()) from None
            raise

    def _save_so_far(self, is_interrupted: bool = False) -> str:
        """What was saved, in words."""
        if not self._is_worth_keeping(KeyboardInterrupt()):
            return "The first epoch had not ended, so there was nothing to save." if is_interrupted else ""
        words = ""
        with suppress(KeyboardInterrupt), uninterrupted():  # a second Ctrl-C must not spoil this
            if self._store is None:
                self._store = LocalStore(Path(tempfile.mkdtemp(prefix="islands-")))
                self._checkpoints = Checkpoints(self._store)
                self._files = self._open_files(self._store, self._checkpoints)
                for evaluation in self._ledger if self._ledger.is_dear else ():
                    self._files.add([evaluation])
            self._close_files()
            if self._checkpoint():
                count = max(self._job.evaluations, self._ledger.count * self._ledger.is_dear)
                words = f"`islands resume {self._store}` goes on from {count:,} evaluations."
            if not self._job.evaluations:
                return words
            if is_interrupted and words and len(self._job.setup.problem.lower) > _MOST_VARIABLES_TO_WRITE_IN_HASTE:
                return f"The front so far is in the checkpoint, but too wide to write out at once. {words}"
            try:
                result = self._result(is_finished=False)
                if not self._is_new and _stored_runs(self._store) > len(result.metrics or ()):
                    return f"The earlier result in {self._store} has more runs, and is kept. {words}"
                self._saved(result)
                words = f"The front so far is saved in {self._store}. {words}"
            except (NothingFeasibleError, OSError) as error:
                words = f"No front is saved: {error} {words}"
        return words

    def _checkpoint(self) -> bool:
        """A checkpoint that cannot be written does not end the work."""
        if not self._checkpoints:
            return False
        try:
            with uninterrupted():
                self._checkpoints.write(self._job.checkpoint)
        except (OSError, UnstorableError) as error:
            self.notify(f"A checkpoint could not be written to {self._store}: {error}.")
            return False
        return True

    def _result(self, is_finished: bool) -> Outcome:
        ending = self._ending(is_finished)
        ending["notices"] += [] if is_finished else ["This work was cut short; `islands resume` finishes it."]
        return self._job.result(ending)

    def _ending(self, is_finished: bool) -> Ending:
        return {
            "finished": is_finished,
            "nodes": self._engine.crew.nodes,
            "ran_on": self._engine.ran_on,
            "checkpoint_seconds": self._checkpoints.seconds if self._checkpoints else 0.0,
            "notices": [],
        }

    def _saved(self, result: Outcome) -> Outcome:
        if self._store and self._checkpoints:
            with uninterrupted():
                save_with_page(self._store, result)
                self._checkpoints.forget_others()
        return result


def _stored_runs(store: Store) -> int:
    """Of the comparison in a folder. A larger budget makes its runs unfinished again."""
    with suppress(InputError):
        return len(read_any_folder(store).metrics or ())
    return 0
