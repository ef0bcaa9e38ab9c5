"""What the adaptive budget costs on zdt1, and what eight objectives cost beside three."""

import tempfile
from contextlib import ExitStack
from functools import partial
from statistics import median
from unittest import mock

import numpy as np
from common import ISLANDS, median_whole_and_search, prepare, run_together, search_seconds, timed

import islands
from islands.archipelago import coordinator
from islands.archipelago.steering import Steering


def sphere(objectives: int) -> islands.Problem:
    """DTLZ2."""

    def evaluate(x: np.ndarray) -> np.ndarray:
        angles, ones = x[:, : objectives - 1] * np.pi / 2, np.ones((len(x), 1))
        radius = 1 + np.square(x[:, objectives - 1 :] - 0.5).sum(axis=1, keepdims=True)
        return radius * np.hstack([ones, np.cos(angles).cumprod(axis=1)]) * np.hstack([np.sin(angles), ones])

    return islands.Problem(evaluate, np.zeros(objectives + 9), 1, [f"f{each + 1}" for each in range(objectives)])


three, eight = sphere(3), sphere(8)


def share_of_adaptation(seed: int) -> float:
    """Rewards, shares and the test for a stall, of the search's time."""
    spent: list[float] = []
    with ExitStack() as stack:
        for owner, name in ((coordinator, "gains_of"), (Steering, "learn"), (Steering, "deals")):
            stack.enter_context(mock.patch.object(owner, name, timed(getattr(owner, name), spent)))
        seconds = islands.run("zdt1", seed=seed, backend="inline").summary["seconds"]
    return sum(spent) / seconds


def default_command(name: str) -> float:
    with tempfile.TemporaryDirectory() as folder:
        run_together([*ISLANDS, "run", f"{__file__}:{name}", "--out", folder])
        return search_seconds(folder)


if __name__ == "__main__":
    prepare()
    print(f"adaptation takes {median(map(share_of_adaptation, range(7))):.1%} of the search on zdt1")
    few, many = median_whole_and_search(
        {name: partial(default_command, name) for name in ("three", "eight")}, 5
    ).values()
    for title, less, more in zip(("whole command", "search"), few, many, strict=True):
        print(f"{title}: {more:.1f} s with eight objectives, {less:.1f} s with three, {more / less:.2f}x")
