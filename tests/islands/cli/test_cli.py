import json
import re
import subprocess
import sys
from importlib.metadata import version

import pytest

import islands
from islands.cli.result_text import print_result

QUICK = ("--backend", "inline", "--evaluations", 2000)


def test_run_prints_extremes_compromise_and_shares(command, tmp_path):
    outcome = command("run", "ieee57", *QUICK, "--out", tmp_path)
    result = islands.load(tmp_path)
    lines = [" ".join(line.split()) for line in outcome.stdout.splitlines()]
    cheapest, chosen = result.front.to_pylist()[0], result.pick()
    assert f"least cost {cheapest['cost']:.9g} {cheapest['emission']:.9g} {cheapest['algorithm']}" in lines
    assert f"compromise {chosen['cost']:.9g} {chosen['emission']:.9g} {chosen['algorithm']}" in lines
    assert all(f"\n{name} {share:.1f}% " in "\n".join(lines) for name, share in result.summary["contribution"].items())
    assert "Stand-in data" in outcome.stdout


def test_json_is_alone_on_standard_output(command):
    outcome = command("run", "ieee14", *QUICK, "--json")
    assert json.loads(outcome.stdout)["evaluations"] == 2000
    assert "evaluations, best cost" in outcome.stderr


def test_list_marks_stand_ins(command):
    lines = {line.split()[0]: line for line in command("list").stdout.splitlines() if line.strip()}
    assert "stand-in" in lines["ieee57"]
    assert "stand-in" not in lines["units40"]
    assert "mode-rdc" in lines
    assert "Abido" in json.loads(command("list", "--json").stdout)["systems"][2]["credit"]


def test_markup_in_a_name_stays_text(command, own_folder):
    folder = own_folder.rename(own_folder.with_name("[bold]:smile:"))
    assert command("run", folder, *QUICK).stdout.startswith(f"{folder}: 6 units")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("unit40", "Did you mean 'units40'?"),
        ("no/where", "no such file or folder"),
        ("units40 --demand 20000", "outside what the units can supply: 4817 to 12722 MW"),
        ("units40 --demand 10", "outside what the units can supply"),
        ("ieee30 --demand 430", "after losses"),
        ("units6 --demand 1440 --losses none", "within their ramp windows"),
        ("units40 --demand nan", "demand cannot be nan"),
        ("units40 --demand lots", "Invalid value for '--demand'"),
        ("units40 --algorithms nsga2,mnsga", "Did you mean 'mnsga2'?"),
        ("units40 --objectives cost,emision", "Did you mean 'emission'?"),
        ("units40 --objectives cost,cost", "named twice"),
        ("units40 --objectives loss", "without losses"),
        ("units40 --losses b", "loss_b.csv"),
        ("units40 --topology rign", "Did you mean 'ring'?"),
        ("units40 --backend inlin", "Did you mean 'inline'?"),
        ("units40 --replacement wurst", "Did you mean 'worst'?"),
        ("units40 --population 1", "population cannot be 1"),
        ("units40 --islands 0", "islands cannot be 0"),
        ("units40 --evaluations 2", "cannot be shared"),
        ("units40 --archive 1", "cannot keep the extremes"),
        ("units40 --out pyproject.toml/x", "is not a folder"),
    ],
)
def test_bad_settings_exit_2_before_ray_starts(command, arguments, message):
    outcome = command("run", *arguments.split())
    assert (outcome.exit_code, outcome.stdout) == (2, "")
    assert message in outcome.stderr


def test_a_bad_file_exits_2_before_ray_starts(command, own_folder):
    (own_folder / "loss_b.csv").write_text("1,2\n3,4")
    outcome = command("run", own_folder)
    assert outcome.exit_code == 2
    assert "loss_b.csv: B for 6 units must be 6 x 6" in outcome.stderr


def test_an_unknown_python_setting_gets_a_suggestion():
    with pytest.raises(islands.InputError, match="Did you mean 'evaluations'"):
        islands.run("units40", evaluation=10)


def test_nothing_feasible_exits_1_and_says_why(command, tmp_path):
    (tmp_path / "units.csv").write_text("p_min,p_max,cost_c1,zones\n0,100,1,20-80\n")
    (tmp_path / "loss_b.csv").write_text("0.0001")
    outcome = command("run", tmp_path, "--demand", 50, *QUICK, "--out", tmp_path / "out")
    assert outcome.exit_code == 1
    assert "29.36 MW over demand plus loss" in outcome.stderr  # 80 - 0.64 - 50
    assert not (tmp_path / "out").exists()


def test_help_imports_nothing_heavy():
    code = "import sys, islands.cli; print(sorted({'numpy', 'ray', 'pydantic'} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


def test_the_version_and_the_groups_of_flags(command):
    assert command("--version").stdout == f"pareto-islands {version('pareto-islands')}\n"
    text = command("compare", "--help").stdout
    assert text.index("The problem:") < text.index("--demand") < text.index("The search:") < text.index("--runs")


def test_on_a_narrow_screen_no_word_or_number_breaks(monkeypatch, capsys):
    settings = {"backend": "inline", "runs": 2, "evaluations": 300}
    result = islands.compare("ieee30", algorithms="nsga2,nsga2-dcd,mnsga2,mode-rdc,sms-emoa,pseudo-nsga", **settings)
    print_result(result)
    wide = capsys.readouterr().out
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.setattr("sys.stdout.isatty", lambda: True)
    print_result(result)
    narrow = re.sub(r"\x1b\[[\d;]*m", "", capsys.readouterr().out)
    assert max(map(len, narrow.splitlines())) <= 80 < max(map(len, wide.splitlines()))
    assert set(narrow.replace("\u2500", "").split()) == set(wide.replace("\u2500", "").split())
