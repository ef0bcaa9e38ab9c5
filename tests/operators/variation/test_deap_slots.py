import moocore
import numpy as np
import pytest
from deap import tools

import islands
from operators.variation.deap_bridge import seeded_globals
from operators.variation.deap_slots import DeapOperator
from systems.benchmarks import BENCHMARKS
from tests.reference import objectives_of, population_of

STUDY = """
format_version = 1
system = "zdt1"
evaluations = 600
backend = "inline"

[[islands]]
algorithm = "nsga2"
population = 20
mate = { deap = "cxBlend", alpha = 0.5 }
mutate = { deap = "mutGaussian", mu = 0, sigma = 0.1, indpb = 0.1 }
select = { deap = "selTournament", tournsize = 3 }
"""


def run(system="zdt1", algorithm="nsga2", evaluations=400, **slots):
    table = {"algorithm": algorithm, "population": 20, **slots}
    return islands.run(system, islands=[table], evaluations=evaluations, backend="inline")


def test_a_study_names_operators_that_are_called_stored_and_resumed(tmp_path, monkeypatch):
    calls = []
    blend = tools.cxBlend
    monkeypatch.setattr(tools, "cxBlend", lambda a, b, alpha: calls.append(alpha) or blend(a, b, alpha))
    (study := tmp_path / "study.toml").write_text(STUDY)
    first = islands.run(study, out=tmp_path / "out")
    assert calls.count(0.5) == pytest.approx(0.9 * 290, rel=0.15)
    assert first.summary["islands"][0]["parameters"]["select"] == {"deap": "selTournament", "tournsize": 3}
    assert islands.run("zdt1", **first.summary["settings"]).front.equals(first.front)
    assert islands.resume(tmp_path / "out", evaluations=1000).front.equals(islands.run(study, evaluations=1000).front)


def test_a_mutation_gives_what_deap_gives():
    rows, arguments = np.full((6, 30), 0.5), {"mu": 0, "sigma": 0.05, "indpb": 0.5}
    operator = DeapOperator.read("mutate", {"deap": "mutGaussian", **arguments})
    ours = operator.filling(BENCHMARKS["zdt1"], 6, 1.0, np.random.default_rng(1))(rows)
    with seeded_globals(np.random.default_rng(1)):
        assert ours.tolist() == [tools.mutGaussian(row, **arguments)[0] for row in rows.tolist()]


@pytest.mark.parametrize("name", ["selBest", "selNSGA2", "selSPEA2", "selNSGA3"])
def test_selectors_prefer_the_better_whatever_the_units(name):
    best_first = population_of(np.array([[0, 2e6], [1, 1e6], [2, 0], [3, 3e6], [4, 4e6], [5, 5e6]], float))
    select = DeapOperator.read("select", {"deap": name}).filling(BENCHMARKS["zdt1"], 3, 1.0, np.random.default_rng(0))
    assert sorted(select(best_first, 3)) == [0, 1, 2]


@pytest.mark.parametrize(
    "slot",
    [
        {"mate": {"deap": "cxTwoPoint"}},
        {"mate": {"deap": "cxSimulatedBinaryBounded", "eta": 10}},
        {"mutate": {"deap": "mutPolynomialBounded", "eta": 20, "indpb": 0.5}},
        {"select": {"deap": "selTournamentDCD"}},
        {"select": {"deap": "selRoulette"}},
        {"select": {"deap": "selLexicase"}},
        {"survive": {"deap": "selNSGA3"}},
    ],
    ids=str,
)
def test_operators_search_within_the_constraints(slot):
    found, true = objectives_of(run("tnk", evaluations=1500, **slot)), islands.true_front("tnk")
    assert 0.75 < moocore.hypervolume(found, ref=1.2) / moocore.hypervolume(true, ref=1.2) <= 1


def test_a_survivor_selector_under_select_says_where_it_went():
    assert "fills the slot survive" in run(select={"deap": "selSPEA2"}).summary["notices"][0]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"mate": "cxBlend"}, "should name an operator of deap.tools"),
        ({"mate": {"deap": "cxBlnd"}}, "cxBlend"),
        ({"mate": {"deap": "mutGaussian"}}, "DEAP operator for mate"),
        ({"mate": {"deap": "cxBlend"}}, "needs a value for alpha"),
        ({"mate": {"deap": "cxBlend", "alfa": 1}}, "alpha"),
        ({"mate": {"deap": "cxBlend", "alpha": "x"}}, "fails on this problem"),
        ({"mate": {"deap": "cxESBlend", "alpha": 1}}, "strategy vector"),
        ({"mate": {"deap": "cxOrdered"}}, "permutation"),
        ({"mate": {"deap": "cxOnePoint"}, "crossover_eta": 3}, "crossover_eta has no effect"),
        ({"algorithm": "de-high", "mate": {"deap": "cxOnePoint"}}, "no slot mate.*mutate, survive"),
    ],
)
def test_mistakes_are_named_before_the_search(table, message):
    with pytest.raises(islands.InputError, match=f"island 0: .*{message}"):
        run(**table)
