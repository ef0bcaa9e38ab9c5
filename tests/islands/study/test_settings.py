"""What follows from the declaration of a setting."""

import inspect
import re
import runpy

import pytest

import islands
from tests.reference import ROOT

PROBLEM = "demand reserve losses objectives limit network enforce controls voltage-limits emissions"
FILES = "columns base-mva per-unit decimal encoding sheet"
SEARCH = "algorithms evaluations archive population operators seconds seed start"
MIGRATION = "islands budget topology migrate-every migrants migrant-choice replacement"
PLACEMENT = "backend address patience cpus cpus-per-evaluation gpus-per-evaluation"
OF_SEARCHES = f"out overwrite json {PROBLEM} {FILES} {SEARCH} {MIGRATION} {PLACEMENT}"
RELEASED = {
    "run": f"stall {OF_SEARCHES}",
    "compare": f"runs front reference raw baseline {OF_SEARCHES}",
    "resume": f"json evaluations seconds runs add-algorithms add-problem baseline system stall {PLACEMENT}",
    "pool": f"out overwrite json system archive maximise tolerance reference raw baseline {PROBLEM} {FILES}",
    "check": f"dispatch tolerance seed json {PROBLEM} {FILES}",
}


@pytest.mark.parametrize("name", RELEASED)
def test_every_released_flag_is_still_offered(command, name):
    offered = re.findall(r"(?m)^  --([\w-]+)", command(name, "--help").stdout)
    assert set(RELEASED[name].split()) <= set(offered)
    assert len(set(offered)) == len(offered)


def test_resume_offers_no_flag_that_it_would_refuse(command):
    assert not re.search(r"(?m)^  --(seed|algorithms|network)\b", command("resume", "--help").stdout)


def test_the_manual_lists_the_flags_as_they_are_declared():
    script = runpy.run_path(str(ROOT / "docs/write_flags.py"))
    assert script["PAGE"].read_text(encoding="utf-8") == script["page"](), "run: python docs/write_flags.py"


def test_a_notebook_can_complete_the_settings():
    assert inspect.signature(islands.run).parameters["backend"].default == "auto"
    assert "runs" in inspect.signature(islands.compare).parameters
    assert "runs" not in inspect.signature(islands.run).parameters
