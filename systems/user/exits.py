"""Keep a user's function from ending this process with status 0, as if the work had succeeded."""

import atexit
import ctypes
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import NoReturn

_EXIT_MESSAGE = (
    "Error: the simulator ended the whole process. If the run had --out, `islands resume` names the design. With "
    'on_error="skip", such a design counts as failed, and the run goes on.'
)
_real_exit = os._exit


@contextmanager
def guarding_exits() -> Iterator[None]:
    """Within, `os._exit(0)` raises SystemExit, and C's `exit`, which Fortran's STOP calls, gives status 1."""
    caller = os.getpid(), threading.get_ident()

    def exit_unless_as_success(status: int) -> NoReturn:
        if status == 0 and (os.getpid(), threading.get_ident()) == caller:
            raise SystemExit("os._exit(0) would have ended the whole run")
        _real_exit(status)

    with ExitStack() as stack:
        os._exit = exit_unless_as_success
        stack.callback(setattr, os, "_exit", _real_exit)
        if sys.platform != "win32":
            stack.enter_context(_failing_c_exit())
        yield


def skip_c_exit_handlers() -> None:
    """For a fork, in which those of the parent's libraries could hang, or undo what the parent still needs."""
    library = ctypes.CDLL(None)
    with suppress(AttributeError):  # only glibc has it
        library.on_exit(library["_exit"], None)


@contextmanager
def _failing_c_exit() -> Iterator[None]:
    library = ctypes.CDLL(None)
    guarded_pid: int | None = os.getpid()

    def on_exit(_: object) -> None:
        if os.getpid() == guarded_pid:
            print(_EXIT_MESSAGE, file=sys.stderr, flush=True)
            _real_exit(1)

    handler = ctypes.CFUNCTYPE(None, ctypes.c_void_p)(on_exit)

    def stand_down() -> None:
        """C cannot forget a handler, but can be made to call it now."""
        nonlocal guarded_pid
        guarded_pid = None
        library["__cxa_finalize"](handler)

    library["__cxa_atexit"](handler, None, handler)  # the last names it for finalize
    atexit.register(stand_down)  # a run in a daemon thread never leaves this block
    try:
        yield
    finally:
        atexit.unregister(stand_down)
        stand_down()
