"""Fill Numba's disk cache before any actor starts, on two cores where there are two."""

import importlib
import logging
import os
import subprocess
import sys
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path

from numba.core import event

from systems.kernels import box  # noqa: F401  # every run needs it, but imports it late
from systems.kernels.compiled import KERNELS, compile_kernel


class _NotCachedError(Exception):
    pass


class _RefuseToCompile(event.Listener):  # type: ignore[misc]
    def on_start(self, _: object) -> None:
        raise _NotCachedError

    def on_end(self, _: object) -> None:
        pass


def compile_kernels() -> None:
    """Load every imported kernel from the cache, compiling those that are not there."""
    if not load_cached_kernels():
        _announce()
        _compile_with_a_helper()
        _load_all()  # also compiles whatever a failed helper left undone


def load_cached_kernels() -> bool:
    """Load the imported kernels from the cache, and say whether all were there. This never compiles, so it is quick."""
    with suppress(_NotCachedError), event.install_listener("numba:compile", _RefuseToCompile()):
        _load_all()
        return True
    return False


@cache
def _announce() -> None:
    logging.getLogger("islands").warning("Compiling the numerical kernels. Only the first run waits for this.")


def _load_all() -> None:
    for kernel in KERNELS:
        if not kernel.signatures:
            compile_kernel(kernel)


def _compile_with_a_helper() -> None:
    """Share the compiling with a second process. Each claims a kernel by creating a file of its name."""
    if (os.cpu_count() or 1) < 2:
        return
    modules = dict.fromkeys(kernel.py_func.__module__ for kernel in KERNELS)
    with tempfile.TemporaryDirectory() as claims:
        command = [sys.executable, "-P", "-m", __name__, claims, *modules]
        with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as helper:
            try:
                _compile_unclaimed(Path(claims))
                helper.wait()
            finally:
                helper.terminate()


def _compile_unclaimed(claims: Path) -> None:
    for kernel in reversed(KERNELS):  # the algorithms' long kernels are imported last; start with them
        with suppress(FileExistsError):
            (claims / kernel.py_func.__qualname__).touch(exist_ok=False)
            compile_kernel(kernel)


if __name__ == "__main__":
    for module in sys.argv[2:]:
        importlib.import_module(module)
    _compile_unclaimed(Path(sys.argv[1]))
