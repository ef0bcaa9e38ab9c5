"""A folder in S3, GCS, HDFS or the like."""

import copy
import io
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import pyarrow as pa
from pyarrow import fs

from islands.storage.lease import Lease
from islands.storage.store import Store, Writer
from systems.errors import InputError, without_secrets

LEASE_SECONDS = 60.0


def filesystem_at(uri: str) -> tuple[Any, str]:
    try:
        return fs.FileSystem.from_uri(uri)
    except (OSError, ImportError, pa.ArrowException) as error:
        raise InputError(f"{uri}: not a place that PyArrow can open: {error}") from None


class RemoteStore(Store):
    def __init__(self, uri: str, filesystem: Any, path: str) -> None:
        self.place = without_secrets(uri)
        self._filesystem = filesystem
        self._path = path.rstrip("/")
        self._lease: Lease | None = None

    def refuse_missing_bucket(self) -> None:
        if self._filesystem.type_name not in ("s3", "gcs") or "allow_bucket_creation" in self.place:
            return
        bucket = self._path.partition("/")[0]
        with suppress(OSError):  # a user may have the right to a folder, but not to ask about its bucket
            if self._filesystem.get_file_info(bucket).type == fs.FileType.NotFound:
                raise InputError(f"{self}: there is no bucket {bucket!r}. Check its name, or create it first.")

    def names(self, folder: str = "") -> list[str]:
        selector = fs.FileSelector(self._at(folder), allow_not_found=True)
        return sorted(entry.base_name for entry in self._filesystem.get_file_info(selector))

    def read(self, name: str) -> bytes:
        with self._filesystem.open_input_stream(self._at(name)) as file:
            return file.read()

    def remove(self, name: str) -> None:
        if self._filesystem.get_file_info(self._at(name)).is_file:
            self._confirm_lease()
            self._filesystem.delete_file(self._at(name))

    @contextmanager
    def claimed(self) -> Iterator[None]:
        lease = Lease(copy.copy(self), LEASE_SECONDS)  # the copy's writes are not checked against the lease
        try:
            if not lease.acquire():
                raise self._in_use(f" If that run was killed, the folder is free again after {LEASE_SECONDS:.0f} s.")
        except OSError as error:
            raise InputError(f"{self}: cannot be written: {error}") from None
        self._lease = lease
        try:
            yield
        finally:
            self._lease = None
            lease.release()

    def _confirm_lease(self) -> None:
        if self._lease:
            self._lease.confirm()

    def _write_draft(self, name: str, writer: Writer) -> None:
        content = io.BytesIO()
        writer(content)
        self._confirm_lease()
        self._filesystem.create_dir(self._at(name).rpartition("/")[0])
        with self._filesystem.open_output_stream(self._at(name)) as file:
            file.write(content.getbuffer())

    def _rename(self, old: str, new: str) -> None:
        self._confirm_lease()
        self._filesystem.move(self._at(old), self._at(new))

    def _at(self, name: str) -> str:
        return f"{self._path}/{name}".rstrip("/")
