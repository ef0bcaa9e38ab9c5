"""NSGA-II with the operators that the MODE-RDC paper gives it: intermediate crossover and Gaussian mutation.

The paper does not say how many variables they change. We take two on average, as MATLAB's NGPM package does.
"""

import numpy as np
from deap.base import Toolbox

import islands

_RATIO, _SCALE, _SHRINK = 1.2, 0.1, 0.5  # section 6


class Intermediate(islands.algorithm_named("nsga2")):
    def equip(self, toolbox: Toolbox) -> None:
        super().equip(toolbox)
        toolbox.register("mate", self.cross)
        toolbox.register("mutate", self.perturb)

    def cross(self, parents: np.ndarray) -> np.ndarray:
        first, second = parents[::2], parents[1::2]
        step = self._changed(first) * _RATIO * self.rng.random(first.shape) * (second - first)
        return np.concatenate([first + step, second - step])

    def perturb(self, children: np.ndarray) -> np.ndarray:
        lower, upper = self.problem.lower, self.problem.upper
        deviation = _SCALE * (1 - _SHRINK * self.progress) * (upper - lower)
        return (children + self._changed(children) * self.rng.normal(0, deviation, children.shape)).clip(lower, upper)

    def _changed(self, rows: np.ndarray) -> np.ndarray:
        return self.rng.random(rows.shape) < 2 / rows.shape[1]
