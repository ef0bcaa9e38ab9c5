"""Each command on a day that is solved by hand.

The least cost is 6250: coal gives 80, 100 and 70 MW, and gas starts cold in hour 2 to give 50, 20 and 30 MW.
"""

import csv
import json

import pytest

import islands
from tests.commitments import BY_HAND, STORE
from tests.plants import write_tables

QUICK = {"backend": "inline", "islands": 2, "evaluations": 800, "archive": 30}
CHEAPEST = "hour,coal,gas|1,80,0|2,100,50|3,70,20|4,0,30"


@pytest.fixture(scope="module")
def day(tmp_path_factory):
    return write_tables(tmp_path_factory.mktemp("day"), **BY_HAND)


@pytest.fixture(scope="module")
def saved(day, tmp_path_factory):
    folder = tmp_path_factory.mktemp("saved")
    islands.run(day, out=folder, **QUICK)
    return folder


def given(folder, text):
    return write_tables(folder / "given", schedule=text) / "schedule.csv"


def test_the_ends_of_the_front_and_the_prices(saved):
    result = islands.load(saved)
    cheapest = result.pick("cost")
    assert [cheapest["cost"], cheapest["co2"], result.pick("co2")["co2"]] == pytest.approx([6250, 292, 214])
    assert [cheapest[f"on_gas_{hour}"] for hour in "1234"] == [0, 1, 1, 1]
    assert result.summary["prices"]["demand"] == pytest.approx([10, 30, 10, 30])


def test_a_cap_changes_the_commitment_and_is_priced_with_it_held(command, day, tmp_path):
    """A warm start in hour 1 saves 12 t for 250 $. The other 6 t cost 20 $ for each 0.6 t."""
    outcome = command(
        "run", day, "--objectives", "cost", "--limit", "co2<=274", "--backend", "inline", "--out", tmp_path
    )
    assert islands.load(tmp_path).pick()["cost"] == pytest.approx(6700)
    assert islands.load(tmp_path).summary["prices"]["co2"] == pytest.approx(20 / 0.6)
    assert "with the commitment held" in outcome.stdout
    assert "rests on HiGHS's tolerances" in outcome.stdout
    with pytest.raises(islands.NothingFeasibleError, match="214"):
        islands.run(day, objectives="cost", limit="co2<=200", backend="inline")


@pytest.mark.parametrize("limit", ["on_gas_1>=1", "p_coal_1<=60"])
def test_a_limit_on_a_unit_starts_gas_early(day, limit):
    result = islands.run(day, objectives="cost", limit=limit, backend="inline", evaluations=300)
    assert result.pick()["cost"] == pytest.approx(6500)


def test_the_sheet_charges_a_start_to_its_hour_and_reads_back(day, saved, tmp_path):
    islands.load(saved).pick("cost", out=tmp_path / "sheet.csv")
    rows = list(csv.DictReader((tmp_path / "sheet.csv").read_text("utf-8-sig").splitlines()))
    gas = [row for row in rows if row["unit"] == "gas"]
    assert [float(row["cost"]) for row in gas] == pytest.approx([0, 1550 + 300, 650, 950])
    assert [row["on"] for row in gas] == ["0", "1", "1", "1"]
    assert gas[1]["what binds"] == "starts"
    audit = islands.check(day, tmp_path / "sheet.csv")
    assert (audit["feasible"], audit["starts"], audit["better"]) == (True, 1, None)
    assert audit["objectives"] == pytest.approx({"cost": 6250, "co2": 292})


def test_check_finds_a_schedule_that_dominates(day, tmp_path):
    audit = islands.check(day, given(tmp_path, "hour,coal,gas|1,80,0|2,70,80|3,70,20|4,0,30"))
    assert audit["objectives"] == pytest.approx({"cost": 6850, "co2": 274})
    assert audit["better"]["objectives"]["cost"] == pytest.approx(6700)


RULES = {
    "units": "unit,p_min,p_max,cost_c1,min_up_h,min_down_h,initial_h,must_run,p_start,p_stop,reserve"
    "|base,10,200,10,,,,1,,,0|peak,10,90,30,2,2,-2,,30,40,",
    "demand": "hour,demand,reserve|1,60,0|2,60,0|3,60,5|4,60,0",
    "minimum": "hour,base|1,0|2,0|3,0|4,25",
    "storage": f"{STORE},20,30,10,0.64",
}


@pytest.mark.parametrize(
    ("peak", "battery", "words"),
    [
        ("0 20 20 0", "-10 0 6.4 0", None),
        ("0 0 20 0", "0 0 0 0", "in hour 4, unit peak stops after 1 h on, but its min_up_h is 2"),
        ("0 35 20 0", "0 0 0 0", "in hour 2, unit peak at 35 MW is 5 MW above its p_start"),
        ("0 20 38 0", "0 0 0 0", "in hour 3, the spinning reserve is 3 MW short"),  # p_stop, and base gives none
        ("0 20 20 40", "0 0 0 0", "in hour 4, unit base at 20 MW is 5 MW below its minimum"),
        ("20 60 20 0", "0 0 0 0", "in hour 2, unit base is off, but must run"),
        ("0 20 20 0", "10 -20 0 0", "in hour 1, unit battery has given 2.5 MWh more than it held"),
        ("0 20 20 0", "0 0 -20 -10", "in hour 4, unit battery holds 4 MWh more than its energy_mwh"),
        ("0 20 20 0", "4 0 0 0", "in hour 4, unit battery ends 5 MWh lower than it began"),
        ("0 20 20 0", "-25 0 0 0", "in hour 1, unit battery at -25 MW is 5 MW below its lower limit"),
        ("20 20 0 20", "0 0 0 0", "in hour 4, unit peak starts after 1 h off, but its min_down_h is 2"),
        ("20 45 0 0", "0 0 0 0", "in hour 2, unit peak at 45 MW is 5 MW above its p_stop"),
    ],
)
def test_check_audits_each_rule(tmp_path, monkeypatch, peak, battery, words):
    monkeypatch.setattr("islands.jobs.check._better", lambda *_: None)
    outputs = zip(map(float, peak.split()), map(float, battery.split()), strict=True)
    rows = [f"{hour},{60 - sum(pair)},{pair[0]},{pair[1]}" for hour, pair in enumerate(outputs, 1)]
    audit = islands.check(write_tables(tmp_path, **RULES), given(tmp_path, "|".join(["hour,base,peak,battery", *rows])))
    texts = [
        breach["text"] for breach in audit["breaches"] if "in hour 3, the spinning reserve is 5" not in breach["text"]
    ]
    if words:
        assert len(texts) == 1
        assert texts[0].startswith(words)
    else:
        assert audit["feasible"]
        assert audit["levels_mwh"]["battery"] == pytest.approx([18, 18, 10, 10])


def test_an_ordinary_algorithm_keeps_a_start_and_gets_a_true_bound(day, tmp_path):
    settings = {"algorithms": "nsga2", "islands": 1, "population": 4, "evaluations": 8}
    result = islands.run(day, start=given(tmp_path, CHEAPEST), **QUICK | settings)
    assert result.pick("cost")["cost"] == pytest.approx(6250)
    assert result.summary["bound"]["minimum"] == pytest.approx({"cost": 6250, "co2": 214}, rel=1e-4)


def test_a_run_resumes_to_the_same_front_and_proof(day, tmp_path):
    islands.run(day, out=tmp_path, **QUICK | {"evaluations": 400, "migrate_every": 1})
    resumed = islands.resume(tmp_path, evaluations=800)
    whole = islands.run(day, **QUICK | {"migrate_every": 1})
    assert resumed.front.equals(whole.front)
    assert resumed.summary["bound"] == whole.summary["bound"]


def test_a_run_without_a_choice_says_so_and_names_the_flag(command, tmp_path):
    write_tables(tmp_path, units="unit,p_min,p_max,cost_c1|a,10,90,1", demand="demand|20|30")
    assert "--commitment choose lets them stop" in command("run", tmp_path, "--evaluations", "100").stdout
    chosen = command("run", tmp_path, "--commitment", "choose", "--evaluations", "100", "--json")
    assert json.loads(chosen.stdout)["system"]["commitment"] == "choose"
