"""Beyond the stated limits there is a refusal, before the memory is asked for."""

import json
import os
import subprocess
import sys
import zipfile

UNDER_A_CAP = """
import json, resource, sys
resource.setrlimit(resource.RLIMIT_DATA, (1_500_000_000,) * 2)
from typer.testing import CliRunner
from islands.cli import app
outcomes = [CliRunner().invoke(app, line.split(), catch_exceptions=False) for line in sys.argv[1:]]
print(json.dumps([[each.exit_code, each.stderr] for each in outcomes]))
"""


def test_each_limit_under_a_memory_cap(tmp_path):
    with (tmp_path / "huge.csv").open("w") as file:
        file.truncate(5_000_000_000)
    (tmp_path / "many.csv").write_text("p_min,p_max,cost_c1\n" + "0,1,1\n" * 10_001)
    (tmp_path / "wide.csv").write_text("p_min,p_max" + ",1" * 2_000_000)
    (tmp_path / "long.csv").write_text("p_min,p_max" + "," * 999 + ("\n0,1" + "," * 999) * 10_001)
    with zipfile.ZipFile(tmp_path / "bomb.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("sheet.xml", bytes(260_000_000))
    buses = "\n".join(f"{bus} 1 0 0 0 0 1 1 0 0 1 1 1" for bus in range(100_001))
    (tmp_path / "big.m").write_text(
        f"mpc.baseMVA = 1;\nmpc.bus = [{buses}];\nmpc.gen = [{'1 ' * 10}];\nmpc.branch = [{'1 ' * 11}];"
    )
    refusals = {
        "run huge.csv": "5,000,000,000 bytes, but the limit is 256,000,000",
        "run many.csv": "10,001 units",
        "run wide.csv": "characters in one line",
        "run long.csv": "cells or more",
        "run bomb.xlsx": "bytes when unpacked",
        "run big.m": "100,001 buses",
        "run zdt1 --population 1000000000": "the limit is 100,000",
        "run zdt1 --algorithms spea2 --population 50000": "the limit is 5,000",
        "run zdt1 --islands 1000000000": "the limit is 1,024",
        "run zdt1 --algorithms nsga2 --islands 1000 --population 100000": "the limit is 50,000,000",
        "compare zdt1 --runs 1000000000": "runs cannot be",
    }
    command = [sys.executable, "-c", UNDER_A_CAP, *refusals]
    printed = subprocess.check_output(command, cwd=tmp_path, env=os.environ | {"OMP_NUM_THREADS": "1"}, timeout=200)
    for (line, message), (status, said) in zip(refusals.items(), json.loads(printed), strict=True):
        assert (status, message in said) == (2, True), (line, said)
