import json

import numpy as np
import pandas
import pytest
from scipy.optimize import minimize

import islands
from systems.dispatch.files.given_dispatch import read_given_dispatch
from tests.reference import BUNDLED, PUBLISHED, rows_of, unit_value

PAPER = "121.894 37.4252 19.3125 10 15.6575"  # MODE-RDC paper, Table 1, NSGA-II
UNITS6 = [447.497, 173.3221, 263.4745, 139.0594, 165.4761, 87.128]


@pytest.mark.parametrize("row", PUBLISHED[::4], ids=lambda row: f"{row['system']} {row['label']}")
@pytest.mark.usefixtures("brief_checks")
def test_published_dispatches_are_judged_by_their_imbalance(row):
    audit = islands.check(row["system"], row["dispatch"], demand=float(row["demand_mw"]))
    assert audit["imbalance_mw"] == pytest.approx(float(row["balance_residual_mw"]), abs=1e-6)
    assert audit["objectives"]["cost"] == pytest.approx(float(row["cost"]), abs=1e-6)
    assert ("balance" in [breach["rule"] for breach in audit["breaches"]]) == (abs(audit["imbalance_mw"]) > 0.2)
    better = audit["better"]  # none of them is on the true front
    assert abs(better["imbalance_mw"]) <= 1e-6
    assert min(better["saving"].values()) >= 0 < max(better["saving"].values())


def test_the_saving_is_that_of_an_independent_solver():
    units = rows_of(BUNDLED / "ieee14/units.csv")
    b, b0, b00 = (np.loadtxt(BUNDLED / f"ieee14/loss_{name}.csv", delimiter=",") for name in ("b", "b0", "b00"))
    given = np.array(PAPER.split(), dtype=float)

    def total(name, outputs):
        return sum(unit_value(unit, name, p) for unit, p in zip(units, outputs, strict=True))

    best = minimize(
        lambda p: total("cost", p),
        given,
        bounds=[(float(unit["p_min"]), float(unit["p_max"])) for unit in units],
        constraints=[
            {"type": "eq", "fun": lambda p: p.sum() - 200 - p @ b @ p - b0 @ p - b00},
            {"type": "ineq", "fun": lambda p: total("emission", given) - total("emission", p)},
        ],
        tol=1e-12,
    )
    saving = islands.check("ieee14", PAPER, demand=200)["better"]["saving"]
    assert saving["cost"] == pytest.approx(total("cost", given) - best.fun, abs=1e-3)


@pytest.mark.usefixtures("brief_checks")
def test_each_broken_rule_is_named_and_exits_1(command):
    outcome = command("check", "units6", "--dispatch", "510 100 270 150.1 165 10", "--json")
    found = {
        (each["rule"], each["unit"], round(each["by_mw"], 6)) for each in json.loads(outcome.stdout)["breaches"][1:]
    }
    assert found == {("limit", "1", 10), ("zone", "2", 10), ("ramp", "3", 5), ("limit", "6", 40), ("ramp", "6", 10)}
    assert outcome.exit_code == 1


def test_the_tolerance_decides(command):
    arguments = ("check", "ieee14", "--demand", 200, "--dispatch", PAPER)
    lenient, strict = command(*arguments), command(*arguments, "--tolerance", 0.001)
    assert (lenient.exit_code, strict.exit_code) == (0, 1)
    assert "1.15" in lenient.stdout
    assert "0.007754 MW over demand plus loss" in strict.stdout


def test_outputs_by_name_in_any_order():
    by_name = dict(reversed([*enumerate(UNITS6, 1)]))
    for given in (by_name, pandas.Series(by_name), pandas.Series(UNITS6)):
        assert read_given_dispatch(given, list("123456")).outputs_mw.tolist() == UNITS6


def test_nothing_dominates_an_optimum():
    optimum = islands.run("units3", objectives="cost", backend="inline", evaluations=2000).pick()
    audit = islands.check("units3", optimum, tolerance=1e-6)
    assert (audit["feasible"], audit["better"]) == (True, None)


@pytest.mark.parametrize(
    "text",
    [
        "\n".join(map(str, UNITS6)),
        str(UNITS6),
        "Unit,P_MW\n" + "\n".join(f"{unit},{UNITS6[unit - 1]}" for unit in range(6, 0, -1)),
        "cost," + ",".join(f"p_{unit}" for unit in range(1, 7)) + "\n1," + ",".join(map(str, UNITS6)),
    ],
)
@pytest.mark.usefixtures("brief_checks")
def test_a_dispatch_in_a_file(tmp_path, text):
    (tmp_path / "dispatch.csv").write_text(text)
    assert list(islands.check("units6", str(tmp_path / "dispatch.csv"))["dispatch"].values()) == UNITS6


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1 2", "2 outputs, but the system has 3 units"),
        ("1 x 3", "line 1, column 2: 'x' is not a number"),
        ("1 nan 3", "line 1, column 2: 'nan' is not a number"),
        ("unit,p\n1,5\n2,5", "no output for unit 3"),
        ("unit,p\n1,5\n1,5", "line 3, column unit: unit 1 appears twice"),
        ("unit,p\n1,5\n2,5\n4,5", "unknown unit '4'"),
        ("p_1,p_2,p_3\n1,2,3\n1,2,3", "give one dispatch"),
    ],
)
def test_a_bad_dispatch_exits_2(command, tmp_path, text, message):
    (tmp_path / "mine.txt").write_text(text)
    outcome = command("check", "units3", "--dispatch", tmp_path / "mine.txt")
    assert outcome.exit_code == 2
    assert "mine.txt" in outcome.stderr
    assert message in outcome.stderr
