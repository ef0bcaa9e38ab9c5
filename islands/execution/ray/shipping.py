"""Carry the folders of a user's code, with their data, to nodes that share no disk with the driver."""

import hashlib
import io
import os
import tempfile
import zipfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path

MOST_BYTES = 100_000_000
_MOST_FILES = 10_000
_MARKS_OF_OTHER_FOLDERS = ("pyvenv.cfg", "conda-meta", "front.parquet", "checkpoints")


def zipped(folder: Path, notify: Callable[[str], None]) -> bytes:
    files = []
    size = 0
    for path in _files_in(folder):
        files.append(path)
        size += path.stat().st_size
        if size > MOST_BYTES or len(files) > _MOST_FILES:
            notify(
                f"{folder} holds over {MOST_BYTES // 10**6} MB or {_MOST_FILES:,} files, so only the Python files at "
                "its top go to other nodes. Give the problem a folder of its own, or read its data when it is loaded."
            )
            files = [path for path in folder.glob("*.py") if path.is_file()]
            break
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", strict_timestamps=False) as archive:
        for path in files:
            archive.write(path, path.relative_to(folder))
    return content.getvalue()


def unzipped(content: bytes, parent: Path) -> Path:
    """The folder, unpacked once on each node."""
    folder = parent / f"islands-{hashlib.sha256(content).hexdigest()[:16]}"
    if not folder.exists():
        with tempfile.TemporaryDirectory(dir=parent) as scratch, zipfile.ZipFile(io.BytesIO(content)) as archive:
            draft = Path(scratch, "draft")
            draft.mkdir()
            for member in archive.infolist():
                Path(archive.extract(member, draft)).chmod(member.external_attr >> 16 & 0o777)  # programs stay so
            with suppress(OSError):  # another actor came first
                draft.rename(folder)
    return folder


def _files_in(folder: Path) -> Iterator[Path]:
    """Less hidden files, environments and results."""
    for parent, children, names in os.walk(folder):
        children[:] = [
            child
            for child in sorted(children)
            if not child.startswith((".", "__pycache__"))
            and not any(os.path.lexists(Path(parent, child, mark)) for mark in _MARKS_OF_OTHER_FOLDERS)
        ]
        paths = (Path(parent, name) for name in sorted(names) if not name.startswith("."))
        yield from (path for path in paths if os.access(path, os.R_OK) and path.is_file())
