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
    """One design that a `Search` asks you to evaluate.

    Attributes:
        id: A short text by which you `tell` the search its values. It stays the same after a save and a load.
        design: The values of the variables: a dict if the problem names them, and otherwise an array.
    """

    id: str
    design: Any


class Search:
    """A run in which you make the evaluations yourself, such as lab tests or batch jobs.

    You `ask` for trials, evaluate them, and `tell` the search their values. It finds the same front as `run`, in
    whatever order you answer.

    Args:
        system: Anything that `run` takes. Usually it is a `Problem` that has None in place of its function.
        settings: The settings of `run`, such as `evaluations`. `parallel=N` suits a lab that makes N tests at once.

    Raises:
        InputError: The system or a setting is wrong.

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
        """Go on with a search that `save` wrote.

        Args:
            folder: The folder or the URI in which it was saved.
            system: The problem again, if it was a Python object.
            settings: Those that `resume` may change, such as a larger `evaluations`.

        Returns:
            A `Search`. It asks for its open trials again, under the same ids. You may also `tell` them without asking.

        Raises:
            InputError: No search was saved there, or its problem is missing or has changed.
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
        """All the trials whose values the search is waiting for, whether or not `ask` has given them to you."""
        return self._with_designs(self._trials.open_ids)

    def ask(self) -> list[Trial]:
        """Get the designs that may be evaluated now.

        Returns:
            A list of `Trial` objects. Each is given only once, so the list is empty while the search waits for the
            trials that you already have.
        """
        return self._with_designs(self._trials.ask())

    def tell(self, trial_id: str, values: Any) -> None:
        """Give the search the values of one trial. Trials may be told in any order.

        Args:
            trial_id: The `id` of the trial.
            values: The objectives in order, or a dict, as the function of a `Problem` would return them for one design.
                None, NaN or an exception says that the evaluation failed.

        Raises:
            InputError: The id is unknown, or the values do not fit the problem. The trial then stays open.
        """
        self._trials.tell(trial_id, values)

    def result(self) -> Result:
        """Get the front so far. It covers the finished epochs, and is final once the search `is_over`.

        Returns:
            A `Result`.

        Raises:
            NothingFeasibleError: No finished epoch has a feasible design yet.
        """
        return as_result(self._trials.result())

    def save(self, folder: Place, *, overwrite: bool = False) -> None:
        """Write all that the search has been told, so that `Search.load` can go on from there.

        Once the search is over, its result is written too. A search may be saved in its own folder again and again.

        Args:
            folder: A folder or a URI.
            overwrite: Whether to replace another search or result that is already there.

        Raises:
            InputError: The folder holds other work, and `overwrite` is not set.
        """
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
