"""Keep a job's work in its folder: its checkpoints, its paid evaluations and its result."""

import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path

from islands.common.interrupts import uninterrupted
from islands.errors import NothingFeasibleError
from islands.jobs.job import Job
from islands.report.page import save_with_page
from islands.results.folder import read_any_folder
from islands.results.record import Outcome
from islands.storage.checkpoints import Checkpoints
from islands.storage.codec import UnstorableError
from islands.storage.saver import Saver
from islands.storage.store import LocalStore, Store
from systems.errors import InputError

_MOST_VARIABLES_TO_WRITE_IN_HASTE = 20_000  # more columns take over five seconds


class Keeper:
    """`store` is claimed by the caller. `resumed` are the checkpoints from which the job was rebuilt, if it was."""

    def __init__(self, job: Job, store: Store, resumed: Checkpoints | None = None) -> None:
        self.store = store
        self._job = job
        self._is_new = resumed is None
        ledgers = [work.ledger for work in job.works]
        self._saver = Saver(store, resumed or Checkpoints(store), job.problems, ledgers, job.notify)
        if resumed:
            self._saver.take_in_earlier_spools()
        for position, work in enumerate(job.works):
            if work.setup.problem.traits.may_be_slow:
                work.recall(self._saver.folder.evaluations[position].tables())
                work.ledger.keep = partial(self._saver.add, position)

    @classmethod
    def in_temporary_folder(cls, job: Job) -> "Keeper":
        """For work without a folder that is cut short."""
        keeper = cls(job, LocalStore(Path(tempfile.mkdtemp(prefix="islands-"))))
        for position, work in enumerate(job.works):
            for evaluation in work.ledger if work.ledger.is_dear else ():
                keeper._saver.add(position, [evaluation])
        return keeper

    @property
    def checkpoints(self) -> Checkpoints:
        """Those that the work waits for."""
        return self._saver.nearest.checkpoints

    def checkpoint(self, is_last: bool = False) -> bool:
        """Returns whether it was written. One that cannot be does not end the work."""
        try:
            with uninterrupted():
                self._saver.checkpoint(lambda: {**self._job.checkpoint(), "is_last": is_last})
        except (OSError, UnstorableError) as error:
            self._job.notify(f"A checkpoint could not be written to {self._saver.nearest.store}: {error}.")
            return False
        return True

    def wind_up(self) -> bool:
        """Save all but the result. Returns whether the last checkpoint was written."""
        with uninterrupted():
            has_checkpoint = self.checkpoint(is_last=True)
            self._saver.settle([work.ledger.is_dear or not self._is_new for work in self._job.works])
        return has_checkpoint

    def save(self, result: Outcome) -> None:
        """After `wind_up`. If only the spool could take it, an OSError names that."""
        self._save_anywhere(result)
        if self._saver.failure:
            raise OSError(
                f"{self._trouble} The result and the checkpoint are in {self._holder} instead. `islands resume` "
                "accepts that folder too."
            )

    def save_so_far(self, result_so_far: Callable[[], Outcome], is_in_haste: bool) -> str:
        """Of work that is cut short. Returns what was saved, in words."""
        has_checkpoint = self.wind_up()
        words = [
            self._save_front_so_far(result_so_far, is_in_haste and has_checkpoint) if self._job.evaluations else ""
        ]
        if has_checkpoint:
            paid = sum(work.ledger.count for work in self._job.works if work.ledger.is_dear)
            words.append(
                f"`islands resume {self._holder}` goes on from {max(self._job.evaluations, paid):,} evaluations."
            )
        return " ".join(filter(None, [self._trouble, *words]))

    def forget_if_new(self) -> None:
        """Leave the folder free for another try."""
        if self._is_new:
            self._saver.forget()

    def close(self) -> None:
        self._saver.close()

    @property
    def _holder(self) -> Store:
        """The store that has everything."""
        return self._saver.nearest.store if self._saver.failure else self.store

    @property
    def _trouble(self) -> str:
        return self._saver.trouble(self._saver.failure) if self._saver.failure else ""

    def _save_anywhere(self, result: Outcome) -> None:
        saver = self._saver
        with uninterrupted():
            if not saver.failure:
                try:
                    save_with_page(self.store, result)
                    saver.folder.checkpoints.forget_others()
                    return
                except OSError as error:
                    if not saver.spool:
                        raise
                    saver.failure = error
            try:
                save_with_page(self._holder, result)
            except OSError as error:
                raise OSError(f"{self._trouble} {error}") from None

    def _save_front_so_far(self, result_so_far: Callable[[], Outcome], may_skip: bool) -> str:
        if may_skip and len(self._job.setup.problem.lower) > _MOST_VARIABLES_TO_WRITE_IN_HASTE:
            return "The front so far is in the checkpoint, but has too many variables to write out quickly."
        try:
            result = result_so_far()
            if not self._is_new and self._stored_runs() > len(result.metrics or ()):
                return f"The earlier result in {self.store} has more runs, and is kept."
            self._save_anywhere(result)
        except (NothingFeasibleError, OSError) as error:
            return f"No front is saved: {error}"
        return f"The front so far is saved in {self._holder}."

    def _stored_runs(self) -> int:
        """Of the comparison in the folder. A larger budget makes its runs unfinished again."""
        with suppress(InputError):
            return len(read_any_folder(self._holder).metrics or ())
        return 0
