import json

import pytest

import islands
from tests.reference import ROOT, rows_of


@pytest.fixture(scope="module")
def by_hand(tmp_path_factory):
    """Memberships: (1, 0), (0.9, 0.5), (0.6, 0.7), (0, 1)."""
    (path := tmp_path_factory.mktemp("front") / "front.csv").write_text("cost,emission\n0,100\n1,50\n4,30\n10,0")
    return islands.pool([path])


@pytest.mark.parametrize(
    ("choice", "cost"),
    [
        ({}, 1),
        ({"rule": "maxmin"}, 4),
        ({"rule": "emission"}, 10),
        ({"weights": {"emission": 3}}, 10),
        ({"weights": "1,1.6"}, 4),
        ({"rule": "maxmin", "weights": "cost=2"}, 1),
        ({"limit": "emission<=30"}, 4),
        ({"limit": "emission < 30"}, 10),
        ({"limit": "cost<=5"}, 4),
        ({"rule": "fuzzy", "limit": ["cost>=2", "emission<=60"]}, 4),
    ],
)
def test_rules_weights_and_limits_by_hand(by_hand, choice, cost):
    assert by_hand.pick(**choice)["cost"] == cost


def test_maxmin_picks_the_papers_solution_495():
    table = ROOT / "tests/data/dg-planning-table3.csv"
    chosen = islands.pool([table]).pick("maxmin")
    assert [row["solution"] for row in rows_of(table) if float(row["of1"]) == chosen["of1"]] == ["495"]


@pytest.mark.parametrize(
    ("choice", "message"),
    [
        ({"rule": "maxmn"}, "Did you mean 'maxmin'"),
        ({"limit": "emision<=3"}, "Did you mean 'emission'"),
        ({"limit": "emission"}, "should be like"),
        ({"weights": "1"}, "one number from 0 up for each"),
        ({"weights": [0, 0]}, "one number from 0 up for each"),
        ({"weights": "cots=1"}, "Did you mean 'cost'"),
    ],
)
def test_bad_choices_are_refused(by_hand, choice, message):
    with pytest.raises(islands.InputError, match=message):
        by_hand.pick(**choice)


def test_the_command_prints_the_whole_schedule_or_says_how_far_the_front_reaches(command, tmp_path):
    result = islands.run("ieee30", backend="inline", evaluations=2000, out=tmp_path)
    cheapest = next(row for row in result.front.to_pylist() if row["emission"] <= 380)
    assert (
        cheapest.items() <= json.loads(command("pick", tmp_path, "--limit", "emission<=380", "--json").stdout).items()
    )
    printed = command("pick", tmp_path, "--limit", "emission<=380").stdout
    assert all(f"{cheapest[f'p_{unit}']:.4f}" in printed for unit in "123456")
    refusal = command("pick", tmp_path, "--limit", "emission<=300")
    assert refusal.exit_code == 1
    assert "emission runs from 363.66" in refusal.stderr
