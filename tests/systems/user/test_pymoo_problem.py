import sys

import numpy as np
import pytest
from pymoo.core.problem import ElementwiseProblem, Problem
from pymoo.problems import get_problem

import islands
from tests.reference import objectives_of

pytestmark = pytest.mark.usefixtures("brief_surrogate")
IN_A_FILE = "from pymoo.problems import get_problem\nproblem = get_problem('bnh')\n"


def run(system, evaluations=1500, **settings):
    return islands.run(system, backend="inline", evaluations=evaluations, lead=0, **settings)


def variables_of(result):
    return np.column_stack([result.front[name] for name in result.front.column_names if name.startswith("x")])


@pytest.mark.parametrize(
    ("name", "theirs"),
    [
        ("wfg1,n_var=6,n_obj=3", get_problem("wfg1", n_var=6, n_obj=3)),
        ("welded_beam", get_problem("welded_beam")),
        ("g11", get_problem("g11")),
    ],
)
def test_a_front_has_pymoos_values_and_is_feasible_by_its_rule(name, theirs):
    result = run(f"pymoo:{name}")
    values, excess, misses = theirs.evaluate(variables_of(result), return_values_of=["F", "G", "H"])
    np.testing.assert_allclose(objectives_of(result), values)
    assert (excess <= 0).all()
    assert (abs(misses) <= 1e-4).all()


def test_a_name_an_object_and_a_file_give_one_front(tmp_path):
    (tmp_path / "mine.py").write_text(IN_A_FILE)
    fronts = [run(system).front for system in ("pymoo:bnh", get_problem("bnh"), f"{tmp_path}/mine.py:problem")]
    assert fronts[0].equals(fronts[1])
    assert fronts[0].equals(fronts[2])


def test_one_call_gives_a_batchs_objectives_and_constraints():
    batches = []

    class Counted(Problem):
        def _evaluate(self, x, out, *args, **kwargs):
            batches.append(len(x))
            out["F"], out["G"] = x, 1 - x.sum(axis=1)

    run(Counted(n_var=2, n_obj=2, n_ieq_constr=1, xl=0, xu=1), 200, algorithms="nsga2", population=20)
    assert batches == [20] * 10
    with pytest.raises(islands.IslandError, match="G can not be set"):
        run(Counted(n_var=2, n_obj=2, xl=0, xu=1))


def test_an_elementwise_problem_in_whole_numbers_gets_them():
    class Whole(ElementwiseProblem):
        def _evaluate(self, x, out, *args, **kwargs):
            out["F"] = [[5, 3, 2, 1][x[0]] + x[1], x[0]]

    result = run(Whole(n_var=2, n_obj=2, xl=0, xu=3, vtype=int), 300)
    assert objectives_of(result).tolist() == [[1, 3], [2, 2], [3, 1], [5, 0]]


def test_a_default_that_pymoo_lacks_is_stated_and_the_run_resumes(tmp_path):
    assert "pymoo:wfg4,n_var=24,n_obj=2" in run("pymoo:wfg4", 300, out=tmp_path).summary["notices"][0]
    assert islands.resume(tmp_path, evaluations=400).summary["evaluations"] == 400


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("nope", "pymoo says"),
        ("zdt1,nvar=5", "n_var"),
        ("zdt1,n_var", "a name and a number"),
        ("zdt1,n_obj=3", "n_obj"),
    ],
)
def test_mistakes_are_named(name, message):
    with pytest.raises(islands.InputError, match=message):
        run(f"pymoo:{name}")


def test_pymoo_is_optional(monkeypatch):
    monkeypatch.setitem(sys.modules, "pymoo.problems", None)
    with pytest.raises(islands.InputError, match="pip install pymoo"):
        run("pymoo:zdt1")


def test_mixed_variables_and_routes_keep_their_kinds():
    from pymoo.core.problem import ElementwiseProblem
    from pymoo.core.variable import Binary, Choice, Integer, Real
    from pymoo.problems.single.traveling_salesman import TravelingSalesman

    class Mixed(ElementwiseProblem):
        def _evaluate(self, x, out, *args, **kwargs):
            out["F"], out["G"] = [x["n"] + x["x"] + x["on"], len(x["make"]) - x["n"]], [x["n"] - 2]

    kinds = {
        "x": Real(bounds=(0, 1)),
        "n": Integer(bounds=(1, 4)),
        "on": Binary(),
        "make": Choice(options=["abc", "a"]),
    }
    front = run(Mixed(vars=kinds, n_obj=2, n_ieq_constr=1), 500).front
    assert front.select(["n", "on", "make"]).to_pylist() == [{"n": n, "on": 0, "make": "a"} for n in (1, 2)]
    square = TravelingSalesman(np.array([[0, 0], [1, 1], [0, 1], [1, 0]]))
    assert run(square, 100).pick()["f1"] == 4
