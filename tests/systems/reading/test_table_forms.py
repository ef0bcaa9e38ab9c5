"""The same data, as people save it, is the same problem."""

import csv
import re
import tomllib

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import islands
from islands.study.setup import read_run
from systems.dispatch.files.given_dispatch import read_given_dispatch
from systems.errors import InputError
from systems.reading.numbers import Numerals
from tests.reference import BUNDLED


def digest(system, **settings):
    return read_run(system, **settings).problem.facts()["data_sha256"]


def as_workbook(path, rows, title=True):
    book = openpyxl.Workbook()
    for row in [["Plant data"], []] * title + rows:
        book.active.append([float(text) if re.fullmatch(r"-?[\d.]+(e-?\d+)?", text) else text or None for text in row])
    book.save(path)
    return book


FORMS = {
    "utf-16": lambda text: text.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ",").encode(),
    "quoted decimal commas": lambda text: re.sub(
        r"[^,\n]+", lambda cell: f'"{cell[0].replace(".", ",")}"', text
    ).encode(),
    "a title in a code page": lambda text: f"Kraftwerk Süd \u2013 Daten, Stand Mai\n\n{text}".encode("cp1252"),
    "blank rows and old line ends": lambda text: text.replace("\n", "\r,,\r").encode(),
    "typeset minus signs": lambda text: text.replace("-", "\u2212").encode(),
    "headers": lambda text: (
        text.replace("p_min", "P min (MW)").replace("p_max", "Pmax").replace("cost_c", "Cost C").encode()
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_table_of_a_folder_in_each_form(own_folder, form):
    for path in own_folder.glob("*.csv"):
        path.write_bytes(FORMS[form](path.read_text()))
    assert digest(own_folder) == digest("units6")
    assert read_run(own_folder).settings.demand == 1263


def test_workbooks(own_folder):
    for path in own_folder.glob("*.csv"):
        as_workbook(path.with_suffix(".xlsx"), list(csv.reader(path.read_text().splitlines())))
        path.unlink()
    assert digest(own_folder) == digest("units6")


def test_a_workbook_is_not_guessed_at(tmp_path):
    path, rows = tmp_path / "fleet.xlsx", [["p_min", "p_max", "cost_c1", "nox_c1"], ["0", "1.234", "2", "=1+1"]]
    book = as_workbook(path, rows, title=False)
    with pytest.raises(InputError, match="cell D2: the formula has no stored value"):
        read_run(path, demand=1)
    book.active["D2"] = 2
    book.copy_worksheet(book.active).title = "Old"
    book["Old"]["B2"] = 9
    book.save(path)
    with pytest.raises(InputError, match=r"'Sheet' and .* 'Old' hold such a table"):
        read_run(path, demand=1)
    assert read_run(path, demand=1, sheet="Sheet").problem.upper.tolist() == [1.234]


def test_names_in_any_script_and_code_pages(tmp_path):
    path, text = tmp_path / "fleet.csv", "unit,p_min,p_max,cost_c1\n{},0,9,1"
    for name, encoding, stated in [
        ("発電所 一", "utf-8", None),
        ("نیم\u200cروز", "utf-16", None),
        ("Süd", "cp1252", None),
        ("Блок", "cp1251", "cp1251"),
    ]:
        path.write_bytes(text.format(name).encode(encoding))
        setup = read_run(path, demand=1, encoding=stated)
        assert setup.problem.facts()["units"] == [name]
        assert bool(setup.notices) == (encoding == "cp1252")
    with pytest.raises(InputError, match=r"line 2: neither Unicode.*--encoding"):
        read_run(path, demand=1)
    path.write_bytes(text.format("Süd Ölwerk Nîmes").encode().replace(b"w", b"\xe9"))
    with pytest.raises(InputError, match="line 2: a byte that is not UTF-8"):
        read_run(path, demand=1)


@given(st.floats(-1e7, 1e7), st.sampled_from(["{:.4f}", "{:,.2f}", "{:.3f}", "{:,.0f}", "{:.3e}"]), st.booleans())
def test_a_number_is_read_rightly_or_refused(value, spec, is_continental):
    text = spec.format(value)
    written = text.translate(str.maketrans(".,", ",.")) if is_continental else text
    expected = float(text.replace(",", ""))
    assert Numerals([["0,5" if is_continental else "0.5"]], False).value(written) == expected
    if re.fullmatch(r"-?[1-9]\d{0,2}[.,]\d{3}", written):
        with pytest.raises(ValueError, match="--decimal"):
            Numerals([], False).value(written)
    else:
        assert Numerals([], False).value(written) == expected


def test_powers_of_ten_as_papers_print_them():
    assert Numerals([], True).value("2.5\u00d710\u207b\u00b3") == Numerals([], True).value("2.5 x 10^-3") == 0.0025


def test_lettered_columns_need_a_mapping_and_the_error_shows_it(command, tmp_path):
    (tmp_path / "units.csv").write_text("Unit,Pmin,Pmax,a,b,c,Notes\nG,0,10,1,2,3,old")
    study = 'system = "."\ndemand = 10\nbackend = "inline"\nevaluations = 100\n'
    (tmp_path / "study.toml").write_bytes(("\ufeff" + study).replace("\n", "\r\n").encode())
    offers = [line.strip() for line in command("run", tmp_path).stderr.splitlines() if line.startswith("  columns")]
    for line, cost in zip(offers, (100 + 20 + 3, 1 + 20 + 300), strict=True):
        columns = tomllib.loads(line)["columns"]
        assert islands.run(tmp_path, columns=columns).pick()["cost"] == pytest.approx(cost)


def test_per_unit_data(tmp_path):
    (tmp_path / "units.csv").write_text(
        "p_min,p_max,cost_c0,cost_c1,cost_c2,valve_amp,valve_freq,nox_exp_amp,nox_exp_rate,zones\n"
        "0.1,1.1,10,200,100,5,4,0.5,2,0.2-0.3"
    )
    for name, text in {"loss_b": "0.02", "loss_b0": "0.001", "loss_b00": "0.0005"}.items():
        (tmp_path / f"{name}.csv").write_text(text)
    problem = read_run(tmp_path, demand=50, base_mva=100).problem
    assert problem.units[0].ranges_mw == [(10, 20), (30, 110)]
    at_half = np.array([[50.0]])
    assert problem.evaluate(at_half)[0][0] == pytest.approx([10 + 100 + 25 + 5 * np.sin(1.6), 0.5 * np.e])
    assert problem.loss_mw(at_half)[0] == pytest.approx(100 * (0.005 + 0.0005 + 0.0005))
    with pytest.raises(InputError, match="per unit"):
        read_run(tmp_path, demand=50)


def test_a_per_unit_b_with_labels_beside_units_in_mw(own_folder):
    b = 100 * np.loadtxt(BUNDLED / "units6/loss_b.csv", delimiter=",")
    rows = [f"G{at},{','.join(map(str, row))}" for at, row in enumerate(b, 1)]
    (own_folder / "loss_b.csv").write_text("\n".join([",G1,G2,G3,G4,G5,G6", *rows]))
    (own_folder / "loss_b00.csv").write_text("0.0056")
    with pytest.raises(InputError, match='base_mva = 100 and per_unit = "losses"'):
        read_run(own_folder)
    outputs = np.full((1, 6), 100.0)
    ours, bundled = read_run(own_folder, base_mva=100, per_unit="losses").problem, read_run("units6").problem
    assert ours.loss_mw(outputs) == pytest.approx(bundled.loss_mw(outputs))


@pytest.mark.parametrize(
    "text",
    [
        "1,5;2;3,25",
        "1,5\n2\n3,25",
        "Table 4\nUnit;P (MW)\nC;3,25\nA;1,5\nB;2",
        "P_A\tP_B\tP_C\n1.5\t2\t3.25",
        "C 3.25\nB 2\nA 1.5",
    ],
)
def test_dispatch_files(tmp_path, text):
    (tmp_path / "dispatch.txt").write_text(text)
    assert read_given_dispatch(tmp_path / "dispatch.txt", ["A", "B", "C"]).outputs_mw.tolist() == [1.5, 2, 3.25]
