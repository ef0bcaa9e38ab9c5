import numpy as np
import pyarrow as pa
import pyarrow.parquet
import pytest

import islands
from tests.reference import objectives_of

pytestmark = pytest.mark.usefixtures("brief_surrogate")
QUICK = {"backend": "inline", "evaluations": 1000, "archive": 20, "algorithms": "nsga2"}
HEADER = "cost,emission,P1,P2,P3,P4,P5\n"


@pytest.fixture(scope="module")
def ours(tmp_path_factory):
    islands.run("ieee14", demand=200, out=(folder := tmp_path_factory.mktemp("results") / "ours"), **QUICK)
    return folder


@pytest.fixture
def write(tmp_path):
    def written(name, text):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return written


def test_formats_are_matched_by_name_and_order_does_not_matter(write, tmp_path):
    pa.parquet.write_table(pa.table({"Emission": [1.0], "Cost": [3.0]}), parquet := tmp_path / "c.parquet")
    files = [write("a.csv", "Cost ($/h);Emission\n1,0;3\n2,5;2,5"), write("FUN.txt", "2.0e+00 2 \n 3 1\n"), parquet]
    result, turned = islands.pool(files), islands.pool(files[::-1], objectives="cost,emission")
    assert objectives_of(result).tolist() == [[1, 3], [2, 2], [3, 1]]
    assert result.summary["contribution"] == pytest.approx({"a": 100 / 3, "FUN": 50, "c": 50 / 3})
    assert (turned.front, turned.summary["contribution"]) == (result.front, result.summary["contribution"])


def test_identical_inputs_get_half_each(command, ours):
    outcome = command("pool", ours, ours, "--json")
    assert '"ours": 50.0,\n    "ours (2)": 50.0' in outcome.stdout
    assert islands.pool([ours, ours / "front.csv"]).summary["contribution"] == {"ours": 50, "front": 50}


def test_an_infeasible_or_misstated_dispatch_cannot_win(ours, write):
    cheats = write(
        "cheats.csv",
        HEADER
        + "400,200,110,37,19,10,15\n"  # 13 MW short
        + "400,210,131.894,37.4252,19.3125,0,15.6575\n"  # below a limit
        + "300,100,121.894,37.4252,19.3125,10,15.6575\n",  # the paper's dispatch, with false objectives
    )
    result = islands.pool([ours, cheats])
    (kept,) = [row for row in result.fronts.to_pylist() if row["algorithm"] == "cheats"]
    assert (kept["cost"], kept["emission"]) == pytest.approx((518.57, 244.96), abs=0.05)
    assert sum(kept[f"p_{unit}"] for unit in "12345") - kept["loss_mw"] == pytest.approx(200, abs=1e-6)
    assert "3 points audited: 2 infeasible and left out; 1 within 0.2 MW" in result.summary["notices"][0]
    assert result.summary["bound"]["minimum"]["cost"] <= result.front["cost"][0].as_py()
    with pytest.raises(islands.InputError, match="--system"):
        islands.pool([cheats])
    assert len(islands.pool([cheats], system="ieee14", demand=200).front) == 1


def test_points_without_a_dispatch_are_said_to_be_on_trust_and_void_the_proof(ours, write):
    summary = islands.pool([ours, write("claim.csv", "cost,emission\n1,1")]).summary
    assert "claim is not audited" in summary["notices"][0]
    assert summary["bound"] is None
    assert "claim has cost below the proved minimum" in summary["notices"][-1]


@pytest.mark.parametrize(
    ("system", "settings", "message"),
    [
        ("ieee14", {"demand": 259}, "the demand in MW: 200.0 against 259.0"),
        ("ieee14", {"demand": 200, "losses": "none"}, "the loss model: b against none"),
        ("ieee30", {"demand": 200}, "the units"),
        ("zdt1", {}, "kind of problem"),
        ("ieee14", {"demand": 200, "objectives": "cost"}, "has the objectives cost, but"),
    ],
)
def test_other_problems_are_refused_with_what_differs(ours, system, settings, message):
    with pytest.raises(islands.InputError, match=message):
        islands.pool([ours, islands.run(system, **settings, **QUICK)])


def test_other_data_and_other_benchmarks_are_refused_but_another_order_of_objectives_is_not(ours, own_folder):
    before = islands.run(own_folder, **QUICK)
    (own_folder / "loss_b00.csv").write_text("0.6")
    with pytest.raises(islands.InputError, match="the numbers in their data"):
        islands.pool([before, islands.run(own_folder, **QUICK)])
    with pytest.raises(islands.InputError, match="zdt1 against zdt2"):
        islands.pool([islands.run(name, **QUICK) for name in ("zdt1", "zdt2")])
    turned = islands.run("ieee14", demand=200, objectives="emission,cost", **QUICK)
    assert islands.pool([ours, turned]).metrics["best_cost"][1].as_py() == turned.summary["extremes"]["cost"]["cost"]


def test_a_pool_of_unknown_fronts_does_not_hide_what_differs(write):
    zdt1, zdt2 = (islands.run(name, **QUICK) for name in ("zdt1", "zdt2"))
    front = write("o.csv", "f1,f2\n1,2")
    with pytest.raises(islands.InputError, match="zdt1 against zdt2"):
        islands.pool([islands.pool([front]), zdt1, zdt2])
    with pytest.raises(islands.InputError, match="which objectives are maximised"):
        islands.pool([islands.pool([front], maximise="f2"), zdt1])


def test_headers_of_other_tools(write, tmp_path):
    from_pandas = islands.pool([write("a.csv", ",cost,p_loss,q_loss\n0,1,2,3\n1,3,2,1")])
    assert objectives_of(from_pandas).tolist() == [[1, 2, 3], [3, 2, 1]]
    pa.parquet.write_table(pa.table({"cost (k$)": [1.0], "nox": [3.0]}), tmp_path / "b.parquet")
    in_dollars = write("d.csv", "cost ($),nox\n2000,1")
    assert objectives_of(islands.pool([in_dollars, tmp_path / "b.parquet"])).tolist() == [[1000, 3], [2000, 1]]
    with pytest.raises(islands.InputError, match="cannot be called 'run'"):
        islands.pool([write("c.csv", "a,run\n1,50")], objectives="a,run")


def test_outputs_under_the_units_own_names_are_audited(ours, write):
    named = write("named.csv", "cost,emission,5,4,3,2,1\n300,100,15.6575,10,19.3125,37.4252,121.894")
    assert islands.pool([ours, named]).metrics["best_cost"][1].as_py() == pytest.approx(518.57, abs=0.05)


def test_a_lone_run_does_not_keep_the_others_from_being_tested(ours):
    compared = islands.compare("ieee14", demand=200, runs=2, **QUICK | {"algorithms": "nsga2,mosa"})
    verdict = islands.pool([ours, compared]).summary["comparison"]["verdict"]
    assert "between nsga2 and mosa" in verdict[1]
    assert verdict[-1].endswith("from chance: ours.")


def test_a_comparison_brings_its_runs_and_a_pattern_gives_another_tool_its_own(tmp_path):
    compared = islands.compare("zdt1", runs=5, **QUICK)
    assert islands.pool([compared]).metrics == compared.metrics
    for run in range(5):
        np.savetxt(tmp_path / f"FUN{run}.tsv", islands.true_front("zdt1")[run::40])
    result = islands.pool([compared, f"jmetal={tmp_path}/FUN*.tsv"], archive=20)
    assert result.summary["comparison"]["verdict"][1].startswith("jmetal is better than nsga2")
    assert max(result.metrics["points"].to_pylist()) == 20


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("cost,emision\n1,2", "no column 'emission'"),
        ("cost,emission\n1,nan", "line 2, column emission: 'nan' is not a number"),
        ("1 2 3", "3 columns, but cost, emission make 2, or 7 with the variables"),
        ("1 x\n2 3", "line 1, column 2: 'x' is not a number"),
        ("cost,emission,P1\n1,2,3", "no column 'p_2'"),
        ("0,1\n520.5,240.1", "line 1: 0, 1 may be column numbers"),
        (",0,1\n0,520.5,240.1", "line 1: 0, 1 may be column numbers"),
        ("", "is empty"),
    ],
)
def test_bad_files_exit_2(command, ours, write, text, message):
    outcome = command("pool", ours, write("theirs.csv", text))
    assert outcome.exit_code == 2
    assert "theirs.csv" in outcome.stderr
    assert message in outcome.stderr


def test_variables_need_no_system_where_a_result_says_enough(tmp_path):
    quick, rows = {"backend": "inline", "evaluations": 300}, tmp_path / "theirs.txt"
    rows.write_text("0.25 0.75 0.25 0.5\n0.5 0.5 0.5 0.1")
    line = islands.Problem(lambda x: x, lower=[0, 0], upper=[1, 1], objectives=["f1", "f2"])
    trusted = islands.pool([islands.run(line, **quick), rows])
    assert "cannot be checked without --system" in " ".join(trusted.summary["notices"])
    audited = islands.pool([islands.run("pymoo:zdt1,n_var=2", **quick), rows])
    assert "2 points audited: 2 stated with wrong objective values" in " ".join(audited.summary["notices"])
    with pytest.raises(islands.InputError, match=r"4 columns, but f1, f2 make 2\. If some are variables.*--system"):
        islands.pool([rows], objectives="f1,f2")


@pytest.mark.parametrize(("sign", "delimiter"), [(1, " "), (-1, ",")])
def test_a_first_row_in_scientific_notation_is_no_header(tmp_path, sign, delimiter):
    points = sign * np.array([[0.125, 0.9], [0.3, 0.5], [0.8, 0.1]])
    np.savetxt(tmp_path / "front.txt", points, delimiter=delimiter)
    result = islands.pool([tmp_path / "front.txt"])
    assert result.summary["objectives"] == ["f1", "f2"]
    assert sorted(objectives_of(result).tolist()) == sorted(points.tolist())
