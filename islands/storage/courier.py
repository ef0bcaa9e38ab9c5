"""A thread that carries saved work to a place which may be slow, or down."""

import threading
from collections.abc import Callable

_PAUSE_SECONDS = 0.5  # after each trip, so that many small changes travel together


class Courier:
    """`deliver` carries all that is waiting, or raises OSError. `report` is called after each trip.

    `error` is that of the latest trip, or else what is known to be wrong before the first.
    """

    def __init__(self, deliver: Callable[[], None], report: Callable[[], None], error: OSError | None) -> None:
        self._deliver = deliver
        self._report = report
        self._is_called = threading.Event()
        self._is_dismissed = threading.Event()
        self.error = error
        self._thread = threading.Thread(target=self._work, daemon=True)
        self._thread.start()

    def call(self) -> None:
        self._is_called.set()

    def dismiss(self) -> None:
        """Let the thread end after the trip that it is on. It is for `wait` to follow."""
        self._is_dismissed.set()
        self._is_called.set()

    def wait(self) -> None:
        self._thread.join()

    def _work(self) -> None:
        while self._is_called.wait() and not self._is_dismissed.is_set():
            self._is_called.clear()
            try:
                self._deliver()
                self.error = None
            except OSError as error:
                self.error = error
                self.call()
            self._report()
            if self._is_dismissed.wait(_PAUSE_SECONDS):
                return
