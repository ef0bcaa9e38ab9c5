"""The default search with --controls voltage --enforce all on PGLib's cases, beside its baseline.

PYPOWER's flow judges every limit. With the argument api or sad, the congested or the small-angle cases.
"""

import sys
import time

from common import prepare
from public_cases import baseline_costs, case_files, judged

import islands
from tests.pypower_oracle import excesses

SETTINGS = {"controls": "voltage", "enforce": "all"}

if __name__ == "__main__":
    prepare()
    baseline = baseline_costs()
    for path in (path for path in case_files(3000, *sys.argv[1:]) if path.stem in baseline):
        started = time.perf_counter()
        try:
            point = islands.run(path, backend="inline", **SETTINGS).pick()
        except islands.NothingFeasibleError as error:
            print(f"{path.stem:34} {error}")
            continue
        seconds, percent = time.perf_counter() - started, 100 * (point["cost"] / baseline[path.stem] - 1)
        result, error_mw, error_pu, _ = judged(path, point, SETTINGS)
        beyond = ", ".join(f"{kind} {max(excess, 0):.0e}" for kind, excess in excesses(result).items())
        print(f"{path.stem:34} {percent:+.4f}% in {seconds:3.0f} s; flow {error_mw:.0e} MW {error_pu:.0e} pu; {beyond}")
