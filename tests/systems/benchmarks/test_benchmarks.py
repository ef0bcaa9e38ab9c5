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


PYGMOS_UF = {
    "uf1": [2.516620572, 1.596903858],
    "uf2": [1.179809001, 0.979202003],
    "uf3": [1.918239188, 1.618086085],
    "uf4": [0.523126522, 1.036732282],
    "uf5": [7.241804401, 4.852021113],
    "uf6": [9.242322749, 5.717388588],
    "uf7": [2.966293034, 1.385507648],
    "uf8": [3.577804096, 4.662692897, 8.398079373],
    "uf9": [3.816612165, 4.658774025, 8.109056555],
    "uf10": [14.732642952, 18.634170307, 33.255450535],
}


@pytest.mark.parametrize("name", PYGMOS_UF)
def test_uf_values_equal_pygmos_and_the_true_fronts_are_the_papers(name):
    problem = BENCHMARKS[name]
    x = problem.lower + (problem.upper - problem.lower) * (np.arange(1, 31) * 0.37 % 1)
    assert problem.evaluate(x[np.newaxis])[0][0] == pytest.approx(PYGMOS_UF[name], abs=1e-8)
    power = {"uf4": [2, 1], "uf8": 2, "uf10": 2}.get(name, [1 / 2, 1] if name in ("uf1", "uf2", "uf3") else 1)
    front = islands.true_front(name)
    front = front[abs((front**power).sum(axis=1) - 1) < 1e-9] if name == "uf5" else front  # its 21 points
    assert (abs(front) ** power).sum(axis=1) == pytest.approx(1, abs=1e-9)
    assert len(front) == 21 if name == "uf5" else len(front) > 2000


@pytest.mark.parametrize("name", [name for name in BENCHMARKS if name not in PYGMOS_UF])
def test_a_search_approaches_the_true_front_and_does_not_pass_it(name):
    true = islands.true_front(name)
    found = objectives_of(islands.run(name, algorithms="nsga2,nsga3", evaluations=50_000, backend="inline"))
    true, found = ((points - true.min(axis=0)) / np.ptp(true, axis=0) for points in (true, found))
    assert moocore.epsilon_additive(true, ref=found) < (0.03 if true.shape[1] == 3 else 0.004)
    assert moocore.igd_plus(found, ref=true) < 0.04
