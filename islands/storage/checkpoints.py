"""The latest two checkpoints of a job, as checkpoints/NUMBER-JOB.zip in its folder."""

import re
import time
import uuid
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

from islands.storage.codec import format_version_of, read_tree, write_tree
from islands.storage.evaluations import evaluation_files
from islands.storage.store import Store
from systems.errors import InputError

FORMAT_VERSION = 4  # 2 added the course of an adaptive run; 3 extras, failures and stalls; 4 several problems
FOLDER = "checkpoints"
LEAST_SECONDS_BETWEEN = 2.0
_MOST_SHARE_OF_TIME = 0.02
_NAME = re.compile(r"(\d+)-(\w+)\.zip")


class Checkpoints:
    """Those of a job that `--overwrite` replaces stay until `forget_others`, but are never fallen back to."""

    def __init__(self, store: Store) -> None:
        self._store, self.job = store, uuid.uuid4().hex[:8]
        self._sound: str | None = None  # the latest that is known to be whole
        self._due = 0.0
        self.seconds = 0.0  # spent writing

    @property
    def exist(self) -> bool:
        return bool(self._listed())

    @property
    def is_due(self) -> bool:
        return time.monotonic() >= self._due

    def write(self, make_tree: Callable[[], Mapping[str, Any]]) -> None:
        started = time.monotonic()
        try:
            listed = self._listed()
            name = f"{FOLDER}/{listed[-1][0] + 1 if listed else 0:06}-{self.job}.zip"
            self._store.write({name: lambda file: write_tree(file, {"format_version": FORMAT_VERSION, **make_tree()})})
            self._remove(lambda job, each: job == self.job and each not in (name, self._sound))
            self._sound = name
        finally:
            taken = time.monotonic() - started
            self.seconds += taken
            self._due = time.monotonic() + max(LEAST_SECONDS_BETWEEN, taken / _MOST_SHARE_OF_TIME)

    def read_latest(self, notify: Callable[[str], None]) -> Any:
        """The latest that is whole. Later ones carry on its job."""
        if not (listed := self._listed()):
            raise InputError(f"{self._store}: no checkpoint to resume from. `run` and `compare` write them with --out.")
        self.job, damage = listed[-1][1], []
        for name in (name for _, job, name in reversed(listed) if job == self.job):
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
            self._sound = name
            return tree
        raise InputError(f"no checkpoint can be read: {'; '.join(damage)}.")

    def forget_own(self) -> None:
        self._remove(lambda job, _: job == self.job)

    def forget_others(self) -> None:
        """With their evaluations."""
        for file in evaluation_files(self._store):
            if file.job != self.job:
                with suppress(OSError):
                    self._store.remove(file.name)
        self._remove(lambda job, _: job != self.job)

    def _remove(self, is_chosen: Callable[[str, str], bool]) -> None:
        for _, job, name in self._listed():
            if is_chosen(job, name):
                with suppress(OSError):  # one too many does no harm
                    self._store.remove(name)

    def _listed(self) -> list[tuple[int, str, str]]:
        matches = filter(None, map(_NAME.fullmatch, self._store.names(FOLDER)))
        return sorted((int(match[1]), match[2], f"{FOLDER}/{match[0]}") for match in matches)
