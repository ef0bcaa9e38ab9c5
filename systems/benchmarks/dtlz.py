"""DTLZ1, DTLZ2 and DTLZ7 with three objectives. The first two variables place a point on the front."""

from functools import partial

import numpy as np

from systems.arrays import Matrix
from systems.benchmarks.benchmark import Benchmark, grid

_CREDIT = "Deb, Thiele, Laumanns and Zitzler, 2002."


def dtlz1(x: Matrix) -> Matrix:
    u, v = x[:, 0], x[:, 1]
    rest = x[:, 2:] - 0.5
    g = 100 * (1 + rest**2 - np.cos(20 * np.pi * rest)).sum(axis=1)
    return (0.5 * (1 + g) * np.array([u * v, u * (1 - v), 1 - u])).T


def dtlz2(x: Matrix) -> Matrix:
    u, v = x[:, :2].T * np.pi / 2
    g = ((x[:, 2:] - 0.5) ** 2).sum(axis=1)
    return ((1 + g) * np.array([np.cos(u) * np.cos(v), np.cos(u) * np.sin(v), np.sin(u)])).T


def dtlz7(x: Matrix) -> Matrix:
    first = x[:, :2]
    g = 1 + 9 * x[:, 2:].mean(axis=1)
    return np.column_stack([first, 3 * (1 + g) - (first * (1 + np.sin(3 * np.pi * first))).sum(axis=1)])


def _surface(variables: int, rest: float) -> Matrix:
    steps = np.linspace(0, 1, 120)
    return np.pad(grid(steps, steps), ((0, 0), (0, variables - 2)), constant_values=rest)


PROBLEMS = [
    Benchmark("dtlz1", _CREDIT, dtlz1, [(0, 1)] * 7, partial(_surface, 7, 0.5), objective_count=3),
    Benchmark("dtlz2", _CREDIT, dtlz2, [(0, 1)] * 12, partial(_surface, 12, 0.5), objective_count=3),
    Benchmark("dtlz7", _CREDIT, dtlz7, [(0, 1)] * 22, partial(_surface, 22, 0.0), objective_count=3),
]
