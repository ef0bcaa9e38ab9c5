"""What becomes of a design whose simulation raises, hangs or crashes."""

import math
import traceback
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from systems.arrays import Vector
from systems.errors import InputError, unknown_name
from systems.outcomes import CRASH, TIMEOUT, RowOutcome

if TYPE_CHECKING:
    from systems.user.timed_process import TimedProcess

Simulation = Callable[[Vector], RowOutcome]
_RESTART_SECONDS = 10.0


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
    _process: "TimedProcess | None" = field(default=None, init=False)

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
    def are_guarded(self) -> bool:
        return self.on_error == "skip" or bool(self.retries or self.timeout)

    @property
    def most_seconds(self) -> float:
        return (self.retries + 1) * (math.ceil(self.timeout) + _RESTART_SECONDS) if self.timeout else 0.0

    def outcome(self, simulate: Simulation, row: Vector, describe: Callable[[Vector], str]) -> RowOutcome | str:
        """Or the text of its failure."""
        retries = self.retries
        while True:
            answer = self._timed(simulate, row) if self.timeout else _caught(simulate, row)
            if not isinstance(answer, Mishap) or not retries:
                break
            retries -= 1
        if isinstance(answer, InputError):
            raise answer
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

    def _timed(self, simulate: Simulation, row: Vector) -> RowOutcome | Mishap | InputError:
        from systems.user.timed_process import ProcessEndedError, TimedProcess

        process = self._process or TimedProcess(partial(_caught, simulate))
        self._process = None  # unless the call ends well
        try:
            answer = process.call(row, self.timeout)
        except TimeoutError:
            return Mishap(TIMEOUT, f"The simulation was ended after {self.timeout:g} s.")
        except ProcessEndedError as error:
            return Mishap(CRASH, f"The simulation crashed: {error}.")
        self._process = process
        return answer


def _caught(simulate: Simulation, row: Vector) -> RowOutcome | Mishap | InputError:
    """A wrong key or shape is a mistake in the problem, and is never skipped."""
    try:
        return simulate(row)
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
