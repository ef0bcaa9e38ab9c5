"""A search whose evaluations are made by the caller: `islands.Search`."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from islands.errors import NothingFeasibleError
from islands.jobs.resume import naming_folder, resumed_run
from islands.jobs.run import Run
from islands.jobs.trials import Trials
from islands.report.page import save_with_page
from islands.result import Result, as_result
from islands.results.folder import destination, forget_result
from islands.storage.checkpoints import Checkpoints
from islands.storage.evaluations import EvaluationFiles
from islands.storage.places import Place, open_store
from islands.study.setup import read_run
from systems.catalogue import System
from systems.errors import InputError


@dataclass(frozen=True)
class Trial:
    """One design to evaluate.

    `id` is a short text, which stays the same after a save and a load. `design` is what `evaluate` would get for one
    design: a dict for named variables, and otherwise an array.
    """

    id: str
    design: Any


class Search:
    """A run in which you make the evaluations, such as lab tests or batch jobs.

    It takes the settings of `islands.run`, and finds the same front, in whatever order it is told the answers.

    >>> import islands
    >>> problem = islands.Problem(None, variables={"x": islands.Real(0, 1)}, objectives=["cost", "loss"])
    >>> search = islands.Search(problem, evaluations=20, seed=1)
    >>> while not search.is_over:
    ...     for trial in search.ask():
    ...         search.tell(trial.id, [trial.design["x"], 1 - trial.design["x"]])
    >>> search.result().summary["evaluations"]
    20
    """

    def __init__(self, system: System, **settings: Any) -> None:
        self._trials = Trials(Run(read_run(system, **settings)), as_result)
        self._job: str | None = None  # by which its files are known, once it has been saved

    @classmethod
    def load(cls, folder: Place, *, system: System | None = None, **settings: Any) -> "Search":
        """Go on with a search that was saved. Its open trials are asked again, and can also be told at once.

        Pass `system` again if it was a Python object. The settings may change as for `islands.resume`.
        """
        store = open_store(folder)
        checkpoints = Checkpoints(store)
        if not checkpoints.exist:
            raise InputError(f"{store}: no search was saved there.")
        notices: list[str] = []
        with store.claimed():
            tree = checkpoints.read_latest(notices.append)
            with naming_folder(store):
                if tree["command"] != Run.command:
                    raise InputError("it holds a comparison. `islands.resume` goes on with that.")
                if system is None and tree["source"]["system"] is None:
                    raise InputError("its problem was a Python object. Pass it again: load(folder, system=problem).")
                run = resumed_run(tree, system, settings, has_evaluations=True)
            told = list(EvaluationFiles(store, checkpoints.job, run.setup.problem).tables())
        for notice in notices:
            run.notify(notice)
        search = cls.__new__(cls)
        search._trials = Trials(run, as_result, told)
        search._job = checkpoints.job
        return search

    @property
    def is_over(self) -> bool:
        """Whether the search has ended, so that `result` is final."""
        return self._trials.is_over

    @property
    def open_trials(self) -> list[Trial]:
        """Those that the search waits for, whether `ask` has given them or not."""
        return self._with_designs(self._trials.open_ids)

    def ask(self) -> list[Trial]:
        """Every design that may be evaluated now. Each is given once; the list is empty while all are with you."""
        return self._with_designs(self._trials.ask())

    def tell(self, trial_id: str, values: Any) -> None:
        """Give a trial what `evaluate` would return for its design: the objectives in order, or a dict.

        None, NaN or an exception says that it failed. If the values do not fit, an InputError says why, and the trial
        stays open.
        """
        self._trials.tell(trial_id, values)

    def result(self) -> Result:
        """The front of all finished epochs. Raises NothingFeasibleError if there is none yet."""
        return as_result(self._trials.result())

    def save(self, folder: Place, *, overwrite: bool = False) -> None:
        """Write all that has been told and, once the search is over, its result. It may be saved there again."""
        store = open_store(folder)
        is_saved_there = self._job is not None and self._job == Checkpoints(store).latest_job
        run = self._trials.run
        with destination(folder, overwrite or is_saved_there):
            checkpoints = Checkpoints(store, self._job)
            self._job = checkpoints.job
            EvaluationFiles(store, self._job, run.setup.problem).complete_with(self._trials.tables())
            checkpoints.write(run.checkpoint)
            checkpoints.forget_others()
            forget_result(store)
            if self.is_over:
                with suppress(NothingFeasibleError):
                    save_with_page(store, self._trials.result())

    def _with_designs(self, ids: list[str]) -> list[Trial]:
        return [Trial(trial_id, self._trials.design(trial_id)) for trial_id in ids]
