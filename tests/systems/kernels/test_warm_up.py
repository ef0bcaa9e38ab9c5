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


def test_an_emptied_cache_file_is_compiled_anew(tmp_path):
    script = "import numpy as np; from systems.kernels.box import *; print(clipped(np.ones((1, 1)), *np.zeros((2, 1))))"
    settings = {"env": os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}, "text": True}
    subprocess.check_output([sys.executable, "-c", script], **settings)
    for suffix in ("nbi", "nbc"):
        (damaged,) = tmp_path.rglob(f"*.{suffix}")
        damaged.write_bytes(b"")
        assert subprocess.check_output([sys.executable, "-c", script], **settings) == "[[0.]]\n"
        assert damaged.stat().st_size
