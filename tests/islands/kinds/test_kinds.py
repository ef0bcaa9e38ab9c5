import re

import numpy as np
import pytest

import islands
from islands.kinds import KINDS, kind_of
from islands.kinds.kind import Kind, SolutionLayout
from systems.about import About
from systems.problem import BaseProblem
from systems.space import Space
from tests.reference import ROOT


class Recipe(BaseProblem):
    name, about, objectives = "cake", About(), ("price", "blandness")
    space = Space(np.zeros(2), np.ones(2))

    def evaluate(self, variables):
        return np.column_stack([variables.sum(axis=1), 2 - variables.sum(axis=1)]), np.zeros(len(variables))

    def columns(self, variables):
        return {"x1": variables[:, 0], "x2": variables[:, 1]}

    def facts(self):
        return {"kind": "recipe", "ingredients": ["sugar", "cocoa"]}


class RecipeKind(Kind):
    name = "recipe"

    @property
    def heading(self):
        return f"{self.system['name']} of {' and '.join(self.system['ingredients'])}"

    def solution_layout(self, columns):
        rows = [([name], [f"x{at}"]) for at, name in enumerate(self.system["ingredients"], 1)]
        return SolutionLayout("Mixture", ["ingredient", "kg"], ["", ".3f"], rows)


@pytest.fixture
def stored(tmp_path, monkeypatch):
    monkeypatch.setattr("islands.kinds.KINDS", [RecipeKind, *KINDS])
    return islands.run(Recipe(), backend="inline", evaluations=400, out=tmp_path)


@pytest.mark.usefixtures("fewer_figures")
def test_a_new_kind_gets_its_heading_table_and_report(stored, command, tmp_path):
    text = command("pick", tmp_path).stdout
    assert text.startswith("cake of sugar and cocoa\n")
    assert re.search(rf"(?s)Its mixture:.*cocoa +{stored.pick()['x2']:.3f}\n", text)
    islands.write_report(tmp_path)
    assert "<h1>cake of sugar and cocoa</h1>" in (tmp_path / "report.html").read_text()
    assert "ingredient,kg" in (tmp_path / "tables/compromise.csv").read_text()
    pooled = islands.pool([stored, tmp_path / "front.csv"], system=Recipe())
    assert "all feasible and as stated" in pooled.summary["notices"][0]


def test_a_result_of_a_kind_that_is_not_known_still_opens(stored, tmp_path, monkeypatch):
    monkeypatch.undo()
    assert kind_of(islands.load(tmp_path).summary["system"]).heading == "cake"


def test_nothing_else_asks_what_kind_it_has():
    asking = re.compile(r"""\[.kind.\] *(==|!=|in |not in)|get\(.kind.[,)]|isinstance\([\w.(]*problem\)?,""")
    sources = [path for package in ("islands", "operators", "systems") for path in (ROOT / package).rglob("*.py")]
    askers = {path.relative_to(ROOT).as_posix() for path in sources if asking.search(path.read_text())}
    assert {name for name in askers if not name.startswith("islands/kinds/")} == {
        "islands/jobs/trials.py",  # only a problem of a user's functions can be told its values
        "operators/algorithms/__init__.py",  # the table from kind to class
        "operators/algorithms/bands.py",  # these three refuse a problem without the structure that they read
        "operators/algorithms/lagrange.py",
        "operators/algorithms/opf.py",
        "systems/caps.py",  # whether a problem is wrapped
        "systems/catalogue.py",  # whether a user's object is a problem at all
    }
