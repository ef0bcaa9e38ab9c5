"""The claim on a folder whose store has no locks. Its holder renews it, so it runs out if the holder is killed."""

import threading
import time
import uuid
from contextlib import suppress

from islands.storage.store import Store

_NAME = ".lease"
_SETTLING_SECONDS = 0.5  # of two that write the lease together, the later wins


class LeaseLostError(OSError):
    pass


class Lease:
    """A holder that was suspended or cut off may find it taken, so it asks before each change to the folder."""

    def __init__(self, store: Store, seconds: float) -> None:
        self._store = store
        self._seconds = seconds
        self._holder = uuid.uuid4().hex
        self._is_lost = False
        self._lock = threading.Lock()  # on some stores the file is missing while it is replaced
        self._is_released = threading.Event()
        self._renewer = threading.Thread(target=self._keep_renewing, daemon=True)

    def acquire(self) -> bool:
        """False if another holds it."""
        if self._read()[1] > time.time():
            return False
        self._write(may_be_contested=True)
        if self._read()[0] != self._holder:
            return False
        self._renewer.start()
        return True

    def confirm(self, renews: bool = False) -> None:
        """Raises LeaseLostError, from then on, if another has held it meanwhile."""
        with self._lock:
            if not self._is_lost:
                holder, ends = self._read()
                has_run_out = ends <= time.time()
                if holder == self._holder and (renews or has_run_out):
                    self._write(may_be_contested=has_run_out)
                    holder = self._read()[0]
                self._is_lost = holder != self._holder
        if self._is_lost:
            raise LeaseLostError("another run has taken the folder over")

    def release(self) -> None:
        self._is_released.set()
        self._renewer.join()
        with suppress(OSError):
            self.confirm()
            self._store.remove(_NAME)

    def _keep_renewing(self) -> None:
        while not self._is_released.wait(self._seconds / 4):
            with suppress(OSError):
                self.confirm(renews=True)

    def _read(self) -> tuple[str, float]:
        """The holder, and when its lease ends."""
        with suppress(FileNotFoundError, ValueError):
            holder, ends = self._store.read(_NAME).decode().split()
            return holder, float(ends)
        return "", 0.0

    def _write(self, may_be_contested: bool) -> None:
        self._store.write({_NAME: lambda file: file.write(f"{self._holder} {time.time() + self._seconds}".encode())})
        if may_be_contested:
            time.sleep(_SETTLING_SECONDS)
