"""The three sentences that open a report, for fronts that are written by hand."""

import pyarrow as pa
import pytest

from islands.common.amounts import decimals_for, measured, to_digits
from islands.common.fuels import colours_of
from islands.kinds import KINDS
from islands.kinds.kind import Flags, Kind
from islands.kinds.unit_groups import groups_of
from islands.report.answer import Answer
from islands.results.record import Record


class Market(Kind):
    """A kind that the report has never heard of."""

    name = "market"
    flags = Flags(is_plant=True)
    span_in_words = " in a year"

    def assumptions(self, plant):
        yield "Lines are as built."


@pytest.fixture(autouse=True)
def with_a_new_kind(monkeypatch):
    monkeypatch.setattr("islands.kinds.KINDS", [Market, *KINDS])


def answer_to(front, kind="market", maximised=(), **more):
    best = {name: values.index((max if name in maximised else min)(values)) for name, values in front.items()}
    summary = {
        "system": {"kind": kind, "measures": {"cost": "$", "co2": "t"} if kind == "market" else {}},
        "objectives": list(front),
        "maximised": list(maximised),
        "extremes": {name: {"row": row} for name, row in best.items()},
        "compromise": {"row": 0},
        "bound": None,
        "finished": True,
    }
    return Answer(Record(front=pa.table(front), summary=summary | more, history=None))


FRONT = {"cost": [1_234_567.89, 1_240_000, 1_259_567.89, 1_500_000], "co2": [50_000.0, 48_000, 45_000, 30_000]}
CURVE = [[1_234_000, 52_000], [1_234_000, 49_000], [1_274_000, 41_000], [1_400_000, 30_000]]


@pytest.mark.parametrize("step", [1, -1])
def test_what_the_cheapest_costs_what_a_tenth_less_costs_and_what_is_proved(step):
    """At 45,000 t the bound is half way along its second stretch, at 1,254,000."""
    bound = {"minimum": {"cost": 1_234_000, "co2": 30_000}, "curve": [corner[::step] for corner in CURVE[::step]]}
    assert answer_to(dict(list(FRONT.items())[::step]), bound=bound).sentences() == [
        "The cheapest plan found costs $1,235,000 and emits 50,000 t of CO2 in a year.",
        "Emitting 10% less CO2 costs $25,000 more (2%), or $5.00 for each t avoided.",
        "It is proved that no plan is cheaper by more than 0.046%, and that a cut of 10% adds at least $19,400.",
    ]


@pytest.mark.parametrize(
    ("co2", "least", "second", "third"),
    [
        (
            [100.0, 70],
            60,
            "at least 10% less CO2 has 30% less, and costs $30 more (30%), or $1.00 for",
            "a cheaper way",
        ),
        (
            [100.0, 90.01],
            90.005,
            "No plan found has 10% less CO2: the best has 9.9% less",
            ", and that a cut of 10% is out",
        ),
        ([100.0, 95], 80, "the best has 5% less, and costs $30 more", "but not that a cut of 10% is out of reach"),
        ([-100.0, -110], -200, "Emitting 10% less CO2 costs $30 more", "a cheaper way"),
        ([0.0, -5], -9, "Reaching CO2 of -5.000 t costs $30 more", "by more than 1%."),
    ],
)
def test_a_front_without_a_point_at_a_tenth_less_says_what_it_has(co2, least, second, third):
    bound = {"minimum": {"cost": 99, "co2": least}, "curve": None}
    sentences = answer_to({"cost": [100.0, 130], "co2": co2}, bound=bound).sentences()
    assert second in sentences[1]
    assert third in sentences[2]


def test_a_problem_that_is_no_plant_and_has_no_proof():
    front = {"mass": [2.0, 2.5, 9], "life": [100.0, 110, 300], "noise": [7.0, 8, 1]}
    assert answer_to(front, "unknown", ["life"]).sentences() == [
        "The design found with the least mass has mass of 2.000, has life of 100.0 and has noise of 7.000.",
        "Having 10% more life raises mass by 0.5 (25%).",
        "Nothing is proved, so a better design may exist: these are the best that the search found.",
    ]
    assert "costs $2 more, or" in answer_to({"cost": [-5.0, -3], "co2": [1.0, 0.9]}).sentences()[1]  # no share of -5
    assert "Only cost was optimised" in answer_to({"cost": [5.0]}).sentences()[1]
    assert "there is no trade-off" in answer_to({"cost": [5.0], "co2": [1.0]}).sentences()[1]


def test_assumptions_come_from_the_run_the_kind_and_the_reader():
    answer = answer_to(FRONT, finished=False, assumptions=["G1 is left out."])
    assert [line[:12] for line in answer.assumptions()] == ["The search w", "Lines are as", "G1 is left o"]


def test_numbers_keep_the_digits_that_tell_points_apart():
    assert [decimals_for(pa.array(values).to_numpy()) for values in ([2.1e6, 2.5e6], [1e6, 1e6 + 3], [0.0])] == [
        -3,
        2,
        0,
    ]
    assert [to_digits(value) for value in (0.000123456, 1234.5, -0.0, 20.0)] == ["0.000123", "1,230", "0", "20"]
    assert [measured("-5", measure) for measure in ("$/h", "k$", None)] == ["-$5/h", "-5 k$", "-5"]


def test_a_fuel_has_one_colour_however_a_fleet_names_it():
    assert colours_of(["NG", "Coal"])["NG"] == colours_of(["wind", "natural_gas", "x"])["natural_gas"]
    assert len(set(colours_of(["Gas CC", "Gas CT", "Pumped hydro", "Hydro"]).values())) == 4
    assert groups_of(["a", "wind 2", "s"], {"Type": ["x", "y", ""], "Fuel": ["Oil", "None", ""]}, ["s"]) == {
        "a": "Oil",
        "wind 2": "wind",
        "s": "storage",
    }
    assert groups_of(["1", "2", "3"], {}, []) == {}
