import numpy as np
import pytest

from systems.catalogue import load_system
from systems.errors import InputError
from systems.options import ProblemOptions
from tests.reference import BUNDLED

HEADER = "unit,p_min,p_max,cost_c1"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        (f"{HEADER}\n", "no rows"),
        ("unit,p_min,cost_c1\nA,1,2", "no column 'p_max'"),
        ("unit,p_min,p_max\nA,1,20", "no cost or pollutant columns"),
        (f"{HEADER}\nA,30,20,1", "line 2, column p_min: unit A has p_min 30 above p_max 20"),
        (f"{HEADER}\n\nA,1,20,abc", "line 3, column cost_c1: 'abc' is not a number"),
        (f"{HEADER}\nA,1,20,nan", "'nan' is not a number"),
        (f"{HEADER}\nA,1,inf,1", "'inf' is not a number"),
        (f"{HEADER}\nA,1,2_0,1", "'2_0' is not a number"),
        (f"{HEADER}\nA,1,20,", "column cost_c1: the cell is empty"),
        (f"{HEADER}\nA,1,20", "line 2: 3 cells, but the header has 4"),
        (f"{HEADER}\nA,1,20,1,5", "line 2: 5 cells"),
        (f'{HEADER}\n"A,1,20,1', "not valid CSV"),
        (f"{HEADER}\nA,1,20,1\nA,1,20,1", "line 3, column unit: an earlier unit is also called 'A'"),
        (f"{HEADER},p_min\nA,1,20,1,1", "'p_min' appears twice"),
        (f"{HEADER},valve_ampl\nA,1,20,1,1", "unknown column 'valve_ampl'. Did you mean 'valve_amp'"),
        (f"{HEADER},valve_amp\nA,1,20,1,1", "valve_amp and valve_freq go together"),
        (f"{HEADER},cots_c2\nA,1,20,1,1", "cost_c1 and cots_c2 one curve"),
        (f"{HEADER}\nA,1,20,1\nTotal,1,20,1", "line 3, column unit: 'Total' looks like a row of totals"),
        (f"{HEADER}\n,1,20,1", "line 2, column unit: the row needs a name"),
        ("unit;p_min;p_max;cost_c1\nA;1;1.200;2", "column p_max: '1.200' may be 1.2 or 1200"),
        (f'{HEADER}\nA,1,"1,200",2', "column p_max: '1,200' may be 1200 or 1.2"),
        ("Pmin (hp),Pmax (hp),cost_c1\n1,20,1", "values in 'hp' cannot be converted to MW"),
        ("Pmin,Pmax,cost_c1 (x 10^-2)\n1,20,1", "are not converted"),
        ("Pmin (p.u.),Pmax (p.u.),cost_c1\n1,20,1", "--base-mva 100"),
        (f"{HEADER}\nA,1,10\u00b2,1", "is not a number"),
        (f"{HEADER},loss_c1\nA,1,20,1,1", "cannot be called 'loss'"),
        (f"{HEADER},=cmd_c1\nA,1,20,1,1", "unknown column '=cmd_c1'"),
        (f"{HEADER},zones\nA,1,20,1,9-5", "'9-5' is not a zone"),
        (f"{HEADER},zones\nA,1,20,1,0-30", "no allowed output"),
        (f"{HEADER},p_prev,ramp_down\nA,1,20,1,50,5", "misses its limits"),
        (f"{HEADER},p_prev,ramp_up\nA,1,20,1,5,-5", "cannot be negative"),
        (f"{HEADER},nox_exp_amp,nox_exp_rate\nA,1,200,1,1,8", "--base-mva 100 --per-unit curves"),
    ],
)
def test_bad_unit_tables_are_refused_with_file_place_and_cause(tmp_path, text, message):
    table = tmp_path / "mine.csv"
    table.write_text(text)
    with pytest.raises(InputError, match=message) as refusal:
        load_system(table, ProblemOptions(demand=10))
    assert "mine.csv" in str(refusal.value)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("loss_b.csv", "1,0\n0,1", "loss_b.csv: B for 6 units must be 6 x 6, but the file has 2 x 2"),
        ("loss_b.csv", "1,0\n0", "line 2: 1 cells, but line 1 has 2"),
        ("loss_b.csv", "0.01,0,0,0,0,0\n" * 6, "--base-mva 100 --per-unit losses"),
        ("loss_b0.csv", "0,0,x,0,0,0", "loss_b0.csv, line 1, column 3: 'x' is not a number"),
        ("loss_b00.csv", "1;2", "B00 must be 1 x 1"),
        ("loss_b00.csv", "900", "a full output of 1435 MW loses"),
        ("units.tsv", "", "both units.csv and units.tsv"),
        ("loss_bo.csv", "1", "unknown loss file 'loss_bo.csv'"),
        ("demand.csv", "hour,demand_mw\n1,900\n2,much", "line 3, column demand_mw: 'much' is not a number"),
        ("about.toml", "titel = 'x'", "Did you mean 'title'"),
        ("about.toml", "title = ", "not valid TOML"),
    ],
)
def test_bad_folders_are_refused(own_folder, name, text, message):
    (own_folder / name).write_text(text)
    with pytest.raises(InputError, match=message):
        load_system(own_folder)


def test_a_copied_folder_is_the_same_problem_however_it_is_saved(own_folder):
    table = own_folder / "units.csv"
    lines = table.read_text().upper().replace(",", " , ").splitlines()
    table.write_text("\ufeff" + ",,\r\n\r\n".join(lines) + ",,", encoding="utf-8")
    assert load_system(own_folder).facts() == load_system(table).facts() == load_system("units6").facts()


def test_a_table_alone_has_no_losses_and_needs_a_demand(own_folder):
    table = (own_folder / "units.csv").rename(own_folder / "other.csv")
    assert not load_system(table, ProblemOptions(demand=1000)).has_losses
    (own_folder / "demand.csv").unlink()
    with pytest.raises(InputError, match="--demand"):
        load_system(table)


def test_an_asymmetric_b_gives_its_own_loss(own_folder):
    b = np.triu(np.loadtxt(BUNDLED / "units6/loss_b.csv", delimiter=","))
    np.savetxt(own_folder / "loss_b.csv", b, delimiter=",")
    (own_folder / "loss_b0.csv").unlink()
    outputs = np.arange(100.0, 106.0)
    assert load_system(own_folder).loss_mw(outputs[None])[0] == pytest.approx(outputs @ b @ outputs + 0.56)


def test_a_folder_named_like_a_bundled_system_is_never_silently_passed_over(own_folder, monkeypatch):
    monkeypatch.chdir(own_folder.rename(own_folder.with_name("units40")).parent)
    with pytest.raises(InputError, match=r"\./units40"):
        load_system("units40")
    assert len(load_system("./units40").lower) == 6
