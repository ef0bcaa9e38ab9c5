"""The latest two checkpoints of a job, as checkpoints/NUMBER-JOB.zip in its folder."""

import re
import time
import uuid
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

from islands.storage.codec import format_version_of, read_tree, write_tree
from islands.storage.evaluations import all_evaluation_files
from islands.storage.store import Store, Writer
from systems.errors import InputError

# 2 added the course of an adaptive run; 3 extras, failures and stalls; 4 several problems; 5 pending designs and
# samples; 6 draws, failed designs and a comparison's evaluations.
FORMAT_VERSION = 7
FOLDER = "checkpoints"
LEAST_SECONDS_BETWEEN = 2.0
_MOST_SHARE_OF_TIME = 0.02
_NAME = re.compile(r"(\d+)-(\w+)\.zip")


class _File(NamedTuple):
    number: int
    job: str
    name: str


class Checkpoints:
    """Those of a job that `--overwrite` replaces stay until `forget_others`, but are never fallen back to."""

    def __init__(self, store: Store, job: str | None = None) -> None:
        self._store = store
        self.job = job or uuid.uuid4().hex[:8]
        self.latest: str | None = None  # the name of the latest that is known to be whole
        self._due = 0.0
        self.seconds = 0.0  # spent writing

    @property
    def exist(self) -> bool:
        return bool(self._files())

    @property
    def latest_job(self) -> str | None:
        files = self._files()
        return files[-1].job if files else None

    @property
    def has_evaluations(self) -> bool:
        return any(file.job == self.job for file in all_evaluation_files(self._store))

    @property
    def is_due(self) -> bool:
        return time.monotonic() >= self._due

    def write(self, make_tree: Callable[[], Mapping[str, Any]]) -> None:
        started = time.monotonic()
        try:
            self._add(lambda file: write_tree(file, {"format_version": FORMAT_VERSION, **make_tree()}))
        finally:
            taken = time.monotonic() - started
            self.seconds += taken
            self._due = time.monotonic() + max(LEAST_SECONDS_BETWEEN, taken / _MOST_SHARE_OF_TIME)

    def latest_content(self) -> bytes:
        if not self.latest:
            raise FileNotFoundError(f"{self._store} has no checkpoint yet")
        return self._store.read(self.latest)

    def put(self, content: bytes) -> None:
        """Add one that was written elsewhere."""
        self._add(lambda file: file.write(content))

    def read_latest(self, notify: Callable[[str], None]) -> Any:
        """The latest that is whole. Later ones carry on its job."""
        files = self._files()
        if not files:
            raise InputError(f"{self._store}: no checkpoint to resume from. `run` and `compare` write them with --out.")
        self.job = files[-1].job
        damage: list[str] = []
        for name in [file.name for file in reversed(files) if file.job == self.job]:
            try:
                content = self._store.read(name)
                version = format_version_of(content)
                tree = read_tree(content) if version <= FORMAT_VERSION else {}
            except Exception as error:  # damage shows in many ways
                damage.append(f"{self._store}/{name} is damaged ({error})")
                continue
            if version > FORMAT_VERSION:
                raise InputError(
                    f"{self._store}/{name}: format version {version} is newer than this release reads "
                    f"({FORMAT_VERSION}). Upgrade pareto-islands."
                )
            if damage:
                notify(f"{'; '.join(damage)}. The work goes on from the checkpoint before.")
            self.latest = name
            return tree
        raise InputError(f"no checkpoint can be read: {'; '.join(damage)}.")

    def forget_own(self) -> None:
        self._remove(file for file in self._files() if file.job == self.job)

    def forget_others(self) -> None:
        """With their evaluations."""
        self._remove(file for file in all_evaluation_files(self._store) if file.job != self.job)
        self._remove(file for file in self._files() if file.job != self.job)

    def _add(self, writer: Writer) -> None:
        earlier = self._files()
        name = f"{FOLDER}/{earlier[-1].number + 1 if earlier else 0:06}-{self.job}.zip"
        self._store.write({name: writer})
        before, self.latest = self.latest, name
        self._remove(file for file in earlier if file.job == self.job and file.name != before)

    def _remove(self, files: Iterable[Any]) -> None:
        for file in files:
            with suppress(OSError):  # one too many does no harm
                self._store.remove(file.name)

    def _files(self) -> list[_File]:
        matches = filter(None, map(_NAME.fullmatch, self._store.names(FOLDER)))
        return sorted(_File(int(match[1]), match[2], f"{FOLDER}/{match[0]}") for match in matches)
