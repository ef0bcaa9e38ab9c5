import json
import threading

import numpy as np
import pytest

import islands
from tests.reference import objectives_of

pytestmark = pytest.mark.usefixtures("brief_surrogate")
BOX = {"lower": [0, 0], "upper": [1, 1], "objectives": ["a", "b"]}


def trade_off(x):
    return np.stack([x[..., 0], 1 - x[..., 0] + x[..., 1]], axis=-1)


def run(evaluate=trade_off, **options):
    problem = islands.Problem(evaluate, **BOX | options)
    return islands.run(problem, backend="inline", evaluations=2000, population=20, lead=0)


def test_row_at_a_time_equals_vectorised():
    options = {"constraints": lambda x: 0.2 - x[..., 0], "repair": lambda x: x.round(2)}
    by_row = run(vectorised=False, **options).front
    assert by_row.equals(run(**options).front)
    hundredths = {round(100 * each, 9) for each in by_row["x1"].to_pylist()}
    assert hundredths <= set(range(20, 101))
    assert len(hundredths) > 75


def test_equalities_hold_within_their_tolerance():
    front = run(equalities=lambda x: x[:, 1] - 0.5, tolerance=1e-3).front
    assert np.abs(front["x2"].to_numpy() - 0.5).max() <= 1e-3


def test_a_maximised_objective_keeps_its_own_sign_everywhere():
    plain, flipped = run(), run(lambda x: trade_off(x) * [-1, 1], maximise=["a"])
    assert np.array_equal(objectives_of(flipped), (objectives_of(plain) * [-1, 1])[::-1])
    best = flipped.summary["extremes"]["a"]
    assert best["a"] == flipped.front["a"][best["row"]].as_py() == max(flipped.front["a"].to_pylist())
    assert best["a"] == flipped.summary["hypervolume"]["ideal"]["a"]
    assert flipped.history["best_a"].to_pylist() == [-value for value in plain.history["best_a"].to_pylist()]
    assert flipped.pick()["a"] == flipped.summary["compromise"]["a"]


def test_some_of_the_objectives():
    result = islands.run(islands.Problem(trade_off, **BOX), objectives="b", backend="inline", evaluations=4000)
    assert result.front.column_names[:2] == ["b", "algorithm"]
    assert result.pick()["b"] < 0.01


def test_writing_into_the_input_or_reusing_the_output_does_no_harm():
    buffer = np.empty((20, 2))

    def careless(x):
        buffer[: len(x)] = trade_off(x)
        x[:] = np.nan
        return buffer[: len(x)]

    assert run(careless, constraints=lambda x: x.fill(-1) or x).front.equals(run(constraints=lambda x: x * 0).front)


@pytest.mark.parametrize("poison", [np.nan, np.inf, -np.inf])
@pytest.mark.parametrize("role", ["evaluate", "constraints", "equalities"])
def test_nan_and_infinity_are_counted_and_never_on_the_front(role, poison):
    function = trade_off if role == "evaluate" else np.zeros_like
    result = run(**{role: lambda x: np.where(x[:, :1] < 0.5, poison, function(x))})
    assert result.summary["failed_evaluations"] > 0
    assert 0.5 <= min(result.front["x1"].to_pylist()) < 0.51


def test_an_exception_comes_with_its_traceback_and_island():
    def broken(x):
        return {}["missing"]

    with pytest.raises(islands.IslandError, match=r"(?s)island 0 \(sms-wide\).*in broken.*KeyError: 'missing'"):
        run(broken)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"evaluate": lambda x: x.T}, r"evaluate returned shape \(2, 20\), but .* shape \(20, 2\)"),
        ({"evaluate": lambda x: x[:, 0]}, r"shape \(20,\), but .* \(20, 2\)"),
        ({"evaluate": lambda x: None}, "returned NoneType"),
        ({"evaluate": lambda x: x + 1j}, "real numbers"),
        ({"evaluate": lambda x: [1, 2, 3], "vectorised": False}, r"shape \(3,\), but .* \(2,\)"),
        ({"constraints": lambda x: 0.0}, r"constraints returned shape \(\), but .* \(20, k\)"),
        ({"repair": lambda x: x[:1]}, r"repair returned shape \(1, 2\)"),
        ({"evaluate": 3}, "must be a function"),
        ({"upper": [1, 1, 1]}, "of one length"),
        ({"upper": [1]}, "one number per variable"),
        ({"upper": [1, -1]}, "x2 needs a finite range"),
        ({"upper": [np.inf, 1]}, "x1 needs a finite range"),
        ({"lower": [0.2, 0], "upper": [0.8, 1], "integers": [0]}, "x1 needs a whole range"),
        ({"integers": [2]}, "positions from 0 to 1"),
        ({"integers": [True, False]}, "positions from 0 to 1"),
        ({"objectives": 2}, "given by name"),
        ({"objectives": ["a", "x1"]}, "cannot be called 'x1'"),
        ({"objectives": ["a", "=b"]}, "must start with a letter"),
        ({"maximise": ["c"]}, "unknown objective 'c'"),
    ],
)
def test_mistakes_are_named(options, message):
    with pytest.raises(islands.InputError, match=message):
        run(**options)


def test_nothing_feasible_gives_the_least_violating_point():
    with pytest.raises(islands.NothingFeasibleError) as failure:
        run(constraints=lambda x: 3 - x.sum(axis=1))
    assert failure.value.least_violating["violation"] == pytest.approx(1, abs=0.01)
    with pytest.raises(islands.NothingFeasibleError, match="every evaluation gave NaN"):
        run(lambda x: x * np.nan)


def test_a_loop_of_ones_own_that_prints_leaves_the_json_clean(command, tmp_path):
    (tmp_path / "loop.py").write_text(
        "import islands\nprint('loading')\nclass Guess(islands.Algorithm):\n"
        "    def ask(self): return self.start()\n    def settle(self, pool): print('settling')\n"
    )
    outcome = command(
        "run",
        "zdt1",
        "--algorithms",
        f"{tmp_path}/loop.py:Guess",
        "--backend",
        "inline",
        "--evaluations",
        300,
        "--json",
    )
    assert json.loads(outcome.stdout)["contribution"] == {"Guess": 100}
    assert "settling" in outcome.stderr


def test_a_closure_that_cannot_travel_is_refused_before_ray_starts(command):
    lock = threading.Lock()
    with pytest.raises(islands.InputError, match="cannot be sent to Ray"):
        islands.run(islands.Problem(lambda x: lock and x, **BOX), backend="ray")


@pytest.mark.parametrize(
    ("source", "name", "status", "message"),
    [
        ("problem = 3", "problem", 2, "is a int, but should be an islands.Problem"),
        ("problem = 3", "problme", 2, "Did you mean 'problem'?"),
        ("problem = 3", "", 2, "file.py:name"),
        ("\n1 / 0", "problem", 2, 'mine.py", line 2'),
        ("p = islands.Problem(lambda x: x, [0], [1], ['a'], constraints=lambda x: 2 - x)", "p", 1, "NOT a solution"),
        ("p = islands.Problem(lambda x: x.oops, [0], [1], ['a'])", "p", 1, 'mine.py", line 1, in <lambda>'),
    ],
)
def test_a_problem_file_that_fails(command, tmp_path, source, name, status, message):
    (tmp_path / "mine.py").write_text(f"import islands; {source}")
    outcome = command("run", f"{tmp_path}/mine.py:{name}", "--backend", "inline", "--evaluations", 500)
    assert (outcome.exit_code, outcome.stdout) == (status, "")
    assert message in outcome.stderr
