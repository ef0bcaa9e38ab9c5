"""Let Ctrl-C through a long call into compiled code. Python acts on a signal only between its own instructions."""

import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import TypeVar

Value = TypeVar("Value")
_THREAD_NAME = "islands-compiled-call"


def interruptible(call: Callable[[], Value], pulse: Callable[[], None] | None = None) -> Value:
    """Wait here while another thread makes the call. After an interruption, that thread runs on unheeded.

    `pulse` is called now and then meanwhile.
    """
    if pulse is None and threading.current_thread() is not threading.main_thread():
        return call()
    outcome: Future[Value] = Future()

    def work() -> None:
        try:
            outcome.set_result(call())
        except BaseException as error:
            outcome.set_exception(error)

    threading.Thread(target=work, name=_THREAD_NAME, daemon=True).start()
    while not outcome.done():
        wait([outcome], timeout=0.2)  # on Windows, a wait without end cannot be interrupted
        if pulse:
            pulse()
    return outcome.result()


def is_any_call_abandoned() -> bool:
    return any(thread.name == _THREAD_NAME for thread in threading.enumerate())
