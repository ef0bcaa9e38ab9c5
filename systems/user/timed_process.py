"""Call a function in a process of its own, which can be ended with all that it has started.

A thread cannot be stopped, and a signal does not reach compiled code that hangs.
"""

import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import IO, Any

import cloudpickle
import psutil

from systems.errors import InputError

_GRACE_SECONDS = 1.0  # in which the function may remove its temporary files
_PROGRAM = f"import pickle, sys; sys.path[:] = pickle.load(sys.stdin.buffer); from {__name__} import serve; serve()"


class ProcessEndedError(Exception):
    pass


class TimedProcess:
    """One process serves call after call, so its start is paid once, and is not timed."""

    def __init__(self, function: Callable[[Any], Any]) -> None:
        try:
            parcel = cloudpickle.dumps(function)
        except Exception as error:
            raise InputError(
                f"with a timeout it runs in another process, but it cannot be sent there: {error}. Open files, locks "
                "and connections inside the function that uses them."
            ) from None
        pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        self._process = subprocess.Popen([sys.executable, "-P", "-c", _PROGRAM], start_new_session=True, **pipes)
        self._answers: queue.SimpleQueue[Any] = queue.SimpleQueue()
        threading.Thread(target=_relay, args=(self._process.stdout, self._answers), daemon=True).start()
        try:
            self.call(sys.path, None)  # alone, or the first reader would buffer what follows
            self.call(parcel, None)
        except ProcessEndedError as error:
            raise InputError(f"with a timeout it runs in another process, but {error} as it loaded.") from None

    def call(self, argument: Any, seconds: float | None) -> Any:
        """After a TimeoutError, a ProcessEndedError or an interruption, the process is gone."""
        try:
            _send(self._process.stdin, argument)
            answer = self._answers.get(timeout=seconds)
        except BaseException as error:
            self.end()
            raise (TimeoutError if isinstance(error, queue.Empty) else error) from None
        if answer is EOFError:
            self.end()
            raise ProcessEndedError(f"its process ended with status {self._process.returncode}")
        return answer

    def end(self) -> None:
        descendants = _descendants(self._process.pid)
        self._process.terminate()
        _kill(descendants)
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(_GRACE_SECONDS)
        _kill_group(self._process.pid)
        self._process.kill()
        self._process.wait()
        with suppress(OSError):
            self._process.stdin and self._process.stdin.close()


def serve() -> None:
    """The other side. The pipes are moved out of the way of whatever the function reads or prints."""
    questions, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    waiting: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def listen() -> None:
        """The pipe closes when the caller ends, however that happens."""
        _relay(questions, waiting)
        _kill(_descendants(os.getpid()))
        _kill_group(os.getpid())
        os._exit(1)

    threading.Thread(target=listen, daemon=True).start()
    with suppress(KeyboardInterrupt):
        _send(answers, None)
        function = pickle.loads(waiting.get())
        _send(answers, None)
        while (argument := waiting.get()) is not EOFError:
            answer = function(argument)
            sys.stdout.flush()
            _send(answers, answer)
    os._exit(1)


def _send(pipe: IO[bytes] | None, message: Any) -> None:
    with suppress(OSError):  # the reader finds out that the other side has gone
        if pipe:
            pickle.dump(message, pipe)
            pipe.flush()


def _relay(pipe: IO[bytes], messages: "queue.SimpleQueue[Any]") -> None:
    with suppress(EOFError, OSError, pickle.UnpicklingError), pipe:
        while True:
            messages.put(pickle.load(pipe))
    messages.put(EOFError)


def _descendants(process: int) -> list[psutil.Process]:
    with suppress(psutil.Error):
        return psutil.Process(process).children(recursive=True)
    return []


def _kill(processes: list[psutil.Process]) -> None:
    for process in processes:
        with suppress(psutil.Error):
            process.kill()


def _kill_group(leader: int) -> None:
    """It holds those whose parents have gone."""
    with suppress(OSError, AttributeError):  # Windows has no groups
        os.killpg(leader, signal.SIGKILL)
