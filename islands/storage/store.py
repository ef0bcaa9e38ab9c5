"""A folder on this machine, or at a URI that PyArrow knows. Files in it are replaced whole or not at all."""

import os
import re
import tempfile
import uuid
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

import filelock

from systems.errors import InputError

Writer = Callable[[BinaryIO], object]


class Store(ABC):
    """Names are relative, with / between their parts."""

    place: str

    def __str__(self) -> str:
        return self.place

    @abstractmethod
    def names(self, folder: str = "") -> list[str]:
        """What a folder holds; nothing if it is missing."""

    @abstractmethod
    def read(self, name: str) -> bytes: ...

    @abstractmethod
    def remove(self, name: str) -> None:
        """Remove a file if it is there."""

    @abstractmethod
    def claimed(self) -> AbstractContextManager[None]:
        """Keep others from writing here. A folder that is taken or cannot be written is an InputError."""

    def write(self, writers: Mapping[str, Writer]) -> None:
        """Write every file in full before any takes its name, so that a full disk spoils nothing."""
        drafts = {name: re.sub(r"([^/]*)$", rf".\1.{uuid.uuid4().hex}.tmp", name, count=1) for name in writers}
        try:
            for name, writer in writers.items():
                self._write_draft(drafts[name], writer)
            for name in writers:
                self._rename(drafts[name], name)
                del drafts[name]
        finally:
            for draft in drafts.values():
                with suppress(OSError):
                    self.remove(draft)

    @abstractmethod
    def _write_draft(self, name: str, writer: Writer) -> None: ...

    @abstractmethod
    def _rename(self, old: str, new: str) -> None: ...

    def _in_use(self, advice: str = "") -> InputError:
        return InputError(f"{self}: another run is writing to this folder. Wait for it, or choose another.{advice}")


class LocalStore(Store):
    def __init__(self, folder: Path) -> None:
        self.place, self.folder = str(folder), folder

    def names(self, folder: str = "") -> list[str]:
        with suppress(FileNotFoundError, NotADirectoryError):
            return sorted(path.name for path in (self.folder / folder).iterdir())
        return []

    def read(self, name: str) -> bytes:
        return (self.folder / name).read_bytes()

    def remove(self, name: str) -> None:
        (self.folder / name).unlink(missing_ok=True)
        if "/" in name:
            with suppress(OSError):  # it is not empty
                (self.folder / name).parent.rmdir()

    @contextmanager
    def claimed(self) -> Iterator[None]:
        """The system releases the lock of a process that is killed. Folders made in vain are removed."""
        lock = filelock.FileLock(self.folder / ".lock", blocking=False)
        made = [path for path in (self.folder, *self.folder.parents) if not os.path.lexists(path)]
        try:
            nearest = made[-1].parent if made else self.folder
            if not nearest.is_dir():
                raise InputError(f"{self}: cannot hold a result, because {nearest} is not a folder.")
            self.folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=self.folder).close()
            lock.acquire()
            if ".lock" not in self.names():  # its holder removed it just as we took it
                raise self._in_use()
        except filelock.Timeout:
            raise self._in_use() from None
        except OSError as error:
            raise InputError(f"{self}: cannot be written: {error.strerror}.") from None
        try:
            for pattern in ("", "checkpoints/"):  # drafts of a writer that was killed
                for draft in self.folder.glob(f"{pattern}.*.{'?' * 32}.tmp"):
                    draft.unlink()
            yield
        finally:
            with suppress(OSError):
                self.remove(".lock")
            lock.release()
            for path in made:
                with suppress(OSError):
                    path.rmdir()

    def _write_draft(self, name: str, writer: Writer) -> None:
        (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
        with (self.folder / name).open("wb") as file:
            writer(file)
            file.flush()
            os.fsync(file.fileno())

    def _rename(self, old: str, new: str) -> None:
        (self.folder / old).replace(self.folder / new)
