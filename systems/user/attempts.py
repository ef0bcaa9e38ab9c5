"""What becomes of a design whose simulation raises, hangs or crashes."""

import logging
import math
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from systems.arrays import Matrix, Vector
from systems.errors import InputError, unknown_name
from systems.outcomes import CRASH, TIMEOUT, Outcomes, RowOutcome

if TYPE_CHECKING:
    from systems.user.own_process import OwnProcess

Simulation = Callable[[Matrix], Any]  # a batch gives Outcomes, and a single row a RowOutcome
_RESTART_SECONDS = 10.0
_is_crash_suspected = ContextVar("is_crash_suspected", default=False)


@contextmanager
def suspecting_crashes(is_suspected: bool) -> Iterator[None]:
    """Within, all simulations run in a process of their own, so that a design which crashes can be named."""
    token = _is_crash_suspected.set(is_suspected)
    try:
        yield
    finally:
        _is_crash_suspected.reset(token)


class SimulationError(Exception):
    """Its message is the traceback of the user's function."""


class Mishap(NamedTuple):
    cause: str
    detail: str


@dataclass
class Attempts:
    on_error: Literal["raise", "skip"]
    retries: int
    timeout: float | None
    _process: "OwnProcess | None" = field(default=None, init=False)
    _lost_processes: int = field(default=0, init=False)
    _can_be_sent: bool = field(default=True, init=False)

    def __post_init__(self) -> None:
        if self.on_error not in ("raise", "skip"):
            raise InputError(unknown_name("on_error", str(self.on_error), ["raise", "skip"]))
        if type(self.retries) is not int or self.retries < 0:
            raise InputError(f"retries cannot be {self.retries!r}: it should be a whole number from 0 up.")
        if self.timeout is not None and not (isinstance(self.timeout, int | float) and 0 < self.timeout < 1e9):
            raise InputError(f"timeout cannot be {self.timeout!r}: it should be a number of seconds above 0.")

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_process": None}

    @property
    def most_seconds(self) -> float:
        return (self.retries + 1) * (math.ceil(self.timeout) + _RESTART_SECONDS) if self.timeout else 0.0

    def batch_outcomes(self, simulate: Simulation, variables: Matrix) -> Outcomes | None:
        """None if it failed. Only single rows can then tell which design is at fault."""
        if self._is_isolated:
            answer = self._attempt(simulate, variables)
            return None if isinstance(answer, Mishap) else answer
        try:
            return simulate(variables)
        except (Exception, SystemExit) as error:
            goes_on = self.on_error == "skip" or self.retries or isinstance(error, SystemExit)
            if isinstance(error, InputError) or not goes_on:
                raise
            return None

    def outcome(self, simulate: Simulation, row: Vector, describe: Callable[[Vector], str]) -> RowOutcome | str:
        """Or the text of its failure."""
        retries = self.retries
        while True:
            answer = self._attempt(simulate, row)
            if not isinstance(answer, Mishap) or not retries:
                break
            retries -= 1
        if isinstance(answer, RowOutcome):
            return answer
        detail = f"{answer.detail.rstrip()}\nThe design was {describe(row)}"
        if self.on_error == "raise" and answer.cause != TIMEOUT:
            raise SimulationError(
                f'{detail}\nWith on_error="skip", such a design counts as failed, and the run goes on.'
            )
        return f"{answer.cause}\n{detail}"

    def release(self) -> None:
        if self._process:
            self._process.end()
        self._process = None
        self._lost_processes = 0

    @property
    def _is_isolated(self) -> bool:
        return self._can_be_sent and (self.on_error == "skip" or bool(self.timeout) or _is_crash_suspected.get())

    def _attempt(self, simulate: Simulation, variables: Matrix) -> Any:
        """What `simulate` returns, or a Mishap."""
        if self._is_isolated and not self._process:
            self._start_process(simulate)
        answer = self._in_own_process(self._process, variables) if self._process else _caught(simulate, variables)
        if isinstance(answer, InputError):
            raise answer
        return answer

    def _start_process(self, simulate: Simulation) -> None:
        from systems.user.own_process import OwnProcess, UnsendableError

        try:
            self._process = OwnProcess(partial(_caught, simulate), self._lost_processes, may_fork=not self.timeout)
        except UnsendableError as error:
            if self.timeout:
                raise InputError(f"with a timeout it needs a process of its own, but {error}") from None
            self._can_be_sent = False
            logging.getLogger("islands").warning(f"A crash of the simulator would end the run, because {error}")

    def _in_own_process(self, process: "OwnProcess", variables: Matrix) -> Any:
        from systems.user.own_process import ProcessEndedError

        self._process = None  # unless the call ends well
        try:
            answer = process.call(variables, self.timeout)
        except (TimeoutError, ProcessEndedError) as error:
            self._lost_processes += 1
            if isinstance(error, TimeoutError):
                return Mishap(TIMEOUT, f"The simulation was ended after {self.timeout:g} s.")
            return Mishap(CRASH, f"The simulation crashed: {error}.")
        self._process = process
        return answer


def _caught(simulate: Simulation, variables: Matrix) -> Any:
    """A wrong key or shape is a mistake in the problem, and is never skipped."""
    try:
        return simulate(variables)
    except InputError as error:
        return error
    except (Exception, SystemExit) as error:
        return Mishap(type(error).__name__, users_traceback(error))


def users_traceback(error: BaseException) -> str:
    """From the first frame that is not ours."""
    frames = error.__traceback__
    while frames and str(frames.tb_frame.f_globals.get("__name__")).startswith(("systems.", "islands.")):
        frames = frames.tb_next
    return "".join(traceback.format_exception(type(error), error, frames or error.__traceback__))
