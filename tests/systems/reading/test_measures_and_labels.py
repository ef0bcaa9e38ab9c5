"""Measures and labels are used or refused, never dropped. The right values are worked by hand."""

import re
import shlex

import numpy as np
import openpyxl
import pytest

import islands
from islands.study.setup import read_run
from systems.errors import InputError
from systems.reading import sizes

UNITS = "unit,p_min,p_max,cost_c0,cost_c1,cost_c2\nNorth,100,400,300,20,0.01\nSouth,50,400,200,30,0.02\n"
COST = 13300  # at 400 and 100 MW: 300 + 8000 + 1600, and 200 + 3000 + 200


@pytest.fixture
def written(tmp_path):
    def write(text, name="units.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write


def problem_of(path, **settings):
    return read_run(path, demand=500, **settings).problem


def objectives_of(problem):
    return problem.evaluate(np.array([[400.0, 100.0]]))[0][0]


def workbook(path, rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(path)
    return path


@pytest.mark.parametrize(
    "text",
    [
        "unit,p_min_mw,p_max_mw,a ($/h),b ($/MWh),c ($/MW2h)\nN,100,400,300,20,0.01\nS,50,400,200,30,0.02",
        "unit,Pmin,Pmax,a ($/MW^2h),b ($/MWh),c ($/h)\nN,100,400,0.01,20,300\nS,50,400,0.02,30,200",
        "unit,Pmin,Pmax,a,b,c\n,MW,MW,$/h,$/MWh,$/MW2h\nN,100,400,300,20,0.01\nS,50,400,200,30,0.02",
        "unit,Pmin (kWe),Pmax (kW),a (k$/h),b ($/MWh),c ($/MW2h)\nN,1e5,4e5,.3,20,.01\nS,5e4,4e5,.2,30,.02",
    ],
)
def test_measures_settle_and_convert_columns(written, text):
    problem = problem_of(written(text))
    assert objectives_of(problem) == pytest.approx([COST])
    assert problem.upper.tolist() == [400, 400]
    assert problem.about.measures == {"cost": "$/h"}


def test_a_pollutants_terms_are_brought_to_one_measure(written):
    text = "unit,p_min,p_max,cost_c1,co2_c0 (kg/h),co2_c1 (t/MWh)\nN,0,400,20,500,0.9\nS,0,400,30,500,0.4"
    problem = problem_of(written(text))
    assert objectives_of(problem) == pytest.approx([11000, 1 + 360 + 40])
    assert problem.about.measures["co2"] == "t/h"


def test_a_price_per_unit_of_fuel_is_refused_by_name(written):
    with pytest.raises(InputError, match=r"cost_c1 \(\$/MMBtu\).*per MMBtu"):
        problem_of(written("unit,p_min,p_max,cost_c1 ($/MMBtu)\nN,0,400,2\nS,0,400,4"))


def test_text_is_carried_and_unknown_numbers_are_refused(written):
    table = "unit,p_min,p_max,cost_c1,fuel\nN,0,400,20,{}\nS,0,400,30,{}"
    assert problem_of(written(table.format("coal", "gas"))).facts()["notes"] == {"fuel": ["coal", "gas"]}
    with pytest.raises(InputError, match="unknown column 'fuel'"):
        problem_of(written(table.format(1.5, 2.5)))


def test_one_message_has_every_problem_and_a_line_that_mends_them(written):
    path = written("name,bus,p_nom,marginal_cost\nN,Hill,400,20\nS,Port,400,30")
    with pytest.raises(InputError, match=r"(?s)p_nom.*marginal_cost.*p_min") as caught:
        problem_of(path)
    flag = shlex.split(re.search(r"--columns .*", str(caught.value))[0])[1]
    columns = dict(pair.split("=") for pair in flag.split(","))
    assert objectives_of(problem_of(path, columns=columns)) == pytest.approx([11000])


@pytest.mark.parametrize("name", ["Total (MW)", "Gesamt", "Plant"])
def test_a_row_of_sums_is_refused_whatever_its_name(written, name):
    with pytest.raises(InputError, match=r"line 4.*sum of the 2 rows"):
        problem_of(written(f"{UNITS}{name},150,800,500,50,0.03"))


@pytest.mark.parametrize(
    "text",
    [
        "Generator,Output\nSOUTH,100\nNORTH,400",
        "south,100\nnorth,400",
        "South (MW),North (MW)\n100,400",
        "unit,P (kW)\nSouth,100000\nNorth,400000",
    ],
)
def test_labels_decide_whose_output_is_whose(written, text):
    audit = islands.check(written(UNITS), written(text, "given.csv"), demand=500)
    assert audit["objectives"]["cost"] == pytest.approx(COST)


def test_text_cells_of_a_workbook_share_one_decimal_mark(tmp_path):
    rows = [["unit", "p_min", "p_max", "cost_c0", "cost_c1"], ["N", 0.5, 400, "1.200", "20,5"], ["S", 0, 400, 0, 30]]
    assert objectives_of(problem_of(workbook(tmp_path / "units.xlsx", rows))) == pytest.approx([1200 + 8200 + 3000])


def test_too_many_cells_are_refused(written, tmp_path, monkeypatch):
    monkeypatch.setattr(sizes, "TABLE_CELLS", 12)
    for path in (written(UNITS), workbook(tmp_path / "units.xlsx", [line.split(",") for line in UNITS.split()])):
        with pytest.raises(InputError, match="cells"):
            problem_of(path)


def test_row_numbers_of_a_front_are_no_objective(written):
    result = islands.pool([written("No.,cost,nox\n1,14900,0.2\n2,14855,0.15\n3,14565,0.155", "front.csv")])
    assert result.front["cost"].to_pylist() == [14565, 14855]


def test_credit_ends_when_the_data_is_edited(tmp_path):
    islands.init("units6", tmp_path / "plant")
    assert read_run(tmp_path / "plant").problem.about.credit == read_run("units6").problem.about.credit != ""
    table = tmp_path / "plant" / "units.csv"
    table.write_text(table.read_text().replace(",500,", ",510,", 1))
    assert read_run(tmp_path / "plant").problem.about.credit == ""
