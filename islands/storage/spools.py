"""Spools: folders on this machine that hold a job's work while its own folder cannot, or has not caught up."""

import hashlib
import os
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from islands.storage.store import LocalStore, Store


def new_spools(store: Store, job: str) -> Iterator[LocalStore]:
    """An empty one in each place that allows it, the most lasting first."""
    for root in _roots():
        with suppress(OSError):
            root.mkdir(parents=True, exist_ok=True)
            yield LocalStore(Path(tempfile.mkdtemp(prefix=_prefix(store, job), dir=root)))


def earlier_spools(store: Store, job: str) -> list[LocalStore]:
    """Those of this user for this job in this store, the oldest first."""
    folders = []
    for folder in (each for root in _roots() for each in root.glob(f"{_prefix(store, job)}*")):
        with suppress(OSError):
            status = folder.lstat()
            if not hasattr(os, "getuid") or status.st_uid == os.getuid():
                folders.append((status.st_mtime, folder))
    return [LocalStore(folder) for _, folder in sorted(folders)]


def _roots() -> list[Path]:
    roots = []
    with suppress(RuntimeError):  # the user has no home
        roots.append(Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local/state", "pareto-islands"))
    with suppress(OSError):  # no temporary folder has room
        roots.append(Path(tempfile.gettempdir()))
    return roots


def _prefix(store: Store, job: str) -> str:
    place = str(store.folder.resolve()) if isinstance(store, LocalStore) else store.place.partition("?")[0].rstrip("/")
    return f"islands-{job}-{hashlib.sha256(os.fsencode(place)).hexdigest()[:8]}-"
