"""Ctrl-C and SIGTERM as KeyboardInterrupt, held back while something is half done."""

import os
import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager


class _Signals(threading.local):
    received = False
    held_back = False
    shields = 0


_signals = _Signals()


def _handle(*_: object) -> None:
    _signals.received = True
    if _signals.shields:
        _signals.held_back = True
    else:
        raise KeyboardInterrupt


def _restore_defaults() -> None:
    """In the workers of a simulator's own pool, which SIGTERM ends."""
    for number, default in ((signal.SIGINT, signal.default_int_handler), (signal.SIGTERM, signal.SIG_DFL)):
        if signal.getsignal(number) is _handle:
            signal.signal(number, default)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_restore_defaults)


@contextmanager
def stop_signals() -> Iterator[None]:
    """Within, either signal interrupts."""
    with ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM):
                stack.callback(signal.signal, number, signal.signal(number, _handle) or signal.SIG_DFL)
        _signals.received = False
        yield


def take_signals_back() -> None:
    """Starting Ray replaces the handlers without Python's knowledge."""
    if threading.current_thread() is threading.main_thread():
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, signal.getsignal(number) or signal.SIG_DFL)


def was_interrupted() -> bool:
    """Compiled code may turn the KeyboardInterrupt into an error of another kind."""
    return _signals.received


@contextmanager
def uninterrupted() -> Iterator[None]:
    _signals.shields += 1
    try:
        yield
    finally:
        _signals.shields -= 1
        is_due = _signals.held_back and not _signals.shields
        _signals.held_back &= not is_due
    if is_due:
        raise KeyboardInterrupt
