"""Carry out a job: place its work, show its progress, and have it saved however it ends."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from islands.common.interrupts import stop_signals, uninterrupted, was_interrupted
from islands.errors import Interrupted, IslandError, NothingFeasibleError
from islands.execution.auto_switch import AutoSwitch, placed
from islands.execution.ray.placement import Placement
from islands.jobs.job import Job
from islands.jobs.keeper import Keeper
from islands.jobs.progress import progress_meter
from islands.results.record import Ending, Outcome
from islands.storage.store import LocalStore
from systems.errors import InputError
from systems.user.exits import guarding_exits
from systems.user.functions import ONLY_TOLD

_WORTH_KEEPING_SECONDS = 1.0  # of evaluations, when none was feasible


class Driver:
    """Without a keeper, only work that is cut short is saved, in a temporary folder.

    `as_result` makes what a user's callback is given.
    """

    def __init__(self, job: Job, keeper: Keeper | None, as_result: Callable[[Outcome], Any]) -> None:
        self._job = job
        self._keeper = keeper
        self._as_result = as_result
        self._switch: AutoSwitch

    def carry_out(self, progress: bool) -> Outcome:
        for problem in self._job.problems:
            if problem.traits.is_only_told:
                raise InputError(f"{problem.name}: {ONLY_TOLD}")
        self._warn_of_upload_folder()
        try:
            with ExitStack() as stack:
                return self._work(stack, progress)
        except BaseException as error:
            if self._keeper and not self._is_worth_keeping(isinstance(error, NothingFeasibleError)):
                self._keeper.forget_if_new()
            raise
        finally:
            if self._keeper:
                self._keeper.close()
            for work in self._job.works:
                work.ledger.close()

    def _work(self, stack: ExitStack, progress: bool) -> Outcome:
        job, keeper = self._job, self._keeper
        for problem in job.problems:
            problem.release()  # a process from before may hold the functions as they were then
            stack.callback(problem.release)
        if any(problem.traits.may_be_slow for problem in job.problems):
            stack.enter_context(guarding_exits())
        if keeper:
            keeper.checkpoint()
        placement = _placement_of(job)
        opening = f"Starting {job.opening()}{' on Ray' if placement.starts_on_ray else ''}"
        meter = stack.enter_context(progress_meter(job, opening)) if progress else None
        stack.enter_context(stop_signals())
        self._switch = stack.enter_context(placed(job, placement, job.notify))
        # Before Ray is stopped: `ray job stop` leaves three seconds, too few for both.
        stack.enter_context(self._saving_if_cut_short())
        if meter:
            job.scheduler.watchers.append(meter.update)

        for _ in job.steps():
            if keeper and keeper.checkpoints.is_due:
                keeper.checkpoint()
            job.consult_callback(lambda: self._as_result(job.result(self._ending(is_finished=False))))

        self._switch.release()
        if meter:
            meter.begin("finishing the result and any proof")
        if keeper:
            keeper.wind_up()
        result = job.result(self._ending(is_finished=True))
        if keeper:
            keeper.save(result)
        return result

    def _warn_of_upload_folder(self) -> None:
        store = self._keeper and self._keeper.store
        if isinstance(store, LocalStore) and "working_dir_files" in store.folder.resolve().parts:
            self._job.notify(
                f"{store} is inside this Ray job's temporary upload folder, which Ray deletes. "
                "Give --out an absolute path or a URI."
            )

    def _is_worth_keeping(self, found_nothing: bool = False) -> bool:
        paid = [work.ledger for work in self._job.works if work.ledger.is_dear and work.ledger.successes]
        if found_nothing:
            return sum(ledger.seconds for ledger in paid) > _WORTH_KEEPING_SECONDS
        return bool(paid) or self._job.evaluations > 0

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
        if not self._is_worth_keeping():
            return "The first epoch had not ended, so there was nothing to save." if is_interrupted else ""
        words = ""
        with suppress(KeyboardInterrupt), uninterrupted():  # a second Ctrl-C must not spoil this
            self._keeper = self._keeper or Keeper.in_temporary_folder(self._job)
            words = self._keeper.save_so_far(self._unfinished_result, is_in_haste=is_interrupted)
        return words

    def _unfinished_result(self) -> Outcome:
        ending = self._ending(is_finished=False)
        ending["notices"].append("This work was cut short; `islands resume` finishes it.")
        return self._job.result(ending)

    def _ending(self, is_finished: bool) -> Ending:
        return {
            "finished": is_finished,
            "nodes": self._job.scheduler.executor.nodes,
            "ran_on": self._switch.ran_on,
            "checkpoint_seconds": self._keeper.checkpoints.seconds if self._keeper else 0.0,
            "notices": [],
        }


def _placement_of(job: Job) -> Placement:
    settings = job.setup.settings
    slowest_row_seconds = max(problem.traits.most_row_seconds for problem in job.problems)
    return settings.model_copy(update={"patience": max(settings.patience, slowest_row_seconds)})
