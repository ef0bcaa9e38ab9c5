"""An ordinary DEAP toolbox, unchanged, on an island beside a bundled algorithm.

The toolbox needs `mate`, `mutate` and `select`, but no `evaluate`: the problem evaluates. Run it in either way:

python examples/deap_toolbox.py
islands run zdt1 --algorithms examples/deap_toolbox.py:toolbox,spea2 --evaluations 20000
"""

import random

from deap import base, creator, tools

import islands

creator.create("FitnessMin", base.Fitness, weights=(-1.0, -1.0))
creator.create("Individual", list, fitness=creator.FitnessMin)

toolbox = base.Toolbox()
toolbox.register("individual", tools.initRepeat, creator.Individual, random.random, n=30)
toolbox.register("population", tools.initRepeat, list, toolbox.individual)
toolbox.register("mate", tools.cxSimulatedBinaryBounded, low=0.0, up=1.0, eta=20.0)
toolbox.register("mutate", tools.mutPolynomialBounded, low=0.0, up=1.0, eta=20.0, indpb=1 / 30)
toolbox.register("select", tools.selNSGA2, nd="log")

if __name__ == "__main__":
    print(islands.run("zdt1", algorithms=[toolbox, "spea2"], evaluations=20_000).summary["contribution"])
