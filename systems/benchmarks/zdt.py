"""ZDT1 to ZDT4 and ZDT6. Each is optimal where every variable but the first is 0."""

from functools import partial

import numpy as np

from systems.arrays import Matrix, Vector
from systems.benchmarks.benchmark import Benchmark, grid

_CREDIT = "Zitzler, Deb and Thiele, 2000."


def _pair(f1: Vector, f2: Vector) -> Matrix:
    return np.array([f1, f2]).T


def _mean_of_rest(x: Matrix) -> Vector:
    return np.add.reduce(x[:, 1:], axis=1) / (x.shape[1] - 1)


def zdt1(x: Matrix) -> Matrix:
    f1 = x[:, 0]
    g = 1 + 9 * _mean_of_rest(x)
    return _pair(f1, g - np.sqrt(f1 * g))


def zdt2(x: Matrix) -> Matrix:
    f1 = x[:, 0]
    g = 1 + 9 * _mean_of_rest(x)
    return _pair(f1, g - f1**2 / g)


def zdt3(x: Matrix) -> Matrix:
    f1 = x[:, 0]
    g = 1 + 9 * _mean_of_rest(x)
    return _pair(f1, g - np.sqrt(f1 * g) - f1 * np.sin(10 * np.pi * f1))


def zdt4(x: Matrix) -> Matrix:
    f1 = x[:, 0]
    rest = x[:, 1:]
    g = 1 + (10 + rest**2 - 10 * np.cos(4 * np.pi * rest)).sum(axis=1)
    return _pair(f1, g - np.sqrt(f1 * g))


def zdt6(x: Matrix) -> Matrix:
    f1 = 1 - np.exp(-4 * x[:, 0]) * np.sin(6 * np.pi * x[:, 0]) ** 6
    g = 1 + 9 * _mean_of_rest(x) ** 0.25
    return _pair(f1, g - f1**2 / g)


def _first_axis(variables: int, top: float = 1.0) -> Matrix:
    return np.pad(grid(top * np.linspace(0, 1, 5000) ** 2), ((0, 0), (0, variables - 1)))


PROBLEMS = [
    Benchmark("zdt1", _CREDIT, zdt1, [(0, 1)] * 30, partial(_first_axis, 30)),
    Benchmark("zdt2", _CREDIT, zdt2, [(0, 1)] * 30, partial(_first_axis, 30)),
    Benchmark("zdt3", _CREDIT, zdt3, [(0, 1)] * 30, partial(_first_axis, 30)),
    Benchmark("zdt4", _CREDIT, zdt4, [(0, 1), *[(-5, 5)] * 9], partial(_first_axis, 10)),
    Benchmark("zdt6", _CREDIT, zdt6, [(0, 1)] * 10, partial(_first_axis, 10, 1 / 12)),  # f1 is least before 1/12
]
