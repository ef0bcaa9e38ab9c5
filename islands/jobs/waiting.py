"""Signs of life during a phase that has no progress to count."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta

MOST_SILENT_SECONDS = 4.0
SHARE_OF_TIME_BETWEEN_LINES = 0.05  # so that a week's run does not fill its log


@contextmanager
def ticking(tick: Callable[[], None]) -> Iterator[None]:
    """Within, another thread calls `tick` twice a second."""
    is_over = threading.Event()

    def keep_ticking() -> None:
        while not is_over.wait(0.5):
            tick()

    thread = threading.Thread(target=keep_ticking, daemon=True)
    thread.start()
    try:
        yield
    finally:
        is_over.set()
        thread.join()


@contextmanager
def announced_if_long(doing: str, is_wanted: bool = True) -> Iterator[None]:
    """Says now and then on standard error what is still going on."""
    started = spoken = time.monotonic()

    def tick() -> None:
        nonlocal spoken
        now = time.monotonic()
        if is_wanted and is_too_silent(now - spoken, now - started):
            print(f"Still {doing}, after {duration_in_words(now - started)}", file=sys.stderr, flush=True)
            spoken = now

    with ticking(tick):
        yield


def is_too_silent(silent_seconds: float, all_seconds: float) -> bool:
    return silent_seconds > max(MOST_SILENT_SECONDS, SHARE_OF_TIME_BETWEEN_LINES * all_seconds)


def duration_in_words(seconds: float) -> str:
    return str(timedelta(seconds=round(min(seconds, 1e9))))
