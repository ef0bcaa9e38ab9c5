"""Keep track of the figures and tables that `islands report` wrote, so that they do not outlive their result."""

import hashlib
import json
import re
from collections.abc import Collection
from contextlib import suppress

from islands.storage.store import Store

_RECORD = ".paper-files.json"  # name -> SHA-256
_NAME = re.compile(r"(figures|tables)/[^/\\]+")


def remove_paper_files(store: Store, but: Collection[str] = ()) -> None:
    """Remove the recorded figures and tables, `but` for some. Files that the user has changed or added stay."""
    if _RECORD not in store.names():
        return
    with suppress(ValueError, AttributeError):  # a damaged record removes nothing
        for name, digest in json.loads(store.read(_RECORD)).items():
            with suppress(OSError):
                if name not in but and _NAME.fullmatch(name) and _digest(store, name) == digest:
                    store.remove(name)
    store.remove(_RECORD)


def record_paper_files(store: Store, names: Collection[str]) -> None:
    """Note the files that were just written, and remove earlier ones that they do not replace."""
    remove_paper_files(store, but=names)
    record = json.dumps({name: _digest(store, name) for name in names if _NAME.fullmatch(name)})
    store.write({_RECORD: lambda file: file.write(record.encode())})


def _digest(store: Store, name: str) -> str:
    return hashlib.sha256(store.read(name)).hexdigest()
