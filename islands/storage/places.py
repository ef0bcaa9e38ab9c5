"""From a path or a URI to the store there."""

import re
from pathlib import Path

from pyarrow import fs

from islands.storage.remote import RemoteStore, filesystem_at
from islands.storage.store import LocalStore, Store

Place = str | Path


def is_uri(place: Place) -> bool:
    return isinstance(place, str) and re.match(r"[A-Za-z][\w+.-]+://", place) is not None


def open_store(place: Place) -> Store:
    if not is_uri(place):
        return LocalStore(Path(place).expanduser())
    filesystem, path = filesystem_at(str(place))
    if isinstance(filesystem, fs.LocalFileSystem):
        return LocalStore(Path(path))
    store = RemoteStore(str(place), filesystem, path)
    store.refuse_missing_bucket()
    return store
