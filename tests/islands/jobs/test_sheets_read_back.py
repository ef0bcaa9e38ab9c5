"""`check` and `start` read every sheet that `pick` writes."""

import pytest

import islands
from islands.study.setup import read_run
from tests.plants import write_tables
from tests.reference import ROOT

pytestmark = pytest.mark.usefixtures("brief_surrogate")
UNITS = "unit,Fuel,p_min,p_max,cost_c1,co2_c1|=coal,hard coal,0,300,10,1|Gas 2,gas,0,300,30,0.4"
DEMANDS = {
    "hour": "demand|250",
    "hours": "hour,demand|7,250|8,280",
    "halves": "hour,demand|0.5,250|1,280",
    "stamps": "time,demand|2025-01-01 23:30,250|2025-01-02 00:00,280",
    "names": "period,duration_h,demand|night,8,250|day,16,280",
}
PIPES = {"bore": islands.Real(0, 1), "kind": islands.Choice(["=a", "b"]), "route": islands.Permutation(3)}
OWN = islands.Problem(lambda x: [x["bore"], -x["bore"]], variables=PIPES, objectives="f,g", vectorised=False)


@pytest.mark.parametrize("system", [*DEMANDS, "ieee57", "zdt1", OWN, ROOT / "examples/dg-planning/study.toml"])
def test_a_sheet_gives_its_point_again(tmp_path, monkeypatch, system):
    monkeypatch.setattr("islands.jobs.better_dispatch._EVALUATIONS", 10)
    is_plant = system in (*DEMANDS, "ieee57")
    if system in DEMANDS:
        system = write_tables(tmp_path / "plant", units=UNITS, demand=DEMANDS[system])
    result = islands.run(system, backend="inline", evaluations=600, archive=5)
    from_point = read_run(system, start=result.pick()).archipelago.islands[0].designs
    for sheet in (tmp_path / "sheet.xlsx", tmp_path / "sheet.csv"):
        point = result.pick(out=sheet)
        assert read_run(system, start=sheet).archipelago.islands[0].designs == pytest.approx(from_point)
        if is_plant:
            audit = islands.check(system, sheet, tolerance=1e-6)
            assert audit["feasible"]
            assert audit["objectives"]["cost"] == pytest.approx(point["cost"])
