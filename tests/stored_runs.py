"""How each stored run in tests/data is resumed, and the front that it is pinned to."""

import shutil
from contextlib import chdir

import numpy as np

import islands
from tests.reference import ROOT

DATA = ROOT / "tests/data"
RESUMPTIONS = {
    "format-1/run": {"evaluations": 6800},
    "format-1/compare": {"runs": 3},
    "format-1-networks/ieee57": {"evaluations": 600},
    "format-1-networks/rated": {"evaluations": 600},
    "format-2/adaptive": {},
    "format-3/killed": {"system": "model.py:problem"},
    "format-4/suite": {"runs": 3},
    "format-4-runs/hour": {"evaluations": 2000},
    "format-4-runs/capped-hour": {"evaluations": 2000},
    "format-4-runs/rough-day": {"evaluations": 800},
    "format-4-runs/convex-day": {"evaluations": 800},
    "format-4-runs/benchmark": {"evaluations": 3000},
    "format-4-runs/mixed": {"evaluations": 200},
    "format-4-runs/bits": {"evaluations": 3000},
    "format-4-runs/order": {"evaluations": 3000},
    "format-4-runs/flow": {"evaluations": 500},
    "format-5/surrogate": {},
    "format-5/arrival": {},
    "format-6/noisy": {},
    "format-6/compare": {},
    "format-6-commitment/lost-load": {},
    "format-6-commitment/battery": {},
    "format-7/numbers": {},
    "format-7/order": {},
    "format-7/bits": {},
    "format-7/commitment": {},
}


def pinned_path(stored):
    return DATA / "resumed-fronts" / f"{stored.replace('/', '-')}.csv"


def resumed_front(stored, scratch):
    """Resume a copy of the stored run. Returns the objectives of its front, and then of each island's best.

    One strong island can fill the front alone, so the front would not show a change in the others.
    """
    home, name = stored.split("/")
    shutil.copytree(DATA / home, scratch, dirs_exist_ok=True)
    shutil.copytree(DATA / "networks", scratch, dirs_exist_ok=True)
    with chdir(scratch):
        resumed = islands.resume(name, backend="inline", **RESUMPTIONS[stored])
    results = resumed.problems.values() if isinstance(resumed, islands.Suite) else [resumed]
    return np.vstack([part for result in results for part in (_points(result), _islands_best(result))])


def _points(result):
    table = result.front if result.fronts is None else result.fronts
    return np.column_stack([table[name] for name in result.summary["objectives"]])


def _islands_best(result):
    last_rows = {(row.get("contender"), row.get("run"), row["island"]): row for row in result.history.to_pylist()}
    names = [f"best_{name}" for name in result.summary["objectives"]]
    return np.array([[row[name] for name in names] for row in last_rows.values()], float)
