"""Save a job's checkpoints and evaluations as they come, without ever waiting for a store that is slow or down.

A folder on this machine is written directly. If that fails, and for a URI from the start, everything is written to a
spool instead, and couriers carry it on to the folder.
"""

import shutil
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, suppress
from itertools import islice
from typing import Any, NamedTuple

import pyarrow as pa

from islands.storage.checkpoints import Checkpoints
from islands.storage.courier import Courier
from islands.storage.evaluation_table import table_of_evaluations
from islands.storage.evaluations import MOST_ROWS_IN_PART, EvaluationFiles
from islands.storage.lease import LeaseLostError
from islands.storage.ledger import Ledger
from islands.storage.spools import earlier_spools, new_spools
from islands.storage.store import LocalStore, Store
from systems.errors import InputError
from systems.outcomes import Evaluation
from systems.problem import BaseProblem

Tree = Callable[[], Mapping[str, Any]]


class Shelf(NamedTuple):
    """A job's work in one store."""

    store: Store
    checkpoints: Checkpoints
    evaluations: list[EvaluationFiles]  # by problem

    @classmethod
    def of(cls, store: Store, checkpoints: Checkpoints, problems: Sequence[BaseProblem]) -> "Shelf":
        files = [EvaluationFiles(store, checkpoints.job, problem, at) for at, problem in enumerate(problems)]
        return cls(store, checkpoints, files)


class Saver:
    """`ledgers` are by problem. Call `settle` when the work ends, and `close` in any case."""

    def __init__(
        self,
        store: Store,
        checkpoints: Checkpoints,
        problems: Sequence[BaseProblem],
        ledgers: Sequence[Ledger],
        notify: Callable[[str], None],
    ) -> None:
        self.folder = Shelf.of(store, checkpoints, problems)
        self.spool: Shelf | None = None
        self.failure: OSError | None = None  # why the folder lacks something, once the work is settled
        self._problems = problems
        self._ledgers = ledgers
        self._notify = notify
        self._claim = ExitStack()  # on the spool
        self._couriers: list[Courier] = []
        self._undelivered: list[deque[Evaluation]] = [deque() for _ in problems]
        self._delivered_checkpoint: str | None = None
        self._complaint: type[OSError] | None = None  # the kind of failure that the user has been told of
        self._is_settled = False

    @property
    def nearest(self) -> Shelf:
        return self.spool or self.folder

    def take_in_earlier_spools(self) -> None:
        """The evaluations that never reached the folder, because their run was killed or cut off."""
        for store in earlier_spools(self.folder.store, self._job):
            with ExitStack() as stack:
                try:
                    stack.enter_context(store.claimed())
                except InputError:  # its run is still alive
                    continue
                for files, spooled in zip(self.folder.evaluations, self._shelf_in(store).evaluations, strict=True):
                    files.complete_with(spooled.tables())
                if "summary.json" not in store.names():  # a result there is the user's to remove
                    _remove(store)

    def add(self, problem: int, evaluations: list[Evaluation]) -> None:
        if self.spool:
            self._undelivered[problem].extend(evaluations)
            self._couriers[0].call()
        try:
            self.nearest.evaluations[problem].add(evaluations)
        except OSError as error:
            if not self._open_spool(error):
                self._notify(f"Evaluations could not be saved in {self.nearest.store}: {_cause_of(error)}.")

    def checkpoint(self, make_tree: Tree) -> None:
        """Raises OSError if it could be written nowhere."""
        if not self.spool:
            try:
                self.folder.checkpoints.write(make_tree)
                if isinstance(self.folder.store, LocalStore) or not self._open_spool():
                    return
            except OSError as error:
                if not self._open_spool(error):
                    raise
        self.nearest.checkpoints.write(make_tree)
        self._couriers[1].call()

    def settle(self, keeps_evaluations: Sequence[bool]) -> None:
        """Bring the folder up to date if it can be, and join or remove each problem's evaluations."""
        self._dismiss_couriers()
        self._is_settled = True
        if self.spool:
            with suppress(OSError):  # its journal is as good
                _close_evaluations(self.spool, keeps_evaluations)
        try:
            if self.spool:
                self._deliver_evaluations()
                self._deliver_checkpoint()
            _close_evaluations(self.folder, keeps_evaluations)
        except OSError as error:
            if self.spool:
                self.failure = error
            else:
                self._notify(f"Evaluations could not be saved in {self.folder.store}: {_cause_of(error)}.")

    def forget(self) -> None:
        """Leave the folder free for another try."""
        self._dismiss_couriers()
        self._is_settled = True
        self.failure = None
        with suppress(OSError):
            self.folder.checkpoints.forget_own()
            for files in self.folder.evaluations:
                files.forget()

    def close(self) -> None:
        """The spool stays if the folder may lack anything."""
        self._dismiss_couriers()
        if self.spool and self._is_settled and not self.failure:
            _remove(self.spool.store)
        self._claim.close()

    @property
    def _job(self) -> str:
        return self.folder.checkpoints.job

    def _shelf_in(self, store: Store) -> Shelf:
        return Shelf.of(store, Checkpoints(store, self._job), self._problems)

    def _open_spool(self, error: OSError | None = None) -> bool:
        """With all evaluations so far. False if there is one already, or no place has room for one."""
        for store in () if self.spool else new_spools(self.folder.store, self._job):
            try:
                self._claim.enter_context(store.claimed())
                spool = self._shelf_in(store)
                for problem, files in enumerate(spool.evaluations):
                    files.complete_with(self._evaluations_so_far(problem))
                if error:  # so that it can be resumed, should the work be killed before the next checkpoint
                    with suppress(OSError):
                        spool.checkpoints.put(self.folder.checkpoints.latest_content())
            except (OSError, InputError):
                self._claim.close()
                _remove(store)
                continue
            self.spool = spool
            deliveries = self._deliver_evaluations, self._deliver_checkpoint
            self._couriers = [Courier(deliver, self._report, error) for deliver in deliveries]
            if error:
                self._complain(error)
                for courier in self._couriers:
                    courier.call()
            return True
        return False

    def _evaluations_so_far(self, problem: int) -> Iterator[pa.Table]:
        """The folder may not be readable, and the ledger has the variables of only those that were made here."""
        files, ledger = self.folder.evaluations[problem], self._ledgers[problem]
        with suppress(OSError, InputError):
            yield from files.saved_tables()
        made_here = (each for each in ledger if each.variables and ledger.is_dear)
        while some := list(islice(made_here, MOST_ROWS_IN_PART)):
            yield table_of_evaluations(self._problems[problem], some)
        if files.unsaved:
            yield table_of_evaluations(self._problems[problem], files.unsaved)

    def _deliver_evaluations(self) -> None:
        for files, waiting in zip(self.folder.evaluations, self._undelivered, strict=True):
            files.add([waiting.popleft() for _ in range(len(waiting))])

    def _deliver_checkpoint(self) -> None:
        spooled = self.nearest.checkpoints
        latest = spooled.latest
        if latest != self._delivered_checkpoint:
            self.folder.checkpoints.put(spooled.latest_content())
            self._delivered_checkpoint = latest

    def _dismiss_couriers(self) -> None:
        for courier in self._couriers:
            courier.dismiss()
        for courier in self._couriers:
            courier.wait()

    def _report(self) -> None:
        errors = [courier.error for courier in self._couriers if courier.error]
        if errors:
            self._complain(max(errors, key=lambda error: isinstance(error, LeaseLostError)))
        elif self._complaint:
            self._notify(f"{self.folder.store} can be written again.")

    def _complain(self, error: OSError) -> None:
        kind = LeaseLostError if isinstance(error, LeaseLostError) else OSError
        if self._complaint not in (kind, LeaseLostError):
            self._complaint = kind
            until = "" if kind is LeaseLostError else " until that place is back"
            self._notify(f"{self.trouble(error)} The work goes on, and is saved in {self.nearest.store}{until}.")

    def trouble(self, error: OSError) -> str:
        """What is wrong with the folder, as a sentence."""
        if isinstance(error, LeaseLostError):
            return f"Another run has taken over {self.folder.store}, so this one writes nothing more there."
        return f"{self.folder.store} cannot be written: {_cause_of(error)}."


def _close_evaluations(shelf: Shelf, are_kept: Sequence[bool]) -> None:
    for files, is_kept in zip(shelf.evaluations, are_kept, strict=True):
        if is_kept:
            files.close()
        else:
            files.forget()


def _cause_of(error: OSError) -> str:
    return str(error.strerror or error).rstrip(".")


def _remove(spool: Store) -> None:
    shutil.rmtree(spool.place, ignore_errors=True)
