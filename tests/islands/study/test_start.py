import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import islands
from tests.reference import objectives_of

pytestmark = pytest.mark.usefixtures("brief_surrogate")
KNOWN = np.linspace(0.2, 0.8, 6)
NAMED = {f"x{at + 1}": value for at, value in enumerate(KNOWN.tolist())}
QUICK = {"backend": "inline", "evaluations": 600}


def needle():
    """It gives values only near the known design."""
    return islands.Problem(
        lambda x: (x[0], 1 - x[0]) if abs(x - KNOWN).max() < 0.02 else None, [0] * 6, 1, "a,b", vectorised=False
    )


@pytest.mark.parametrize(
    "start",
    [KNOWN, [KNOWN], NAMED, [NAMED], pa.Table.from_pylist([NAMED]), pd.DataFrame([NAMED]), "known.csv", "bare.csv"],
)
def test_a_known_design_in_any_form_finds_the_needle(start, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pd.DataFrame([NAMED]).iloc[:, ::-1].to_csv("known.csv", index=False)
    pd.DataFrame([NAMED]).to_csv("bare.csv", index=False, header=False)
    result = islands.run(needle(), start=start, **QUICK)
    assert KNOWN[0] in result.front["a"].to_pylist()
    assert len(result.front) > 10
    assert result.summary["settings"]["start"] == [KNOWN.tolist()]


@pytest.mark.parametrize(
    ("system", "settings"),
    [
        ("zdt1", {}),
        ("units6", {}),
        ("units6", {"algorithms": "moead,mopso"}),
        ("dg-ieee34", {}),
        ("case30", {"controls": "voltage"}),
    ],
)
def test_a_run_from_an_earlier_result_loses_none_of_it(system, settings, tmp_path):
    earlier = islands.run(
        system,
        backend="inline",
        evaluations={"dg-ieee34": 4000, "case30": 300}.get(system, 2000),
        archive=40,
        out=tmp_path,
        **settings,
    )
    later = islands.run(system, start=tmp_path, backend="inline", evaluations=101, seed=1, **settings)
    assert later.summary["evaluations"] == 101
    for point in objectives_of(earlier):
        assert (objectives_of(later) <= point + 1e-7 * abs(point)).all(axis=1).any()
    assert islands.run(system, **later.summary["settings"]).front == later.front


def test_a_dispatch_by_its_units_names_and_too_many_designs():
    result = islands.run(
        "units3", start={"3": 149, "1": 301, "2": 400}, algorithms="nsga2", backend="inline", evaluations=1
    )
    assert [result.pick()[f"p_{unit}"] for unit in "123"] == [301, 400, 149]
    many = islands.run("zdt1", start=np.random.default_rng(0).random((700, 30)), **QUICK)
    assert "700 known designs exceed the budget, so 300 of them" in many.summary["notices"][0]


@pytest.mark.parametrize(
    ("start", "message"),
    [
        ([NAMED, NAMED | {"x2": 1.5, "x4": -1}], r"design 2: x2 = 1.5 is out of bounds \(0 to 1\), x4 = -1 is out"),
        (NAMED | {"x3": "high"}, "x3 = 'high' is not a number"),
        ([[0.5] * 5], "it has 5 values, but 6 are needed"),
        ({"X1": 0} | dict(list(NAMED.items())[1:]), "no value for 'x1', and an unknown variable 'X1'"),
        ([], "holds no design"),
        ("nowhere.csv", "nowhere.csv"),
    ],
)
def test_designs_that_do_not_fit_are_named(start, message):
    with pytest.raises(islands.InputError, match=message):
        islands.run(needle(), start=start, **QUICK)
