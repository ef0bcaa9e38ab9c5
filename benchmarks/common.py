"""What the benchmarks share."""

import compileall
import json
import os
import platform
import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from statistics import median
from typing import Any

import psutil

ISLANDS = [sys.executable, "-m", "islands"]


def prepare() -> None:
    """Name the machine, and byte-compile the checkout as installing would, so that no timed process has to."""
    for package in ("islands", "operators", "systems"):
        compileall.compile_dir(Path(__file__).parents[1] / package, quiet=1)
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")


def seconds_of(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def timed(function: Callable[..., Any], seconds: list[float]) -> Callable[..., Any]:
    """The function, adding the time of each call to the list."""

    def call(*arguments: Any) -> Any:
        started, outcome = time.perf_counter(), function(*arguments)
        seconds.append(time.perf_counter() - started)
        return outcome

    return call


def median_seconds(contenders: Mapping[str, Callable[[], object]], rounds: int) -> dict[str, float]:
    """The contenders take turns, so that a busy spell on the machine slows them alike."""
    times = [{name: seconds_of(work) for name, work in contenders.items()} for _ in range(rounds)]
    return {name: median(each[name] for each in times) for name in contenders}


def median_whole_and_search(contenders: Mapping[str, Callable[[], float]], rounds: int) -> dict[str, list[float]]:
    """The same for work that returns the seconds of its search."""
    times = []
    for _ in range(rounds):
        times.append({})
        for name, work in contenders.items():
            started, search = time.perf_counter(), work()
            times[-1][name] = time.perf_counter() - started, search
    return {name: [median(each[name][part] for each in times) for part in (0, 1)] for name in contenders}


def search_seconds(folder: str | Path) -> float:
    return json.loads(Path(folder, "summary.json").read_text())["seconds"]


def peak_megabytes(command: list[str]) -> float:
    """Of the command's own process."""
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(f"{command} ended with {status}")
    return usage.ru_maxrss / 1024


def seconds_and_megabytes(command: list[str]) -> tuple[float, float]:
    """With the peak memory of all the processes that the command starts, shared pages counted once."""
    started, peak = time.perf_counter(), 0
    with psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        while process.poll() is None:
            with suppress(psutil.Error):
                peak = max(peak, sum(each.memory_full_info().pss for each in [process, *process.children(True)]))
            with suppress(psutil.TimeoutExpired):
                process.wait(2)
    if process.returncode:
        raise RuntimeError(f"{command} ended with {process.returncode}")
    return time.perf_counter() - started, peak / 1e6


def run_together(*commands: list[str], **environment: str) -> None:
    quiet = subprocess.DEVNULL
    processes = [
        subprocess.Popen(command, stdout=quiet, stderr=quiet, env=os.environ | environment) for command in commands
    ]
    if any(statuses := [process.wait() for process in processes]):
        raise RuntimeError(f"{commands} ended with {statuses}")
