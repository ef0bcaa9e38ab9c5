import array
import random
from functools import partial

import numpy as np
import pytest
from deap import base, creator, tools

import islands
from tests.reference import objectives_of

creator.create("MinMax", base.Fitness, weights=(-1.0, 1.0))
creator.create("ListGenes", list, fitness=creator.MinMax)
creator.create("ArrayGenes", array.array, typecode="d", fitness=creator.MinMax)
creator.create("NumpyGenes", np.ndarray, fitness=creator.MinMax)

PROBLEM = islands.Problem(
    lambda x: np.where(x[:, 1:2] > 0.9, np.nan, x[:, :1] + [1, -1] * x[:, 1:].sum(axis=1, keepdims=True)),
    np.zeros(3),
    1,
    ["low", "high"],
    maximise=["high"],
    constraints=lambda x: 0.3 - x[:, 0],
)


def toolbox_of(kind, select):
    draw = np.random.uniform if kind is creator.NumpyGenes else random.uniform
    toolbox = base.Toolbox()
    if kind:
        toolbox.register("individual", tools.initRepeat, kind, partial(draw, 0, 1), n=3)
    toolbox.register("mate", tools.cxBlend, alpha=0.3)
    toolbox.register("mutate", tools.mutGaussian, mu=0, sigma=0.2, indpb=0.3)  # leaves the bounds
    toolbox.register("select", select)
    return toolbox


def run(toolbox, problem=PROBLEM, **settings):
    return islands.run(problem, algorithms=[toolbox], backend="inline", population=15, evaluations=900, **settings)


@pytest.mark.parametrize(
    ("kind", "select"),
    [
        (creator.ListGenes, tools.selNSGA2),
        (creator.ArrayGenes, tools.selSPEA2),
        (creator.NumpyGenes, tools.selNSGA3WithMemory(tools.uniform_reference_points(2, 12))),
        (None, tools.selNSGA2),
    ],
)
def test_a_toolbox_runs_unchanged_and_repeatably(kind, select):
    toolbox = toolbox_of(kind, select)
    first = run(toolbox, islands=2)
    random.seed(5)
    before = random.getstate()
    assert run(toolbox, islands=2).front.equals(first.front)
    assert random.getstate() == before
    front = objectives_of(first)
    assert 0.3 <= front[:, 0].min() < 0.35
    assert 0.99 < front[:, 1].max() <= 1


def test_a_population_registered_with_its_own_size():
    toolbox = toolbox_of(creator.ListGenes, tools.selNSGA2)
    toolbox.register("population", tools.initRepeat, list, toolbox.individual, 4)
    assert run(toolbox, migrate_every=1).history["evaluations"][0].as_py() == 15


def test_integer_genes_arrive_as_integers():
    toolbox = toolbox_of(None, tools.selBest)
    toolbox.register("mate", tools.cxTwoPoint)
    toolbox.register("mutate", lambda genes: (type(genes)([gene ^ (random.random() < 0.1) for gene in genes]),))
    ones = islands.Problem(lambda x: x.sum(axis=1), np.zeros(12), 1, ["ones"], integers=range(12), maximise="ones")
    assert run(toolbox, ones).pick()["ones"] == 12


def test_a_toolbox_that_does_not_fit_is_refused():
    toolbox = toolbox_of(creator.ListGenes, tools.selNSGA2)
    with pytest.raises(islands.InputError, match="3 genes, but the problem has 30"):
        run(toolbox, "zdt1")
    with pytest.raises(islands.InputError, match=r"weights are \(-1.0, 1.0\)"):
        run(toolbox, "kursawe")
    toolbox.unregister("mutate")
    with pytest.raises(islands.InputError, match="no 'mutate'"):
        run(toolbox)
