import pickle

import numpy as np
import pytest

import islands
from systems.caps import Cap, CappedProblem, as_capped, uncapped
from systems.catalogue import load_system

ROWS = np.array([[0.1, 0.2], [0.6, 0.6]])


class Doubled(islands.Problem):
    factor = 2

    def __init__(self):
        super().__init__(np.copy, [0, 0], 1, "a,b")

    def evaluate(self, variables):
        objectives, violation = super().evaluate(variables)
        return self.factor * objectives, violation


def test_only_with_excess_adds_the_excess_so_kept_evaluations_do_not_depend_on_caps():
    capped = CappedProblem(Doubled(), [Cap.read("a<=1"), Cap.read("x2>=0.4")])
    outcomes = capped.outcomes(ROWS)
    assert outcomes.objectives.tolist() == (2 * ROWS).tolist()
    assert outcomes.violation.tolist() == [row.violation for row in capped.row_outcomes(ROWS)] == [0, 0]
    assert capped.with_excess(outcomes).violation == pytest.approx([0.5, 0.2])
    assert capped.inner.with_excess(outcomes) is outcomes


def test_the_wrapper_pickles_and_leads_to_a_users_own_problem():
    capped = pickle.loads(pickle.dumps(CappedProblem(Doubled(), [Cap.read("a<=1")])))
    assert type(uncapped(capped)) is Doubled
    assert capped.factor == 2
    assert capped.description() == {**capped.inner.description(), "limits": ["a<=1"]}
    assert as_capped(capped) is capped
    assert as_capped(capped.inner).description() == capped.inner.description()


def test_a_capped_total_that_is_no_objective_comes_with_the_outcomes():
    plant = load_system("ieee14")
    capped = CappedProblem(plant.with_objectives(["cost"]), [Cap.read("Emission<=300"), Cap.read("loss_mw<=9")])
    assert capped.wide.objectives == ("cost", "emission", "loss")
    assert capped.ceilings.tolist() == [np.inf, 300, 9]
    rows = plant.repair(np.array([plant.lower, plant.upper]))
    assert capped.outcomes(rows).extras["emission"].tolist() == plant.evaluate(rows)[0][:, 1].tolist()
    assert capped.inner.objectives == ("cost",)
