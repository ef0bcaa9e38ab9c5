"""UF1 to UF10, whose Pareto sets are curved. The first variables place a point on the front."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from systems.arrays import Matrix, Vector
from systems.benchmarks.benchmark import Benchmark, grid

_CREDIT = "Zhang, Zhou, Zhao, Suganthan, Liu and Tiwari, CEC 2009."
_N = 30


class _Uf(NamedTuple):
    """One problem of the family, with m objectives.

    Objective i is its shape, plus a distance from the optimum over every m-th of the other variables.
    """

    shape: Callable[..., list[Vector]]  # of the placing variables
    optimum: Callable[..., Matrix]  # of the variables numbered j, from 1, given the placing ones
    distance: Callable[[Matrix, Vector], Vector]
    bounds: tuple[float, float]
    objectives: int = 2
    spacing: int = 1  # the power of even steps in a placing variable that are even along the front

    def evaluate(self, x: Matrix) -> Matrix:
        count = self.objectives
        placing = x[:, : count - 1]
        j = np.arange(count, _N + 1.0)
        offsets = x[:, count - 1 :] - self.optimum(j, *placing.T[:, :, np.newaxis])
        groups = [slice((index + 1) % count, None, count) for index in range(count)]
        distances = [2 * self.distance(offsets[:, group], j[group]) / len(j[group]) for group in groups]
        return np.add(self.shape(*placing.T), distances).T

    def optimal_set(self) -> Matrix:
        steps = np.linspace(0, 1, 5001 if self.objectives == 2 else 121) ** self.spacing
        placing = grid(*[steps] * (self.objectives - 1))
        j = np.arange(self.objectives, _N + 1.0)
        return np.hstack([placing, self.optimum(j, *placing.T[:, :, np.newaxis])])


def _convex(u: Vector) -> list[Vector]:
    return [u, 1 - np.sqrt(u)]


def _line(u: Vector, lift: Vector | float = 0.0) -> list[Vector]:
    return [u + lift, 1 - u + lift]


def _sphere(u: Vector, v: Vector) -> list[Vector]:
    u, v = u * np.pi / 2, v * np.pi / 2
    return [np.cos(u) * np.cos(v), np.cos(u) * np.sin(v), np.sin(u)]


def _split_plane(u: Vector, v: Vector) -> list[Vector]:
    lift = np.maximum(0, 1.1 * (1 - 4 * (2 * u - 1) ** 2))
    return [(lift / 2 + u) * v, (lift / 2 - u + 1) * v, 1 - v]


def _wave(j: Vector, u: Matrix) -> Matrix:
    return np.sin(6 * np.pi * u + j * np.pi / _N)


def _spiral(j: Vector, u: Matrix) -> Matrix:
    angle = 6 * np.pi * u + j * np.pi / _N
    return (0.3 * u**2 * np.cos(4 * angle) + 0.6 * u) * np.sin(angle + j % 2 * np.pi / 2)


def _power(j: Vector, u: Matrix) -> Matrix:
    return u ** (0.5 + 1.5 * (j - 2) / (_N - 2))


def _sheet(j: Vector, u: Matrix, v: Matrix) -> Matrix:
    return 2 * v * np.sin(2 * np.pi * u + j * np.pi / _N)


def _squares(y: Matrix, j: Vector) -> Vector:
    return (y * y).sum(axis=1)


def _griewank(y: Matrix, j: Vector) -> Vector:
    return 4 * _squares(y, j) - 2 * np.cos(20 * np.pi * y / np.sqrt(j)).prod(axis=1) + 2


def _plateau(y: Matrix, j: Vector) -> Vector:
    return (np.abs(y) / (1 + np.exp(2 * np.abs(y)))).sum(axis=1)


def _rastrigin(y: Matrix, j: Vector, steepness: float) -> Vector:
    return (steepness * y * y - np.cos(2 * steepness * np.pi * y) + 1).sum(axis=1)


_FAMILY = [
    _Uf(_convex, _wave, _squares, (-1, 1)),
    _Uf(_convex, _spiral, _squares, (-1, 1)),
    _Uf(_convex, _power, _griewank, (0, 1)),
    _Uf(lambda u: [u, 1 - u * u], _wave, _plateau, (-2, 2)),
    _Uf(lambda u: _line(u, 0.15 * np.abs(np.sin(20 * np.pi * u))), _wave, partial(_rastrigin, steepness=2), (-1, 1)),
    _Uf(lambda u: _line(u, np.maximum(0, 0.7 * np.sin(4 * np.pi * u))), _wave, _griewank, (-1, 1)),
    _Uf(lambda u: _line(u**0.2), _wave, _squares, (-1, 1), spacing=5),
    _Uf(_sphere, _sheet, _squares, (-2, 2), 3),
    _Uf(_split_plane, _sheet, _squares, (-2, 2), 3),
    _Uf(_sphere, _sheet, partial(_rastrigin, steepness=4), (-2, 2), 3),
]
PROBLEMS = [
    Benchmark(
        f"uf{number}",
        _CREDIT,
        uf.evaluate,
        [(0, 1)] * (uf.objectives - 1) + [uf.bounds] * (_N + 1 - uf.objectives),
        uf.optimal_set,
        uf.objectives,
    )
    for number, uf in enumerate(_FAMILY, 1)
]
