import moocore
import numpy as np
import pytest
from deap import benchmarks

import islands
from systems.benchmarks import BENCHMARKS
from tests.reference import objectives_of


@pytest.mark.parametrize("name", [name for name in BENCHMARKS if hasattr(benchmarks, name)])
def test_values_equal_deaps(name):
    problem = BENCHMARKS[name]
    x = np.random.default_rng(0).uniform(problem.lower, problem.upper, (20, len(problem.lower)))
    deaps = [getattr(benchmarks, name)(row, *[3] * name.startswith("dtlz")) for row in x.tolist()]
    np.testing.assert_allclose(problem.evaluate(x)[0], deaps, rtol=1e-11, atol=1e-12)


@pytest.mark.parametrize(
    ("name", "x", "objectives", "violation"),
    [
        ("bnh", [1, 2], [20, 25], 0),
        ("bnh", [0, 3], [36, 29], 9 / 25),
        ("tnk", [0.5, 0.5], [0.5, 0.5], 0.6),
        ("tnk", [1.5, 0.5], [1.5, 0.5], 1),
        ("osy", [5, 1, 5, 0, 5, 0], [-274, 76], 0),
        ("osy", [0, 0, 1, 1, 3, 0], [-117, 11], 2 + 1 + 4),
    ],
)
def test_constrained_problems_by_hand(name, x, objectives, violation):
    values, violations = BENCHMARKS[name].evaluate(np.array([x], dtype=float))
    assert [*values[0], violations[0]] == pytest.approx([*objectives, violation])


@pytest.mark.parametrize("name", BENCHMARKS)
def test_a_search_approaches_the_true_front_and_does_not_pass_it(name):
    true = islands.true_front(name)
    found = objectives_of(islands.run(name, algorithms="nsga2,nsga3", evaluations=80_000, backend="inline"))
    true, found = ((points - true.min(axis=0)) / np.ptp(true, axis=0) for points in (true, found))
    assert moocore.epsilon_additive(true, ref=found) < (0.03 if true.shape[1] == 3 else 0.004)
    assert moocore.igd_plus(found, ref=true) < 0.04
