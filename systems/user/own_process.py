"""Call a function in a process of its own, which may crash, and can be ended with all that it has started.

A thread cannot be stopped, and a signal does not reach compiled code that hangs.
"""

import os
import pickle
import queue
import random
import signal
import subprocess
import sys
import threading
import uuid
import warnings
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import IO, Any, NoReturn

import psutil

from systems.errors import InputError
from systems.user.arrival import publish_definitions, reseed_generators
from systems.user.exits import skip_c_exit_handlers
from systems.user.pickling import pickled

Function = Callable[[Any], Any]
_GRACE_SECONDS = 1.0  # in which the function may remove its temporary files
_MARK = "ISLANDS_SIMULATION"  # in the environment of every program that the function starts
_PROGRAM = f"import pickle, sys; sys.path[:] = pickle.load(sys.stdin.buffer); from {__name__} import main; main()"


class ProcessEndedError(Exception):
    pass


class UnsendableError(InputError):
    pass


class OwnProcess:
    """One process serves call after call, so its start is paid once, and is not timed.

    `predecessors` are the processes that it replaces, whose random draws it must not repeat. With `may_fork` it is a
    copy of this process where that is safe, and so sees whatever the user's program has set in its modules.
    """

    def __init__(self, function: Function, predecessors: int, may_fork: bool) -> None:
        try:
            parcel = pickled(function)  # for a copy too, in which locks and connections would not work
        except Exception as error:
            raise UnsendableError(
                f"it cannot be sent to another process: {error}. Create any open files, locks and connections inside "
                "the function that uses them."
            ) from None
        self._mark = uuid.uuid4().hex
        self._status: int | None = None
        self._answers: queue.SimpleQueue[Any] = queue.SimpleQueue()
        is_forked = may_fork and _can_fork()
        self._process, self._questions, answers = _forked(function, self._mark) if is_forked else _fresh(self._mark)
        threading.Thread(target=_relay, args=(answers, self._answers), daemon=True).start()
        try:
            if not is_forked:
                self.call(sys.path)  # alone, or the first reader would buffer what follows
            self.call((None if is_forked else parcel, predecessors))
        except ProcessEndedError as error:
            raise UnsendableError(f"it was sent to another process, but {error} as it loaded.") from None

    def call(self, argument: Any, seconds: float | None = None) -> Any:
        """After a TimeoutError, a ProcessEndedError or an interruption, the process is gone."""
        try:
            _send(self._questions, argument)
            answer = self._answers.get(timeout=seconds)
        except BaseException as error:
            self.end()
            raise (TimeoutError if isinstance(error, queue.Empty) else error) from None
        if answer is EOFError:
            self.end()
            raise ProcessEndedError(f"its process ended with status {self._status}")
        return answer

    def end(self) -> None:
        offspring = _started_by(self._process.pid, self._mark)
        with suppress(psutil.Error):
            self._process.terminate()
        _kill(offspring)
        with suppress(psutil.Error):
            self._process.wait(_GRACE_SECONDS)
        _kill_group(self._process.pid)
        _kill([self._process])
        status = self._process.wait()
        self._status = status and int(status)
        with suppress(OSError):
            self._questions.close()


def _can_fork() -> bool:
    """The libraries of macOS do not survive it, and nor does a connection to Ray."""
    ray = sys.modules.get("ray")
    return sys.platform == "linux" and not (ray and ray.is_initialized())


def _fresh(mark: str) -> tuple[psutil.Process, IO[bytes], IO[bytes]]:
    """The process, and the pipes for questions and answers."""
    command = [sys.executable, "-P", "-c", _PROGRAM]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    process = psutil.Popen(command, start_new_session=True, env=os.environ | {_MARK: mark}, **pipes)
    return process, process.stdin, process.stdout


def _forked(function: Function, mark: str) -> tuple[psutil.Process, IO[bytes], IO[bytes]]:
    questions_in, questions_out = os.pipe()
    answers_in, answers_out = os.pipe()
    generator_state = random.getstate()  # which Python would replace in the copy
    sys.stdout.flush()
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # the copy needs none of our threads
        pid = os.fork()
    if not pid:
        try:
            os.setsid()
            skip_c_exit_handlers()
            os.close(questions_out)
            os.close(answers_in)
            os.environ[_MARK] = mark
            random.setstate(generator_state)
            if hasattr(sys.stderr, "rich_proxied_file"):  # the progress bar stays with the parent
                sys.stdout = sys.stderr = sys.stderr.rich_proxied_file
            _serve(os.fdopen(questions_in, "rb"), os.fdopen(answers_out, "wb"), function)
        finally:
            os._exit(1)
    os.close(questions_in)
    os.close(answers_out)
    return psutil.Process(pid), os.fdopen(questions_out, "wb"), os.fdopen(answers_in, "rb")


def main() -> None:
    """That of a fresh process. The pipes are moved out of the way of whatever the function reads or prints."""
    questions, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    _send(answers, None)
    _serve(questions, answers, None)


def _serve(questions: IO[bytes], answers: IO[bytes], function: Function | None) -> NoReturn:
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    waiting: queue.SimpleQueue[Any] = queue.SimpleQueue()
    mark = os.environ[_MARK]
    answers_descriptor = answers.fileno()

    def listen() -> None:
        """The pipe closes when the caller ends, however that happens."""
        _relay(questions, waiting)
        _kill(_started_by(os.getpid(), mark))
        _kill_group(os.getpid())
        os._exit(1)

    def leave_to_parent() -> None:
        """A copy that the function makes must not hold the pipe open after a crash."""
        os.dup2(os.open(os.devnull, os.O_WRONLY), answers_descriptor, inheritable=False)
        signal.signal(signal.SIGTERM, signal.SIG_DFL)

    if hasattr(os, "register_at_fork"):
        os.register_at_fork(after_in_child=leave_to_parent)
    threading.Thread(target=listen, daemon=True).start()
    with suppress(KeyboardInterrupt):
        parcel, predecessors = waiting.get()
        if function is None:
            function = pickle.loads(parcel)
            publish_definitions()
        reseed_generators(predecessors)
        _send(answers, None)
        while (argument := waiting.get()) is not EOFError:
            answer = function(argument)
            sys.stdout.flush()
            _send(answers, answer)
    os._exit(1)


def _send(pipe: IO[bytes], message: Any) -> None:
    with suppress(OSError):  # the reader finds out that the other side has gone
        pickle.dump(message, pipe)
        pipe.flush()


def _relay(pipe: IO[bytes], messages: "queue.SimpleQueue[Any]") -> None:
    with suppress(EOFError, OSError, pickle.UnpicklingError), pipe:
        while True:
            messages.put(pickle.load(pipe))
    messages.put(EOFError)


def _started_by(pid: int, mark: str) -> list[psutil.Process]:
    """A daemon has left its parent and its group, but still has the mark."""
    everyone = psutil.process_iter(["environ"])
    found = [each for each in everyone if each.pid != pid and (each.info["environ"] or {}).get(_MARK) == mark]
    with suppress(psutil.Error):
        found += psutil.Process(pid).children(recursive=True)
    return found


def _kill(processes: Iterable[psutil.Process]) -> None:
    for process in processes:
        with suppress(psutil.Error):
            process.kill()


def _kill_group(leader: int) -> None:
    """It holds those whose parents have gone."""
    with suppress(OSError, AttributeError):  # Windows has no groups
        os.killpg(leader, signal.SIGKILL)
