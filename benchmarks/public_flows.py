"""A short run on every MATPOWER and PGLib case of up to 3,400 buses, and PYPOWER's flow at its least cost.

A case without costs is run for its least loss.
"""

import sys
from collections import Counter

from common import prepare
from public_cases import case_files, judged

import islands
from tests.pypower_oracle import tables_of

if __name__ == "__main__":
    prepare()
    counts, worst_mw, worst_pu = Counter(), 0.0, 0.0
    for path in case_files(3400, *sys.argv[1:]):
        settings = {} if "gencost" in tables_of(path) else {"objectives": "loss"}
        try:
            point = islands.run(path, backend="inline", evaluations=500, **settings).pick()
        except (islands.InputError, islands.NothingFeasibleError) as error:
            counts[type(error).__name__] += 1
            print(f"{path.stem:30} {type(error).__name__}: {str(error).replace(str(path), path.name)}")
            continue
        _, error_mw, error_pu, from_ours = judged(path, point, settings)
        worst_mw, worst_pu = max(worst_mw, error_mw), max(worst_pu, error_pu)
        verdict = "agrees" if error_mw <= 1e-4 and error_pu <= 1e-6 else "DIFFERS"
        counts[verdict + ", starting from our voltages" * from_ours] += 1
        print(f"{path.stem:30} {verdict} to {error_mw:.0e} MW, {error_pu:.0e} pu{', from our voltages' * from_ours}")
    print(dict(counts), f"at worst {worst_mw:.1e} MW and {worst_pu:.1e} pu")
