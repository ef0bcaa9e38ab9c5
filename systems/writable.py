"""Try whether a folder takes files."""

import uuid
from pathlib import Path


def make_writable_folder(folder: Path) -> None:
    """Make the folder, and raise OSError at once if it takes no files.

    On Windows, tempfile would retry an unwritable folder for hours (CPython 66305).
    """
    folder.mkdir(parents=True, exist_ok=True)
    probe = folder / f".probe.{uuid.uuid4().hex}.tmp"
    probe.touch(exist_ok=False)
    probe.unlink(missing_ok=True)
