"""What keeping every evaluation costs: time at 10 ms a row, and memory over a million rows."""

import tempfile
import time
from contextlib import ExitStack
from pathlib import Path
from unittest import mock

import numpy as np
import pyarrow.parquet as pq
from common import ISLANDS, peak_megabytes, prepare, timed

import islands
from islands.storage.evaluations import EvaluationFiles
from islands.storage.ledger import Ledger

ROWS, ROW_SECONDS = 3_000, 0.01


def _simulate(x: np.ndarray) -> dict[str, float]:
    return {"a": x[0], "b": 1 - x[0] + x[1:].sum(), "heat": x.max(), "constraints": x[1] - 0.9}


quick = islands.Problem(_simulate, np.zeros(10), 1, "a,b", vectorised=False)
slow = islands.Problem(lambda x: time.sleep(ROW_SECONDS) or _simulate(x), np.zeros(10), 1, "a,b", vectorised=False)

if __name__ == "__main__":
    prepare()
    for rows in (250_000, 1_000_000):  # first: a child's peak would count what this process holds
        with tempfile.TemporaryDirectory() as folder:
            flags = ["--evaluations", str(rows), "--population", "100", "--backend", "inline", "--out", folder]
            megabytes = peak_megabytes([*ISLANDS, "run", f"{__file__}:quick", *flags])
            kept = sum(pq.read_metadata(part).num_rows for part in Path(folder, "evaluations").iterdir())
        print(f"{rows:9,} evaluations: {kept:,} different ones kept, peak {megabytes:.0f} MB", flush=True)

    spent: list[float] = []
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        for owner, name in ((Ledger, "keys"), (Ledger, "get"), (Ledger, "add"), (EvaluationFiles, "close")):
            stack.enter_context(mock.patch.object(owner, name, timed(getattr(owner, name), spent)))
        seconds = islands.run(slow, evaluations=ROWS, backend="inline", out=folder).summary["seconds"]
    print(f"at {1e3 * ROW_SECONDS:.0f} ms a row, looking up and keeping take {sum(spent) / seconds:.2%} of the search")
