"""Carry out a job: open its backend, checkpoint it, and save what there is however it ends."""

import logging
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from islands.analysis.bound import Prover, no_proof
from islands.backends.engine import Engine, running_engine
from islands.backends.interrupts import stop_signals, uninterrupted, was_interrupted
from islands.backends.placement import Placement
from islands.errors import Interrupted, IslandError, NothingFeasibleError
from islands.jobs.job import Job
from islands.jobs.progress import progress_display
from islands.kinds import kind_of
from islands.report.page import save_with_page
from islands.results.folder import read_folder
from islands.results.record import Ending, Record
from islands.storage.checkpoints import Checkpoints
from islands.storage.codec import UnstorableError
from islands.storage.store import LocalStore, Store
from systems.errors import InputError

_UNFINISHED = no_proof("the work is unfinished")


class Driver:
    """`store` is claimed by the caller. Without one, only work that is cut short is saved, in a temporary folder."""

    def __init__(self, job: Job, store: Store | None, checkpoints: Checkpoints | None = None) -> None:
        self._job, self._store = job, store
        self._checkpoints = checkpoints or (store and Checkpoints(store))
        self._is_new = checkpoints is None
        self._engine: Engine

    def notify(self, notice: str) -> None:
        if notice in self._job.notices:  # a lost node takes many chunks with it
            return
        self._job.notices.append(notice)
        logging.getLogger("islands").warning(notice)

    def carry_out(self, progress: bool) -> Record:
        job = self._job
        prover = kind_of(job.setup.problem).prover(job.setup.settings.evaluations)
        if isinstance(self._store, LocalStore) and "working_dir_files" in self._store.folder.resolve().parts:
            self.notify(
                f"{self._store} is inside this Ray job's temporary upload folder, which Ray deletes. "
                "Give --out an absolute path or a URI."
            )
        try:
            with ExitStack() as stack:
                self._checkpoint()
                placement = Placement(**job.setup.settings.model_dump(include=set(Placement._fields)))
                opening = f"Starting {job.opening()}{' on Ray' * placement.starts_on_ray}"
                show = stack.enter_context(progress_display(opening)) if progress else lambda _: None
                stack.enter_context(stop_signals())
                engine = self._engine = stack.enter_context(running_engine(job, placement, self.notify))
                # Inside the engine: `ray job stop` leaves three seconds, too few to stop Ray first.
                stack.enter_context(self._saving_if_cut_short())

                def on_progress() -> None:
                    show(job)
                    if self._checkpoints and self._checkpoints.is_due:
                        self._checkpoint()

                job.run(engine, on_progress)
                engine.release()
                self._checkpoint()
                return self._saved(self._result(prover, is_finished=True))
        except BaseException as error:
            if self._checkpoints and self._is_new and (not job.evaluations or isinstance(error, NothingFeasibleError)):
                self._checkpoints.forget_own()
            raise

    @contextmanager
    def _saving_if_cut_short(self) -> Iterator[None]:
        try:
            yield
        except (KeyboardInterrupt, Exception) as error:
            if isinstance(error, KeyboardInterrupt) or was_interrupted():
                raise Interrupted(f"Interrupted. {self._save_so_far()}".strip()) from None
            if isinstance(error, IslandError | InputError):
                raise type(error)(f"{str(error).rstrip()}\n{self._save_so_far()}".strip()) from None
            raise

    def _save_so_far(self) -> str:
        """What was saved, in words."""
        if not self._job.evaluations:
            return ""
        words = ""
        with suppress(KeyboardInterrupt), uninterrupted():  # a second Ctrl-C must not spoil this
            if self._store is None:
                self._store = LocalStore(Path(tempfile.mkdtemp(prefix="islands-")))
                self._checkpoints = Checkpoints(self._store)
            if self._checkpoint():
                words = f"`islands resume {self._store}` goes on from {self._job.evaluations:,} evaluations."
            try:
                result = self._result(_UNFINISHED, is_finished=False)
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

    def _result(self, prover: Prover, is_finished: bool) -> Record:
        unfinished = [] if is_finished else ["This work was cut short; `islands resume` finishes it."]
        ending: Ending = {
            "finished": is_finished,
            "nodes": self._engine.crew.nodes,
            "ran_on": self._engine.ran_on,
            "checkpoint_seconds": self._checkpoints.seconds if self._checkpoints else 0.0,
            "notices": self._job.setup.notices + self._job.notices + unfinished,
        }
        return self._job.result(prover, ending)

    def _saved(self, result: Record) -> Record:
        if self._store and self._checkpoints:
            with uninterrupted():
                save_with_page(self._store, result)
                self._checkpoints.forget_others()
        return result


def _stored_runs(store: Store) -> int:
    """Of the comparison in a folder. A larger budget makes its runs unfinished again."""
    with suppress(InputError):
        return len(read_folder(store).metrics or ())
    return 0
