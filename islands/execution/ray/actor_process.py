"""Make a fresh actor's process fit for its workers, on the driver's node or any other."""

import gc
import os
import sys
from contextlib import nullcontext
from importlib.metadata import version
from pathlib import Path
from typing import TypedDict

from filelock import FileLock
from threadpoolctl import threadpool_limits

from islands.execution.ray.session import session_folder, this_node
from islands.execution.ray.shipping import unzipped
from islands.execution.ray.user_code import unpacked
from islands.execution.tasks import Worker, WorkerKey
from systems.user.arrival import leave_shared_streams, publish_definitions
from systems.user.attempts import suspecting_crashes


class Home(TypedDict):
    """What an actor must know of the driver."""

    release: str
    node: str
    working_folder: Path
    import_path: list[str]
    folders: list[Path]  # of the user's code
    contents: list[bytes] | None  # of those folders, zipped
    evaluator_parcel: bytes  # apart, as it loads far less
    parcel: bytes  # of all other workers
    threads: int
    is_noisy: bool


class ActorProcess:
    suspecting_crashes = staticmethod(suspecting_crashes)  # the actor itself may import nothing of ours

    def __init__(self, home: Home) -> None:
        release = version("pareto-islands")
        if release != home["release"]:
            raise RuntimeError(
                f"this node has pareto-islands {release}, but the driver has {home['release']}. Install the same "
                "release on every node."
            )
        self.node = this_node()
        self._home = home
        self._workers: dict[WorkerKey, Worker] = {}
        self._folders = home["folders"]
        working_folder, import_path = home["working_folder"], home["import_path"]
        if self.node != home["node"] and home["contents"]:
            self._folders = [unzipped(content, session_folder()) for content in home["contents"]]
            working_folder, import_path = self._copy_of(working_folder), []
        if working_folder.is_dir():
            os.chdir(working_folder)
        sys.path.extend(path for path in [*import_path, *map(str, self._folders)] if path not in sys.path)

    def worker(self, key: WorkerKey) -> Worker:
        if key not in self._workers:
            parcel = self._home["evaluator_parcel"] if key == "evaluator" else self._home["parcel"]
            self._workers |= unpacked(parcel, self._folders)
            publish_definitions()
            if self._home["is_noisy"]:
                leave_shared_streams()
            if key != "evaluator":
                self._load_kernels()
            threadpool_limits(self._home["threads"])  # one, as inline, so that sums round alike
            gc.freeze()
            gc.enable()
        return self._workers[key]

    def _copy_of(self, working_folder: Path) -> Path:
        """Among the folders that were shipped here; the problem's, if it is in none."""
        for folder, copy in zip(self._home["folders"], self._folders, strict=True):
            if working_folder.is_relative_to(folder) and (inside := copy / working_folder.relative_to(folder)).is_dir():
                return inside
        return self._folders[0]

    def _load_kernels(self) -> None:
        """The driver has filled its own node's cache. Elsewhere one actor compiles, and the others wait for it."""
        from systems.kernels.warm_up import compile_kernels

        is_abroad = self.node != self._home["node"]
        with FileLock(session_folder() / "islands-compiling.lock") if is_abroad else nullcontext():
            compile_kernels()
