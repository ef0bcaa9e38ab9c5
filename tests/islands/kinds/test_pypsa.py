"""PyPSA networks, against hand calculations and PyPSA's own optima. Building a model is slow, so tests share them."""

import logging
import shutil
import sys

import numpy as np
import openpyxl
import pandas as pd
import pytest

import islands
from systems.catalogue import load_system
from tests.pypsa_networks import Oracle, co2_of, imported_pypsa, over_time, quietly, random_network, two_buses

INLINE = {"backend": "inline"}


@pytest.fixture(scope="module")
def by_hand():
    return load_system(two_buses())


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """`two_buses`, with only the coal's factor."""
    network = two_buses()
    network.carriers.loc["gas", "co2_emissions"] = 0.0
    with quietly():
        network.export_to_csv_folder(path := tmp_path_factory.mktemp("pypsa") / "grid")
    return path


def test_a_folder_runs_and_gives_its_sheet_and_its_network(command, folder, tmp_path):
    (tmp_path / "co2.csv").write_text("Carrier,CO2 (kg/MWh)\ngas,200\n")
    out = tmp_path / "result"
    assert (
        command("run", folder, "--emissions", tmp_path / "co2.csv", "--out", out, "--backend", "inline").exit_code == 0
    )
    result = islands.load(out)
    front = result.front.to_pandas()
    assert front.iloc[[0, -1]][["cost", "co2", "energy_coal", "energy_gas"]].values == pytest.approx(
        np.array([[8800, 224, 240, 80], [16000, 128, 0, 320]])
    )
    assert front["cost"].values == pytest.approx(8800 + 75 * (224 - front["co2"].values))
    assert not front["cost_gap"].any()
    assert result.summary["bound"]["gap_percent"] < 0.1
    assert "congested lines" in (out / "report.html").read_text()

    result.pick("cost", out=tmp_path / "cheapest.xlsx")
    book = openpyxl.load_workbook(tmp_path / "cheapest.xlsx")
    assert list(book["Prices by snapshot"].values)[1:] == [("night", 20, 20), ("day", 20, 50)]
    assert list(book["Nodal prices"].values)[2] == ("south", 32, 20, 50)
    assert list(book["Congested lines"].values)[1:] == [("tie", "line", "north", "south", 2, pytest.approx(80), 30)]

    assert "end in .nc" in command("export", out, "--out", tmp_path / "point.json").stderr
    assert command("export", out, "--row", 400, "--out", tmp_path / "point.nc").exit_code == 0
    with quietly():
        solved = imported_pypsa().Network(tmp_path / "point.nc")
    assert (solved.objective, co2_of(solved)) == pytest.approx(front.loc[400, ["cost", "co2"]].tolist())
    assert solved.buses_t.marginal_price.values == pytest.approx(20 + 75 * 0.8)


def test_a_linear_network_has_pypsas_optimum_under_every_cap(caplog, tmp_path):
    features = ("storage", "sectors", "expansion", "shedding", "own cap")
    network = random_network(0, features, snapshots=3)
    before = network.generators.copy(), network.global_constraints.copy(), network.lines.copy()
    with caplog.at_level(logging.INFO):
        result = islands.run(network, islands=3, evaluations=600, **INLINE)
    assert not [record for record in caplog.records if record.name.startswith(("pypsa", "linopy"))]
    for table, earlier in zip((network.generators, network.global_constraints, network.lines), before, strict=True):
        pd.testing.assert_frame_equal(table, earlier)
    assert result.summary["bound"]["gap_percent"] < 0.1
    assert any("own CO2 limit budget" in notice for notice in result.summary["notices"])

    oracle = Oracle(network)
    front = result.front.to_pandas()
    assert oracle.least_cost() == pytest.approx(front["cost"][0], rel=1e-8)
    assert oracle.least_cost(front["co2"].min() - 0.01) is None
    for _, point in front.iloc[[-1, 100]].iterrows():
        assert point["cost"] == pytest.approx(oracle.least_cost(point["co2"] + 1e-9), rel=1e-6)
    theirs = oracle.solved()
    result.pick(row=100, out=tmp_path / "point.xlsx")
    prices = pd.read_excel(tmp_path / "point.xlsx", "Prices by snapshot", index_col=0)
    assert prices.values == pytest.approx(theirs.buses_t.marginal_price[prices.columns].values, abs=1e-3)
    assert point["total_cost"] == pytest.approx(theirs.objective + theirs.objective_constant)
    assert point["built_wind"] == pytest.approx(theirs.generators.eval("p_nom_opt - p_nom").filter(like="wind").sum())
    assert point["energy_coal"] == pytest.approx(over_time(theirs, theirs.generators_t.p).filter(like="coal").sum())
    assert point["energy_battery"] == pytest.approx(over_time(theirs, theirs.storage_units_t.p)["battery"])


def test_with_whole_numbers_each_point_is_within_its_stated_gap():
    network = two_buses()
    network.generators.loc["coal", ["committable", "p_min_pu", "start_up_cost", "up_time_before"]] = True, 0.15, 400, 0
    network.add("Generator", "wind", bus="south", p_nom_extendable=True, p_nom_mod=15, capital_cost=400, p_max_pu=0.7)
    front = islands.run(network, islands=2, archive=40, evaluations=400, **INLINE).front.to_pandas()
    assert not (front["built_unnamed"] % 15).any()
    oracle = Oracle(network)
    assert oracle.least_cost() == pytest.approx(front["cost"][0], rel=1e-3)
    for _, point in front.iloc[[5, 25]].iterrows():
        assert (
            -1e-3 <= point["cost"] - oracle.least_cost(point["co2"]) <= point["cost_gap"] + 1e-3 < 0.2 * point["cost"]
        )


def test_periods_and_scenarios_count_by_their_weights():
    network = two_buses()
    with quietly():
        network.set_investment_periods([2030, 2040])
        network.investment_period_weightings.loc[:, ["objective", "years"]] = [[8, 10], [3, 5]]
        network.set_scenarios({"low": 0.3, "high": 0.7})
    network.loads_t.p_set.loc[:, ("low", "town")] /= 2
    cheapest = islands.run(network, **INLINE).pick("cost")
    assert cheapest["cost"] == pytest.approx(11 * (0.7 * 8800 + 0.3 * 160 * 20))
    assert cheapest["co2"] == pytest.approx(15 * (0.7 * 224 + 0.3 * 160 * 0.8))
    assert cheapest["energy_gas"] == pytest.approx(15 * 0.7 * 80)


def test_limits_are_kept_exactly_and_priced(by_hand):
    result = islands.run(by_hand, limit=["co2<=170.3", "energy_coal>=30"], **INLINE)
    assert max(result.front["co2"].to_pylist()) == pytest.approx(170.3)
    assert max(result.front["co2"].to_pylist()) <= 170.3
    assert result.pick("co2")["co2"] == pytest.approx(128 + 30 * 0.4)
    assert result.summary["prices"] == {"co2": pytest.approx(75), "energy_coal": 0}
    with pytest.raises(islands.NothingFeasibleError, match="co2 is proved to be at least 128"):
        islands.run(by_hand, limit="co2<=100", **INLINE)


def test_the_cleanest_point_is_no_dearer_than_it_need_be_and_a_lack_is_named():
    network = two_buses()
    network.add("Generator", ["dear", "wind"], bus="north", p_nom=100, marginal_cost=[900, 70])
    problem = load_system(network)
    assert islands.run(problem, objectives="co2", **INLINE).pick()["cost"] == pytest.approx(240 * 70 + 80 * 50)
    network.generators.loc["gas", "p_nom"] = 10.0
    with pytest.raises(islands.NothingFeasibleError, match="a lack of 30 MW at bus south in day"):
        islands.run(network, **INLINE)


def test_a_run_resumes_to_the_same_front_and_can_be_pooled(by_hand, tmp_path):
    settings = {"islands": 2, "population": 4, **INLINE}
    islands.run(by_hand, evaluations=16, out=tmp_path, **settings)
    resumed = islands.resume(tmp_path, system=by_hand, evaluations=40)
    assert resumed.front == islands.run(by_hand, evaluations=40, **settings).front
    assert len(islands.pool({"saved": tmp_path, "held": resumed}).front) == len(resumed.front)


def test_the_model_does_not_follow_the_order_of_pypsas_sets(monkeypatch):
    class Ordered(set):
        def __iter__(self):
            return iter(sorted(super().__iter__(), reverse=bool(cycles)))

    def stop_at_the_cycles(accessor, **_):
        cycles.append(accessor._n.cycle_matrix().sort_index().values.tolist())
        raise RuntimeError

    cycles = []
    network = two_buses()
    network.add("Transformer", ["a", "b"], bus0="north", bus1="south", x=[0.2, 0.3], s_nom=10)
    monkeypatch.setattr(type(network.optimize), "create_model", stop_at_the_cycles)
    monkeypatch.setattr(type(network), "passive_branch_components", Ordered({"Line", "Transformer"}))
    for _ in range(2):
        with pytest.raises(islands.InputError):
            load_system(network)
    assert cycles[0] == cycles[1]


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("co2.csv", "carrier,co2\ncoal,0.9", "line 2, column co2: the network already gives coal the factor 0.32"),
        ("co2.csv", "carrier,co2\nGas,0.2", "unknown carrier 'Gas'. Did you mean 'gas'"),
        ("carriers.csv", "name;co2_emissions\ncoal;0.3", "carriers.csv, line 1: PyPSA reads only commas"),
        ("carriers.csv", "co2_emissions,name\n0.3,coal", "PyPSA takes the first column for the names"),
        ("carriers.csv", "name,CO2 emissions\ncoal,0.3", "would not take 'CO2 emissions' for 'co2_emissions'"),
        (
            "generators-marginal_cost_quadratic.csv",
            ",gas\n0,0\n1,2",
            "marginal_cost_quadratic is set for the generators gas",
        ),
    ],
)
def test_what_would_be_misread_is_refused_and_no_server_is_asked(folder, tmp_path, monkeypatch, name, text, message):
    pypsa = imported_pypsa()
    may_ask = []
    monkeypatch.setattr(
        "pypsa.network.io._check_for_update", lambda *_: may_ask.append(pypsa.options.general.allow_network_requests)
    )
    changed = shutil.copytree(folder, tmp_path / "grid")
    (changed / name).write_text(text)
    with pypsa.option_context("general.allow_network_requests", True), pytest.raises(islands.InputError, match=message):
        islands.run(changed, emissions=changed / name if name == "co2.csv" else None)
    assert may_ask == ([] if ";" in text else [False])


def test_without_pypsa_the_extra_is_named(folder, monkeypatch):
    monkeypatch.setitem(sys.modules, "pypsa", None)
    with pytest.raises(islands.InputError, match=r"pip install 'pareto-islands\[pypsa\]'"):
        islands.run(folder)
