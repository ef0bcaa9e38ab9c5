"""Keep a job's work in its folder: its checkpoints, its paid evaluations and its result."""

import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from islands.common.interrupts import uninterrupted
from islands.errors import NothingFeasibleError
from islands.jobs.job import Job
from islands.report.page import save_with_page
from islands.results.folder import read_any_folder
from islands.results.record import Outcome
from islands.storage.checkpoints import Checkpoints
from islands.storage.codec import UnstorableError
from islands.storage.evaluations import EvaluationFiles
from islands.storage.store import LocalStore, Store
from systems.errors import InputError

_MOST_VARIABLES_TO_WRITE_IN_HASTE = 20_000  # more columns take over five seconds


class Keeper:
    """`store` is claimed by the caller. `resumed` are the checkpoints from which the job was rebuilt, if it was."""

    def __init__(self, job: Job, store: Store, resumed: Checkpoints | None = None) -> None:
        self.store = store
        self.checkpoints = resumed or Checkpoints(store)
        self._job = job
        self._is_new = resumed is None
        self._files = EvaluationFiles(store, self.checkpoints.job, job.setup.problem, job.notify)
        if job.setup.problem.traits.may_be_slow:
            for evaluations in self._files.read():
                job.ledger.add(evaluations)
            job.ledger.keep = self._files.add

    @classmethod
    def in_temporary_folder(cls, job: Job) -> "Keeper":
        """For work without a folder that is cut short."""
        keeper = cls(job, LocalStore(Path(tempfile.mkdtemp(prefix="islands-"))))
        if job.ledger.is_dear:
            for evaluation in job.ledger:
                keeper._files.add([evaluation])
        return keeper

    def checkpoint(self) -> bool:
        """Returns whether it was written. One that cannot be does not end the work."""
        try:
            with uninterrupted():
                self.checkpoints.write(self._job.checkpoint)
        except (OSError, UnstorableError) as error:
            self._job.notify(f"A checkpoint could not be written to {self.store}: {error}.")
            return False
        return True

    def close_evaluations(self) -> None:
        with uninterrupted():
            if self._job.ledger.is_dear or not self._is_new:
                self._files.close()
            else:
                self._files.forget()

    def save(self, result: Outcome) -> None:
        with uninterrupted():
            save_with_page(self.store, result)
            self.checkpoints.forget_others()

    def save_so_far(self, result_so_far: Callable[[], Outcome], is_in_haste: bool) -> str:
        """Of work that is cut short. Returns what was saved, in words."""
        job = self._job
        self.close_evaluations()
        how_to_go_on = ""
        if self.checkpoint():
            count = max(job.evaluations, job.ledger.count if job.ledger.is_dear else 0)
            how_to_go_on = f"`islands resume {self.store}` goes on from {count:,} evaluations."
        if not job.evaluations:
            return how_to_go_on
        if is_in_haste and how_to_go_on and len(job.setup.problem.lower) > _MOST_VARIABLES_TO_WRITE_IN_HASTE:
            return f"The front so far is in the checkpoint, but too wide to write out at once. {how_to_go_on}"
        try:
            result = result_so_far()
            if not self._is_new and self._stored_runs() > len(result.metrics or ()):
                return f"The earlier result in {self.store} has more runs, and is kept. {how_to_go_on}"
            self.save(result)
        except (NothingFeasibleError, OSError) as error:
            return f"No front is saved: {error} {how_to_go_on}"
        return f"The front so far is saved in {self.store}. {how_to_go_on}"

    def forget_if_new(self) -> None:
        """Leave the folder free for another try."""
        if self._is_new:
            self.checkpoints.forget_own()
            self._files.forget()

    def _stored_runs(self) -> int:
        """Of the comparison in the folder. A larger budget makes its runs unfinished again."""
        with suppress(InputError):
            return len(read_any_folder(self.store).metrics or ())
        return 0
