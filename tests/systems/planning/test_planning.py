import numpy as np
import pandapower as pp
import pytest

import islands
from operators.algorithm import Habitat
from operators.algorithms import ALGORITHMS, algorithm_named
from operators.population import Population
from systems.catalogue import load_system
from systems.options import ProblemOptions
from tests.networks import branch_loss_mw, solved
from tests.reference import ROOT, objectives_of, rows_of

DATA = ROOT / "systems/planning/data/dg-ieee34"
HEADER = "unit,invest_usd_per_kw,operating_usd_per_mwh,p_max_mw,emission_kg_per_mwh"


@pytest.fixture(scope="module")
def study():
    return load_system("dg-ieee34")


def worked_plan(problem):
    genes = np.zeros((8, 8))
    for unit, bus, p_mw, q_per_p in ((5, 30, [0.1] * 3, 0), (6, 27, [0.6, 0.9, 1], 0.4), (7, 22, [0.6, 0.7, 1], 0.4)):
        genes[unit] = [1, problem.buses.index(bus), *p_mw, *[q_per_p] * 3]
    return genes.reshape(1, -1)


def test_the_worked_plan(study):
    values, violation = study.evaluate(worked_plan(study))
    assert values[0] / [1, 1000, 1] == pytest.approx([578.310, 3491.067, 17517.486], abs=5e-4)
    assert violation[0] == 0


def test_annualising_and_limits(study):
    def evaluated(**options):
        return load_system("dg-ieee34", ProblemOptions(**options)).evaluate(worked_plan(study))

    invested = 100 * 3674 + 2000 * 715
    yearly = evaluated(planning={"lifetime_years": 10, "discount_rate": 0.1})[0][0, 1]
    assert yearly == pytest.approx(3491067 - invested * (1 - 0.162745), abs=2)  # the tabled capital recovery factor
    assert evaluated(planning={"substation_mva": 1})[1][0] > 0
    assert evaluated(voltage_limits=[0.926, 1.05])[1][0] == 0 < evaluated(voltage_limits=[0.9261, 1.05])[1][0]


def test_a_plan_without_a_power_flow_is_graded_and_harms_no_other(study):
    plans = worked_plan(study).repeat(3, axis=0).reshape(3, 8, 8)
    plans[1, 6:, 0] = plans[2, :, 0] = 0
    values, violation = study.evaluate(plans.reshape(3, -1))
    assert np.array_equal(values[:1], study.evaluate(worked_plan(study))[0])
    assert np.isnan(values[1:]).all()
    assert 0 == violation[0] < violation[1] < violation[2] < np.inf


def test_one_unit_on_case33bw(tmp_path):
    (tmp_path / "dg.csv").write_text(f"{HEADER}\nA,0,0,5,0")
    settings = {"network": "case33bw", "objectives": "loss", "backend": "inline", "evaluations": 8000}
    best = islands.run("dg", planning={"units": tmp_path / "dg.csv"}, **settings).pick()
    assert (best["bus_A"], round(best["p_A_all"], 3), round(best["loss"] / 8.76, 2)) == (6, 2.575, 103.97)


def test_the_bundled_study_reaches_its_known_ends_and_is_confirmed_by_pandapower(tmp_path):
    islands.run("dg-ieee34", backend="inline", evaluations=60_000, out=tmp_path)
    result = islands.load(tmp_path)
    assert len(result.front) >= 500
    assert (objectives_of(result).min(axis=0) <= np.multiply(1.01, [196, 3104e3, 17188])).all()
    assert result.summary["failed_evaluations"] > 0
    units = {unit["unit"]: unit for unit in rows_of(DATA / "dg_units.csv")}
    for row in range(0, len(result.front), 499):
        totals = np.zeros(3)
        for level in rows_of(DATA / "levels.csv"):
            net = solved(result.to_pandapower(level=level["level"], row=row))
            assert net.load.p_mw.sum() == pytest.approx(1.769 * 1.551 * float(level["demand_factor"]))
            assert 0.9 - 1e-8 <= net.res_bus.vm_pu.min() <= net.res_bus.vm_pu.max() <= 1.05 + 1e-8
            (p, q), hourly = net.res_ext_grid.iloc[0], np.zeros(3)
            for dg in net.sgen.itertuples():
                unit = {key: float(value) for key, value in units[dg.name].items() if key != "technology"}
                assert unit["p_min_mw"] <= dg.p_mw <= unit["p_max_mw"]
                assert (
                    np.cos(np.arctan(dg.q_mvar / dg.p_mw))
                    >= unit["pf_min_lagging" if dg.q_mvar > 0 else "pf_min_leading"] - 1e-12
                )
                hourly += [0, dg.p_mw * unit["operating_usd_per_mwh"], dg.p_mw * unit["emission_kg_per_mwh"] / 1000]
                totals[1] += 1000 * unit["p_max_mw"] * unit["invest_usd_per_kw"] / 3
            hourly += [branch_loss_mw(net), (60 * p + 30 * q) * float(level["price_factor"]), 0.672 * p]
            totals += hourly * float(level["hours_per_year"])
        assert objectives_of(result)[row] == pytest.approx(totals, rel=1e-6)


def test_a_study_of_ones_own_prints_and_exports_its_plan(command, tmp_path):
    flags = ("--backend", "inline", "--evaluations", 4000, "--out", tmp_path)
    text = command("run", ROOT / "examples/dg-planning/study.toml", *flags).stdout
    result = islands.load(tmp_path)
    plan = result.pick()
    built = {unit: plan[f"bus_{unit}"] for unit in ("engine-1", "engine-2", "cell") if plan[f"bus_{unit}"]}
    assert set(built.values()) <= {6, 9, 14, 18, 22, 25, 30, 33}
    assert None in result.front["bus_cell"].to_pylist()
    for unit, bus in built.items():
        line = next(line for line in text.splitlines() if line.startswith(f"{unit} "))
        assert line.split()[-5:-3] == [str(bus), f"{plan[f'p_{unit}_night']:.4f}"]
    assert command("export", tmp_path, "--out", tmp_path / "plan.json").exit_code == 0
    exported = pp.from_json(str(tmp_path / "plan.json")).sgen
    assert dict(zip(exported.name, exported.bus, strict=True)) == built
    assert command("export", tmp_path, "--out", tmp_path / "plan.json").exit_code == 2
    assert (
        "Did you mean 'night'?" in command("export", tmp_path, "--out", tmp_path / "x.json", "--level", "nite").stderr
    )


WITHOUT_PARENTS = {"lagrange", "opf", "bands", "surrogate"}


@pytest.mark.parametrize("name", sorted(ALGORITHMS.keys() - WITHOUT_PARENTS))
def test_buses_are_varied_as_categories(study, name):
    """Parents at buses 3 and 30 have children there or next door, and seldom anywhere between."""
    algorithm, sites = (
        algorithm_named(name)(Habitat(study, 60, np.random.default_rng(0), budget=180)),
        study.space.categories,
    )
    x = algorithm.start()
    parents = [study.buses.index(3), study.buses.index(30)]
    x[:, sites.positions] = np.random.default_rng(1).choice(parents, (60, 8))
    algorithm.evaluations = 60
    algorithm.tell(Population(x, np.random.default_rng(2).random((60, 3)), np.zeros(60), np.zeros((60, 2), int)))
    algorithm.evaluations = 120
    children = algorithm.ask()[:, sites.positions]
    assert not (children % 1).any()
    assert np.isin(children, [*parents, *sites.neighbours[parents].ravel()]).mean() > 0.96
    assert {study.buses[site] for site in sites.neighbours[parents[0]]} >= {2, 4}


@pytest.mark.parametrize(
    ("table", "planning", "message"),
    [
        (f"{HEADER},pf_min_laging\nA,1,1,1,1,0.9", {}, "Did you mean 'pf_min_lagging'"),
        (f"{HEADER},pf_min_lagging\nA,1,1,1,1,90", {}, "dg.csv, line 2: pf_min_lagging cannot be 90"),
        (f"{HEADER},p_min_mw\nA,1,1,1,1,2", {}, "p_min_mw 2 above p_max_mw 1"),
        (f"{HEADER}\nA,1,x,1,1", {}, "line 2, column operating_usd_per_mwh: 'x' is not a number"),
        (f"{HEADER}\nA,1,1,1,1\nA,1,1,1,1", {}, "line 3, column unit"),
        (f"{HEADER}\nA,1,1,1,1", {"candidate_buses": [99]}, "bus 99, but"),
        (f"{HEADER}\nA,1,1,1,1", {"load_grwth": 2}, "Did you mean 'load_growth'"),
        (f"{HEADER}\nA,1,1,1,1", {"discount_rate": 0.1}, "needs lifetime_years"),
        (f"{HEADER}\nA,1,1,1,1", {"grid_usd_per_mwh": None}, "cost needs grid_usd_per_mwh"),
    ],
)
def test_bad_studies_are_refused(tmp_path, table, planning, message):
    (tmp_path / "dg.csv").write_text(table)
    with pytest.raises(islands.InputError, match=message):
        load_system("dg-ieee34", ProblemOptions(planning={"units": tmp_path / "dg.csv", **planning}))


def test_capacitors_and_voltage_deviation_are_confirmed_by_pandapower(tmp_path):
    header = f"{HEADER},available,Q max (kvar),invest_usd_per_kvar"
    (tmp_path / "dg.csv").write_text(f"{header}\nA,10,0,1,0,1,,\nC,,,0,,2,1500,4")
    planning = {"units": tmp_path / "dg.csv", "grid_usd_per_mwh": 0, "candidate_buses": [18, 33]}
    settings = {"network": "case33bw", "objectives": "cost,voltage_deviation", "backend": "inline", "evaluations": 3000}
    shared = islands.run("dg", planning=planning, **settings)
    apart = islands.run("dg", planning=planning | {"one_unit_per_bus": True}, **settings)
    for result, most_units in ((shared, 3), (apart, 2)):
        for row, plan in enumerate(result.front.to_pylist()):
            net = solved(result.to_pandapower(row=row))
            assert plan["voltage_deviation"] == pytest.approx((net.res_bus.vm_pu - 1).abs().sum(), abs=1e-7)
            assert plan["cost"] == sum(10_000 if name == "A" else 6000 for name in net.sgen.name)
            assert plan["p_C-1_all"] == 0 <= plan["q_C-1_all"] <= 1.5
            assert net.sgen.bus.is_unique or result is shared
        assert len(net.sgen) == most_units
