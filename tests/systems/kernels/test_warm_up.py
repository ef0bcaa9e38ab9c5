import os
import subprocess
import sys

CODE = """
import systems.dispatch.curves
from systems.kernels.warm_up import compile_kernels
compile_kernels()
"""


def test_only_the_first_process_compiles_and_says_so(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    outputs = [
        subprocess.check_output([sys.executable, "-c", CODE], env=environment, text=True, stderr=subprocess.STDOUT)
        for _ in range(2)
    ]
    assert (outputs[0].split()[0], outputs[1]) == ("Compiling", "")
