"""The front of a noisy problem is of means, which the simulator's own log must give too."""

from collections import defaultdict

import numpy as np
import pytest

import islands
from islands.report.charts import every_chart
from islands.report.plotly_figures import figure_of

VARIABLES = {"n": islands.Integer(1, 5), "kind": islands.Choice(["steady", "erratic"])}


def queueing(log):
    """An erratic design waits 1 longer on average, but has the luckiest draws."""
    rng = np.random.default_rng(0)

    def simulate(x):
        wait = 10 / x["n"] + (rng.normal(0, 0.1) if x["kind"] == "steady" else rng.normal(1, 1))
        log[x["n"], x["kind"]].append(wait)
        return {"cost": 0.1 * x["n"], "wait": wait, "draws": 2 * wait}

    return islands.Problem(simulate, variables=VARIABLES, objectives="cost,wait", vectorised=False, noisy=True)


@pytest.mark.parametrize("settings", [{}, {"parallel": 8}, {"algorithms": "nsga2,moead"}])
def test_each_design_appears_once_with_the_mean_count_and_standard_error_of_its_draws(settings):
    log = defaultdict(list)
    result = islands.run(queueing(log), evaluations=600, backend="inline", lead=0, **settings)
    assert sum(map(len, log.values())) == 600
    assert [(row["n"], row["kind"]) for row in result.front.to_pylist()] == [(n, "steady") for n in range(1, 6)]
    for row in result.front.to_pylist():
        waits = log[row["n"], "steady"]
        assert (row["draws_"], row["cost"], row["cost_se"]) == (len(waits), 0.1 * row["n"], 0)
        expected = np.mean(waits), np.std(waits, ddof=1) / len(waits) ** 0.5, 2 * np.mean(waits)
        assert (row["wait"], row["wait_se"], row["draws"]) == pytest.approx(expected)
    bars = [
        bar
        for trace in figure_of(every_chart(result)["front"])["data"]
        for bar in trace.get("error_y", {}).get("array", ())
    ]
    assert sorted(bars) == sorted(result.front["wait_se"].to_pylist())


@pytest.mark.parametrize("parallel", [None, 16])
def test_real_variables_get_repeats_and_a_constraint_is_judged_by_its_mean(parallel):
    rng = np.random.default_rng(1)

    def simulate(x):
        noise = rng.normal(0, 0.1, (2, len(x)))
        return {"a": x[:, 0], "b": 1 - x[:, 0] + x[:, 1] + noise[0], "constraints": 0.3 - x[:, 0] + noise[1]}

    problem = islands.Problem(simulate, [0, 0], 1, "a,b", noisy=True)
    front = islands.run(problem, evaluations=2500, backend="inline", lead=0, parallel=parallel).front.to_pydict()
    errors = np.array(front["b"]) - (1 - np.array(front["x1"]) + front["x2"])
    assert min(front["draws"]) >= 2
    assert np.median(front["draws"]) >= 5
    assert abs(errors.mean()) < 0.08  # choosing by the means leaves some bias; single draws are 0.25 too low
    assert 0.2 < min(front["a"]) < 0.4  # the edge is at 0.3, and lucky draws reach 0.1


def test_a_saved_search_goes_on_with_its_draws(tmp_path):
    problem = islands.Problem(None, variables=VARIABLES, objectives="cost,wait", noisy=True)

    def finished(search, save_after=None):
        for told in range(1, 301):
            trial = search.open_trials[0]
            search.tell(trial.id, [trial.design["n"], 10 / trial.design["n"] + int(trial.id[1:4], 16) / 4096])
            if told == save_after:
                search.save(tmp_path)
                search = islands.Search.load(tmp_path, system=problem)
        return search.result().front

    settings = {"evaluations": 300, "parallel": 6, "lead": 0}
    assert finished(islands.Search(problem, **settings), 270) == finished(islands.Search(problem, **settings))


def test_lucky_draws_alone_are_not_feasible():
    rng = np.random.default_rng(0)
    options = {"integers": [0], "noisy": True, "constraints": lambda x: rng.normal(1, 1, len(x))}
    with pytest.raises(islands.NothingFeasibleError, match="feasible on average"):
        islands.run(islands.Problem(lambda x: x, [0], 1, "a", **options), evaluations=400, lead=0, backend="inline")
