"""`bands` on schedules without a commitment, against one linear programme of the whole and against IPOPT."""

import shutil

import numpy as np
import pytest

import islands
from islands.study.setup import read_run
from tests.offer_fleets import offer_fleet
from tests.reference import BUNDLED, rows_of
from tests.schedules import assert_schedules_are_true

INLINE = {"backend": "inline"}


def days_of(folder, system, days, left_out=()):
    units = [
        {key: text for key, text in row.items() if key not in left_out}
        for row in rows_of(BUNDLED / system / "units.csv")
    ]
    (folder / "units.csv").write_text("\n".join(map(",".join, [units[0], *(unit.values() for unit in units)])))
    demands_mw = [float(row["demand_mw"]) for row in rows_of(BUNDLED / system / "demand.csv")]
    lines = [f"{demand_mw * (0.97 - day / 100):.2f}" for day in range(days) for demand_mw in demands_mw]
    (folder / "demand.csv").write_text("\n".join(["demand_mw", *lines]))
    shutil.copy(BUNDLED / system / "loss_b.csv", folder)
    return folder


def test_windows_reach_the_optimum_of_the_whole(tmp_path):
    fleet = offer_fleet(7, periods=450, units=5)
    result = islands.run(fleet.write(tmp_path), objectives="cost,co2", evaluations=16, archive=200, **INLINE)
    assert result.summary["bound"]["gap_percent"] < 1
    for name in ("cost", "co2"):
        least = fleet.least(name)
        assert least * (1 - 1e-4) < result.summary["bound"]["minimum"][name] <= least
        assert result.pick(name)[name] == pytest.approx(least, rel=1e-6)


def test_a_cap_on_a_total_is_kept_across_the_windows(tmp_path):
    fleet = offer_fleet(0, periods=330, units=5)
    cap = round(1.05 * fleet.least("nox"))
    result = islands.run(
        fleet.write(tmp_path), objectives="cost", limit=f"nox<={cap}", algorithms="bands", evaluations=4, **INLINE
    )
    least = fleet.least("cost", nox=cap)
    assert result.pick()["nox"] <= cap
    assert result.pick()["cost"] == pytest.approx(least, rel=1e-6)
    assert least * (1 - 1e-6) < result.summary["bound"]["minimum"]["cost"] <= least


def test_no_point_of_a_piecewise_day_with_three_objectives_is_too_dear(tmp_path):
    fleet = offer_fleet(2, periods=12, units=5)
    result = islands.run(fleet.write(tmp_path), evaluations=120, archive=200, **INLINE)
    assert len(result.front) == 200
    for point in result.front.to_pylist()[::10]:
        caps = {name: point[name] * (1 + 1e-10) for name in ("co2", "nox")}
        assert point["cost"] == pytest.approx(fleet.least("cost", **caps), rel=2e-4)


def test_curves_and_losses_give_ipopts_optima_and_earlier_work_keeps_its_search(tmp_path):
    folder = days_of(tmp_path, "dynamic10", 2, left_out=("valve_amp", "valve_freq"))
    result = islands.run(folder, archive=100, evaluations=16, **INLINE)
    earlier = islands.run(folder, revision=6, evaluations=4, islands=1, **INLINE)
    assert (*result.summary["contribution"], *earlier.summary["contribution"]) == ("bands", "lagrange")
    assert read_run(folder, algorithms="nsga2").settings.evaluations == 40_000
    assert len(result.front) == 100
    assert result.summary["bound"]["gap_percent"] < 1
    assert_schedules_are_true(result, folder, every=20)
    for name in ("cost", "emission"):
        assert result.summary["bound"]["minimum"][name] <= earlier.pick(name)[name]
        assert result.pick(name)[name] == pytest.approx(earlier.pick(name)[name], rel=1e-8)


def test_a_long_rough_schedule_is_warned_of_and_still_bounded(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr("islands.kinds.schedule_search._TOO_MANY_TO_ANNEAL", 200)
    monkeypatch.setattr("islands.kinds.schedule_search._MANY_OUTPUTS", 200)
    folder = days_of(tmp_path, "dynamic5", 2)
    result = islands.run(folder, archive=30, evaluations=8, **INLINE)
    assert "run at most 40 periods at a time" in caplog.text
    assert_schedules_are_true(result, folder, every=6)
    assert 0.9 < result.summary["bound"]["minimum"]["cost"] / result.pick("cost")["cost"] < 1
    assert np.isfinite(result.summary["prices"]["demand"]).sum() == 48
