import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import islands
from operators.algorithms import ALGORITHMS
from tests.reference import rows_of

pytestmark = pytest.mark.usefixtures("brief_surrogate")
VARIABLES = {
    "bore": islands.Real(0.1, 1),
    "wall": islands.Real(1e-4, 10, log=True),
    "pipes": islands.Integer(1, 5),
    "cells": islands.Integer(1, 1000, log=True),
    "material": islands.Choice(["steel", "pvc", "=cast iron"]),
    "size": islands.Choice([50, 80, 100]),
    "lined": islands.Binary(),
    "valves": islands.Binary(3),
    "route": islands.Permutation(5),
}
QUICK = {"backend": "inline", "evaluations": 400, "population": 12}
LENGTHS = np.random.default_rng(1).random((2, 7, 7))


def pipeline(x):
    assert {type(x[name]) for name in ("pipes", "cells", "size", "lined")} | set(map(type, x["valves"])) == {int}
    assert (type(x["material"]), type(x["bore"])) == (str, float)
    assert 1e-4 <= x["wall"] <= 10
    assert sorted(x.get("route", range(5))) == [0, 1, 2, 3, 4]
    return {"cost": x["bore"] * x["pipes"] + x["lined"], "loss": x["size"] / x["bore"], "rate": 2 * x["bore"]}


def mixed(variables=VARIABLES, **options):
    return islands.Problem(pipeline, variables=variables, objectives="cost,loss", vectorised=False, **options)


def tours(**options):
    def lengths(x):
        return LENGTHS[:, x["route"], np.roll(x["route"], 1, axis=-1)].sum(axis=-1).T

    return islands.Problem(lengths, variables={"route": islands.Permutation(7)}, objectives="a,b", **options)


def test_results_show_names_labels_and_lists(tmp_path, command):
    result = islands.run(mixed(), out=tmp_path, **QUICK)
    assert result.front.column_names == ["cost", "loss", "algorithm", "island", *VARIABLES, "rate"]
    for point, text in zip(result.front.to_pylist(), rows_of(tmp_path / "front.csv"), strict=True):
        assert pipeline(point).items() <= point.items()
        assert text["route"].split() == list(map(str, point["route"]))
        assert text["material"] == point["material"].replace("=", "'=")
    assert islands.load(tmp_path).front == result.front
    assert " ".join(map(str, result.pick()["route"])) in command("pick", tmp_path).stdout
    assert "unknown column 'route'" in command("pick", tmp_path, "--limit", "route<=1").stderr
    assert len(islands.pool([tmp_path, result]).front) == len(result.front)
    again = islands.run(mixed(), start=tmp_path / "front.csv", **QUICK | {"seed": 1, "evaluations": len(result.front)})
    assert again.front.select(list(VARIABLES)) == result.front.select(list(VARIABLES))


@pytest.mark.parametrize("name", [name for name in ALGORITHMS if name not in ("lagrange", "opf", "bands")])
def test_every_algorithm_keeps_each_kind_or_is_refused_by_name(name):
    settings = QUICK | {"algorithms": [name, "nsga2"], "evaluations": 150}
    others = {key: kind for key, kind in VARIABLES.items() if key != "route"}
    assert islands.run(mixed(others), **settings).summary["evaluations"] == 150
    if name.startswith(("cma", "de-", "mo")) != name.startswith("moead") or name in (
        "relaxed",
        "nsga2-eda",
        "surrogate",
    ):
        with pytest.raises(islands.InputError, match=f"{name} cannot run on problem: .* keep a permutation"):
            islands.run(mixed(), algorithms=name, **QUICK)
    else:
        assert islands.run(mixed(), **settings).summary["evaluations"] == 150


def test_the_default_mix_finds_the_tours_that_brute_force_does():
    every = np.array([[0, *rest] for rest in itertools.permutations(range(1, 7))])
    lengths = LENGTHS[:, every, np.roll(every, 1, axis=1)].sum(axis=2).T
    best = lengths[[not (lengths < own - 1e-9).all(axis=1).any() for own in lengths]]
    front = islands.run(tours(), backend="inline", evaluations=3000).front
    assert np.unique(front["a"].to_numpy().round(9)) == pytest.approx(np.sort(best[:, 0]))
    assert front == islands.run(tours(vectorised=False), backend="inline", evaluations=3000).front


def test_a_deap_operator_for_permutations_is_used_and_another_refused(monkeypatch):
    calls = []
    monkeypatch.setattr("deap.tools.cxPartialyMatched", lambda one, two: calls.append(sorted(one)) or (two, one))
    islands.run(mixed(), islands=[{"algorithm": "nsga2", "mate": {"deap": "cxPartialyMatched"}}], **QUICK)
    assert calls[-1] == [0, 1, 2, 3, 4]
    with pytest.raises(islands.InputError, match="cxTwoPoint is not made for this problem's permutations"):
        islands.run(tours(), islands=[{"algorithm": "nsga2", "mate": {"deap": "cxTwoPoint"}}], **QUICK)


def test_a_checkpoint_keeps_each_kind(tmp_path):
    settings = QUICK | {"algorithms": "nsga2,sms-emoa", "migrate_every": 2}
    islands.run(mixed(), out=tmp_path, **settings | {"evaluations": 240})
    assert islands.resume(tmp_path, system=mixed(), evaluations=400).front == islands.run(mixed(), **settings).front


@given(st.floats(1e-4, 10).map(lambda value: float(f"{value:.9g}")), st.integers(1, 1000), st.permutations(range(5)))
def test_a_design_comes_back_as_it_was_given(wall, cells, route):
    values = [0.5, wall, 2, cells, "pvc", 80, 1, [0, 1, 1], route]
    columns = mixed().columns(mixed().space.encoded(values)[np.newaxis])
    assert [column[0] for column in columns.values()] == values


def test_a_log_scale_gives_each_decade_the_same_room_and_options_come_as_they_are():
    seen, options = [], [None, np.sin, (1, 2)]
    variables = {"x": islands.Real(1e-6, 1, log=True), "how": islands.Choice(options)}
    problem = islands.Problem(lambda x: seen.append(x) or x["x"], variables=variables, objectives="a", vectorised=False)
    best = islands.run(problem, backend="inline", algorithms="nsga2", population=600, evaluations=600).pick()
    assert np.histogram(np.log10([x["x"] for x in seen]), 6)[0] == pytest.approx([100] * 6, abs=30)
    assert {x["how"] for x in seen} == set(options)
    assert best["how"] in (None, "sin", (1, 2))


@pytest.mark.parametrize("vectorised", [False, True])
def test_a_repair_takes_and_gives_a_dict(vectorised):
    variables = {"n": islands.Integer(1, 9), "x": islands.Real(0, 1)}
    options = {"repair": lambda x: {"n": x["n"] // 2 * 2 + 2}, "vectorised": vectorised}
    problem = islands.Problem(
        lambda x: {"a": x["n"], "b": x["x"] - x["n"]}, None, None, "a,b", variables=variables, **options
    )
    assert islands.run(problem, **QUICK).front["n"].to_pylist() == [2, 4, 6, 8, 9]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: mixed({"bore": (0, 1)}), r"variable 'bore' is \(0, 1\), but should be made by islands.Real"),
        (lambda: mixed({"cost": islands.Binary()}), "cannot be called 'cost'"),
        (lambda: mixed({"island": islands.Binary()}), "variable cannot be called 'island'"),
        (lambda: islands.Real(1, 0), r"Real\(1, 0\) needs two finite numbers"),
        (lambda: islands.Real(0, 1, log=True), "above 0"),
        (lambda: islands.Integer(0.5, 3), "whole numbers"),
        (lambda: islands.Choice("steel"), "needs a list"),
        (lambda: islands.Choice(["a", "a"]), "none twice"),
        (lambda: islands.Permutation(1), "from 2 to"),
        (lambda: islands.Problem(pipeline, ["cost"], variables=VARIABLES), "give no lower"),
        (lambda: islands.Problem(pipeline, objectives="a"), "needs lower and upper, or variables"),
    ],
)
def test_mistakes_are_named(make, message):
    with pytest.raises(islands.InputError, match=message):
        make()


def test_a_function_of_one_design_that_is_given_columns_is_told_so():
    problem = islands.Problem(lambda x: float(x["x"]), variables={"x": islands.Real(0, 1)}, objectives="a")
    with pytest.raises(islands.IslandError, match="pass vectorised=False"):
        islands.run(problem, **QUICK)


def test_pick_gives_options_of_mixed_types_as_they_were_given(tmp_path, command):
    options = [False, 0, "0", None, 2.5, (1, 2), "False"]

    def simulate(x):
        place = [repr(option) for option in options].index(repr(x["option"]))
        return place, -place

    variables = {"option": islands.Choice(options), "order": islands.Permutation([1, "a"])}
    problem = islands.Problem(simulate, variables=variables, objectives="a,b", vectorised=False)
    islands.run(problem, evaluations=100, lead=0, backend="inline", out=tmp_path)
    points = [islands.load(tmp_path).pick(row=row) for row in range(len(options))]
    assert repr([point["option"] for point in points]) == repr(options)
    assert set(points[0]["order"]) == {1, "a"}
    assert '"option": false' in command("pick", tmp_path, "--row", 0, "--json").stdout


@pytest.mark.parametrize(
    ("options", "labels"),
    [([object(), object()], ["object [0]", "object [1]"]), ([lambda: 0, lambda: 1], ["<lambda> [0]", "<lambda> [1]"])],
)
def test_options_that_look_alike_are_told_apart(options, labels):
    def simulate(x):
        return options.index(x["option"]), -options.index(x["option"])

    variables = {"option": islands.Choice(options)}
    problem = islands.Problem(simulate, variables=variables, objectives="a,b", vectorised=False, repair=lambda x: x)
    result = islands.run(problem, evaluations=20, lead=0, backend="inline", start={"option": options[1]})
    assert result.front["option"].to_pylist() == labels
    with pytest.raises(islands.InputError, match="none twice"):
        islands.Choice(options * 2)
