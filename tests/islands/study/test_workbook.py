"""`islands init --workbook`."""

import openpyxl
import pytest

import islands
from systems.catalogue import load_bundled
from tests.plants import read_system


@pytest.mark.parametrize("system", ["commit-wind", "dynamic5", "units15"])
def test_a_workbook_is_the_bundled_system_with_its_words_and_a_note_on_each_column(tmp_path, system):
    islands.init(system, tmp_path, workbook=True)
    problem, notices = read_system(tmp_path)
    assert problem.description() | {"name": system} == load_bundled(system).description()
    assert notices == ""
    *tables, _, _ = openpyxl.load_workbook(tmp_path / "units.xlsx")
    assert all(cell.comment.text for sheet in tables for cell in sheet[1])


def test_a_lone_workbook_is_filled_in_and_never_overwritten(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert "islands run fleet.xlsx" in command("init", "--workbook").stdout
    book = openpyxl.load_workbook("fleet.xlsx")
    book["offers"].append([3, "oil", 20, 7])
    book.save("fleet.xlsx")
    assert read_system("fleet.xlsx")[0].fleet.most_mw[5, 1:4].tolist() == [40, 20, 40]
    assert "File exists" in command("init", "--workbook", "fleet.xlsx").stderr
    assert "also needs loss_b.csv" in command("init", "units6", "six.xlsx", "--workbook").stderr
    assert "needs a system and a folder" in command("init", "units6").stderr
