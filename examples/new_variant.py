"""A variant of NSGA-II with a parameter of its own: blend crossover replaces the usual crossover (SBX).

Run it on one island, with plain NSGA-II on another, in either way:

python examples/new_variant.py
islands run ieee30 --algorithms examples/new_variant.py:Blend,nsga2
"""

import numpy as np
from deap.base import Toolbox

import islands

Nsga2 = islands.algorithm_named("nsga2")


class BlendParameters(type(Nsga2.parameters)):  # NSGA-II's parameters, and one more
    alpha: float = 0.3  # how far a child may lie beyond its parents, as a share of the distance between them


class Blend(Nsga2):
    parameters = BlendParameters()

    def equip(self, toolbox: Toolbox) -> None:
        super().equip(toolbox)  # NSGA-II's own operators
        toolbox.register("mate", self.blend)

    def blend(self, parents: np.ndarray) -> np.ndarray:
        partners = parents[np.arange(len(parents)) ^ 1]  # rows 0 and 1 are a pair, 2 and 3, and so on
        share = self.rng.uniform(-self.parameters.alpha, 1 + self.parameters.alpha, parents.shape)
        return (parents + share * (partners - parents)).clip(self.problem.lower, self.problem.upper)


if __name__ == "__main__":
    result = islands.run("ieee30", islands=[{"algorithm": Blend, "alpha": 0.5}, {"algorithm": "nsga2"}])
    print(result.summary["contribution"])  # the percentage of the front that each island found
