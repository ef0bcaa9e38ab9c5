"""A folder on this machine, or at a URI that PyArrow knows. Files in it are replaced whole or not at all."""

import io
import os
import re
import uuid
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from functools import partial
from pathlib import Path
from typing import BinaryIO

from systems.errors import InputError
from systems.writable import make_writable_folder

Writer = Callable[[BinaryIO], object]
KEPT = ".earlier-{}"  # the name of a file's copy while it is replaced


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

    def opened(self, name: str) -> BinaryIO:
        return io.BytesIO(self.read(name))

    @abstractmethod
    def remove(self, name: str) -> None:
        """Remove a file if it is there."""

    @abstractmethod
    def claimed(self) -> AbstractContextManager[None]:
        """Keep others from writing here. A folder that is taken or cannot be written is an InputError."""

    def write(self, writers: Mapping[str, Writer]) -> None:
        """Write every file in full before any takes its name, so that a full disk spoils nothing."""
        with self._drafts(writers) as drafts:
            for name in writers:
                self._rename(drafts[name], name)

    def replace_set(self, writers: Mapping[str, Writer], members: Collection[str], seal: str) -> None:
        """Replace some files that belong together, all or none. `members` are all the names that such a set may have.

        The file `seal` goes first and comes back last, so that no reader takes a mixture for a set, even if we are
        killed. Until then the earlier files have copies. Raises OSError, which says what the folder holds.
        """
        earlier = [name for name in members if name in self.names()]
        touched = list[str]()
        copies = {name: KEPT.format(name) for name in earlier}
        try:
            with self._drafts(writers) as drafts:
                if seal in earlier:  # else they are no set, and any copies are of one that was
                    self.write({copies[name]: partial(self._copy, name) for name in earlier})
                for name in sorted(earlier, key=seal.__ne__):
                    if name == seal or name not in writers:
                        self.remove(name)
                        touched.append(name)
                for name in sorted(writers, key=seal.__eq__):
                    self._rename(drafts[name], name)
                    touched.append(name)
        except OSError as error:
            cause = f"{error.strerror or error}{f' ({Path(error.filename2).name})' if error.filename2 else ''}"
            if seal in earlier and not self._undo(touched, copies, seal):
                raise OSError(
                    f"{cause}. It now holds no whole result; the earlier files are kept as {KEPT.format('*')}"
                ) from None
            self._discard(copies.values() if seal in earlier else set(touched) - set(earlier))
            raise OSError(
                f"{cause}. {'Earlier files are unchanged' if seal in earlier else 'It holds no result'}"
            ) from None
        self._discard(KEPT.format(name) for name in members if KEPT.format(name) in self.names())

    def _undo(self, touched: Collection[str], copies: Mapping[str, str], seal: str) -> bool:
        try:
            for name in sorted(set(touched), key=seal.__eq__):
                if name in copies:
                    self.write({name: partial(self._copy, copies[name])})
                else:
                    self.remove(name)
        except OSError:
            return False
        return True

    def _copy(self, name: str, file: BinaryIO) -> None:
        file.write(self.read(name))

    def _discard(self, names: Iterable[str]) -> None:
        for name in names:
            with suppress(OSError):
                self.remove(name)

    @contextmanager
    def _drafts(self, writers: Mapping[str, Writer]) -> Iterator[dict[str, str]]:
        drafts = {name: re.sub(r"([^/]*)$", rf".\1.{uuid.uuid4().hex}.tmp", name, count=1) for name in writers}
        try:
            for name, writer in writers.items():
                self._write_draft(drafts[name], writer)
            yield drafts
        finally:
            self._discard(drafts.values())

    @abstractmethod
    def _write_draft(self, name: str, writer: Writer) -> None: ...

    @abstractmethod
    def _rename(self, old: str, new: str) -> None: ...

    def _in_use(self, advice: str = "") -> InputError:
        return InputError(f"{self}: another run is writing to this folder. Wait for it, or choose another.{advice}")


class Subfolder(Store):
    """Inside a store that is claimed."""

    def __init__(self, whole: Store, folder: str) -> None:
        self.place = f"{whole}/{folder}"
        self._whole = whole
        self._prefix = f"{folder}/"

    def names(self, folder: str = "") -> list[str]:
        return self._whole.names((self._prefix + folder).rstrip("/"))

    def read(self, name: str) -> bytes:
        return self._whole.read(self._prefix + name)

    def remove(self, name: str) -> None:
        self._whole.remove(self._prefix + name)

    def claimed(self) -> AbstractContextManager[None]:
        return nullcontext()

    def _write_draft(self, name: str, writer: Writer) -> None:
        self._whole._write_draft(self._prefix + name, writer)

    def _rename(self, old: str, new: str) -> None:
        self._whole._rename(self._prefix + old, self._prefix + new)


class LocalStore(Store):
    def __init__(self, folder: Path) -> None:
        self.place = str(folder)
        self.folder = folder

    def names(self, folder: str = "") -> list[str]:
        with suppress(FileNotFoundError, NotADirectoryError):
            return sorted(path.name for path in (self.folder / folder).iterdir())
        return []

    def read(self, name: str) -> bytes:
        return (self.folder / name).read_bytes()

    def opened(self, name: str) -> BinaryIO:
        return (self.folder / name).open("rb")

    def remove(self, name: str) -> None:
        (self.folder / name).unlink(missing_ok=True)
        with suppress(OSError):  # it is not empty
            for parent in Path(name).parents[:-1]:
                (self.folder / parent).rmdir()

    @contextmanager
    def claimed(self) -> Iterator[None]:
        """The system releases the lock of a process that is killed. Folders made in vain are removed."""
        import filelock

        lock = filelock.FileLock(self.folder / ".lock", blocking=False)
        made = [path for path in (self.folder, *self.folder.parents) if not os.path.lexists(path)]
        try:
            nearest = made[-1].parent if made else self.folder
            if not nearest.is_dir():
                raise InputError(f"{self}: cannot hold a result, because {nearest} is not a folder.")
            make_writable_folder(self.folder)
            lock.acquire()
            if ".lock" not in self.names():  # its holder removed it just as we took it
                raise self._in_use()
        except filelock.Timeout:
            raise self._in_use() from None
        except OSError as error:
            raise InputError(f"{self}: cannot be written: {error.strerror}.") from None
        try:
            for pattern in ("", "checkpoints/", "evaluations*/", "problems/*/"):  # drafts of a writer that was killed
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
