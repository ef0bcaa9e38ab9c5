"""The rules agree with their kernels and their rows, and a new one is either kept or refused by name."""

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

import islands
from operators.plant.proof.prices import plant_prices
from operators.plant.schedule.smooth import SmoothSchedule
from systems.caps import as_capped
from systems.catalogue import load_system
from systems.dispatch.rules import PLANT_RULES
from systems.dispatch.rules.rule import WHOLE_FLEET, Entries, LinearRows, PlantRule, Support, UnknownRuleError, is_at
from systems.options import ProblemOptions
from tests.plants import cheapest, write_tables

UNITS = "unit,p_min,p_max,cost_c1|a,0,100,10|b,0,100,20|c,0,100,50"
DEMANDS = ["demand|150", "demand|150|100"]


class SharedLine(PlantRule):
    """The first two units together give at most 120 MW."""

    name = "shared line"

    def applies_to(self, fleet):
        return len(fleet.units) >= 3

    def breaches(self, audit):
        return audit.misses_of_fleet(audit.outputs_mw[:2].sum(axis=0) - 120, "the line carries {:.4g} MW too much")

    def linear_rows(self, fleet, horizon, near_mw):
        periods = np.arange(near_mw.shape[1])
        on_steps = Entries(np.tile(periods, 2), np.arange(2 * len(periods)), np.ones(2 * len(periods)))
        room_mw = 120 - near_mw[:2].sum(axis=0)
        return LinearRows(room_mw - np.inf, room_mw, periods, np.full(len(periods), WHOLE_FLEET), on_steps)

    def facts(self, fleet):
        return {"line_mw": 120}

    def unit_facts(self, fleet, unit):
        return {"line_mw": 120}

    def binding(self, path, period):
        if is_at(path.outputs_mw[period], path.facts["line_mw"] / 6):
            yield "a sixth of the line"


@pytest.fixture
def shared_line():
    PLANT_RULES.append(SharedLine())
    yield
    PLANT_RULES.pop()


def teach(monkeypatch, module):
    monkeypatch.setattr(f"{module}.SUPPORT", Support("it", [rule.name for rule in (*PLANT_RULES, SharedLine)]))


def can_be_kept(rows):
    """Whether some values of its unknowns keep a rule's rows, at the schedule that they were written for."""
    if not rows.unknown_count:
        return bool(((rows.least_mw <= 1e-6) & (rows.most_mw >= -1e-6)).all())
    constraint = LinearConstraint(rows.on_unknowns.as_matrix(rows.row_count, rows.unknown_count), *rows[:2])
    options = {"integrality": int(rows.has_whole_unknowns), "bounds": Bounds(*rows.unknown_bounds)}
    return milp(np.zeros(rows.unknown_count), constraints=constraint, **options).success


def test_breaches_kernels_and_linear_rows_agree(tmp_path):
    units = "unit,p_min,p_max,cost_c1,ramp_up,ramp_down,zones|a,10,100,10,30,40,40-55|b,0,100,20,50,,|c,0,60,50,20,20,"
    folder = write_tables(tmp_path, units=units, demand="demand|150|170|130", loss_b="1e-4,0,0|0,1e-4,0|0,0,1e-4")
    problem = load_system(folder, ProblemOptions(reserve=55))
    wild = np.random.default_rng(0).uniform(problem.lower, problem.upper, (40, 9))
    variables = np.vstack([wild, problem.repair(wild[:5])])
    broken = set()
    for audit, compiled_mw in zip(problem.audits(variables, 1e-6), problem.evaluate(variables)[1], strict=True):
        violations_mw = [rule.violation_mw(audit) for rule in problem.rules]
        assert sum(violations_mw) == pytest.approx(compiled_mw)
        for rule, violation_mw in zip(problem.rules, violations_mw, strict=True):
            assert can_be_kept(rule.linear_rows(problem.fleet, problem.horizon, audit.outputs_mw)) != bool(violation_mw)
            broken |= {rule.name} if violation_mw else set()
    assert broken == {"balance", "ramp", "reserve", "zone"}


@pytest.mark.parametrize("demand", DEMANDS)
def test_a_new_rule_is_evaluated_audited_and_priced(tmp_path, shared_line, demand, command, monkeypatch):
    problem = load_system(write_tables(tmp_path, units=UNITS, demand=demand))
    periods = demand.count("|")
    greedy = np.array([[100.0, 100], [50, 0], [0, 0]])[:, :periods]
    assert problem.evaluate(greedy.reshape(1, -1))[1].tolist() == [30]

    audit = islands.check(tmp_path, greedy.ravel().tolist())
    assert [(each["rule"], each["by_mw"]) for each in audit["breaches"]] == [("shared line", 30)]
    assert audit["breaches"][0]["text"].endswith("the line carries 30 MW too much")
    assert "does not know the rule 'shared line'" in audit["notices"][-1]
    said = command("check", tmp_path, "--dispatch", ",".join(map(str, greedy.ravel()))).output
    assert "No better dispatch was sought" in said
    assert "We found no" not in said

    prices = plant_prices(as_capped(problem), greedy.reshape(1, -1), np.zeros((1, 1)))
    assert prices["demand"] == (50 if periods == 1 else [50, 20])
    monkeypatch.setattr(SharedLine, "moves_with_demand", True)
    with pytest.raises(UnknownRuleError, match="prices"):
        plant_prices(as_capped(problem), greedy.reshape(1, -1), np.zeros((1, 1)))


def test_the_first_schedule_keeps_a_new_rule_or_names_it(tmp_path, shared_line, monkeypatch):
    problem = load_system(write_tables(tmp_path, units=UNITS, demand="demand|210|100"))
    assert problem.evaluate(problem.anchor_mw.reshape(1, -1))[1] == 0
    with pytest.raises(islands.InputError, match=r"10 MW short in hour 1\. In the way: the rule 'shared line'"):
        load_system(write_tables(tmp_path, demand="demand|230|100"))
    monkeypatch.delattr(SharedLine, "linear_rows")
    with pytest.raises(islands.InputError, match="cannot keep the rule 'shared line', which has no linear rows"):
        load_system(tmp_path)


@pytest.mark.parametrize("demand", DEMANDS)
@pytest.mark.parametrize(("algorithm", "who"), [("lagrange", "the search for"), ("nsga2", "the repair of")])
def test_searches_and_repairs_refuse_a_new_rule_by_name(tmp_path, shared_line, demand, algorithm, who):
    with pytest.raises(islands.InputError, match=rf"{who} .* does not know the rule 'shared line'"):
        cheapest(write_tables(tmp_path, units=UNITS, demand=demand), algorithms=algorithm)
    with pytest.raises(islands.InputError, match="the smooth model does not know the rule 'shared line'"):
        SmoothSchedule(load_system(tmp_path))


@pytest.mark.parametrize(
    ("algorithm", "who"), [("opf", "the optimal power flow"), ("nsga2", "the repair of a dispatch")]
)
def test_so_do_those_on_a_network(shared_line, algorithm, who):
    with pytest.raises(islands.InputError, match=f"{who} does not know the rule 'shared line'"):
        cheapest("case9", algorithms=algorithm)


@pytest.mark.parametrize(("demand", "module"), list(zip(DEMANDS, ["problem", "schedule.problem"], strict=True)))
def test_once_repair_allows_a_new_rule_it_is_kept_but_nothing_is_proved(
    tmp_path, shared_line, monkeypatch, command, demand, module
):
    teach(monkeypatch, f"systems.dispatch.{module}")
    write_tables(tmp_path, units=UNITS, demand=demand)
    start = np.array([[100.0, 100], [20, 0], [30, 0]])[:, : demand.count("|")].ravel().tolist()
    result = cheapest(tmp_path, algorithms="nsga2", start=[start], out=tmp_path / "out")
    assert result.pick()["cost"] == pytest.approx(2900 if module == "problem" else 3900)
    assert result.summary["bound"] is None
    assert result.summary["no_proof"].endswith("does not know the rule 'shared line'")
    command("pick", tmp_path / "out", "--out", tmp_path / "sheet.csv")
    assert "a sixth of the line" in (tmp_path / "sheet.csv").read_text()


def test_results_with_and_without_a_rule_are_different_problems(tmp_path, monkeypatch):
    folder = write_tables(tmp_path, units=UNITS, demand="demand|100")
    without = cheapest(folder, algorithms="nsga2")
    monkeypatch.setattr("systems.dispatch.rules.PLANT_RULES", [*PLANT_RULES, SharedLine()])
    teach(monkeypatch, "systems.dispatch.problem")
    with pytest.raises(islands.InputError, match=r"the plant's rules: not set against \{'line_mw': 120"):
        islands.pool([without, cheapest(folder, algorithms="nsga2")])


def test_ramps_are_not_blamed_for_the_limits_of_another_rule(tmp_path, shared_line, monkeypatch):
    monkeypatch.setattr(SharedLine, "narrowed", lambda _, __, horizon: horizon._replace(high_mw=horizon.high_mw * 0.6))
    units = "unit,p_min,p_max,cost_c1,ramp_up|a,0,100,10,90|b,0,100,20,90|c,0,100,50,90"
    problem = load_system(write_tables(tmp_path, units=units, demand="demand|100|100"))
    assert problem.breaches(np.array([100.0, 100, 0, 0, 0, 0]), 0.1) == []
    with pytest.raises(islands.InputError, match=r"In the way: the rule 'shared line'\.$"):
        load_system(write_tables(tmp_path, demand="demand|200|100"))
