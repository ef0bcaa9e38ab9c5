import subprocess
import sys

import numpy as np
import pyarrow as pa
import pytest

from islands.common.columns import column_of, numbers_in


@pytest.mark.parametrize(
    ("values", "kind"),
    [
        (np.arange(12.0).reshape(3, 4)[:, 1], None),
        (np.arange(3), None),
        (np.ma.array(np.arange(11), mask=np.arange(11) % 3 == 0), None),
        (np.array([True, False]), None),
        (["", "Süd", "北"], None),
        ([], pa.string()),
        ([1.5, None, *range(9), None], pa.float64()),
        ([[], [3, 4], [5]], pa.list_(pa.int64())),
        ([[], []], pa.list_(pa.int64())),
    ],
)
def test_columns_are_those_that_arrow_makes(values, kind):
    (column := column_of(values, kind)).validate(full=True)
    assert column.equals(pa.array(values, kind))


@pytest.mark.parametrize("chunks", [[[1.0, 2.0, 3.0]], [[1, 2], [3]], [[1, None, 3]]])
def test_numbers_are_those_that_numpy_takes(chunks):
    column = pa.chunked_array(chunks).slice(1)
    np.testing.assert_array_equal(numbers_in(column), np.asarray(column), strict=True)


def test_a_saved_run_loads_neither_pandas_nor_ray_nor_numbas_compiler(tmp_path):
    script = """
import sys, islands
islands.run("units6", evaluations=2000, cpus=1, out=sys.argv[1], overwrite=True)
print(*{"pandas", "ray", "numba.np.linalg"} & sys.modules.keys())
"""
    loaded = subprocess.check_output([sys.executable, "-c", script, tmp_path], text=True)
    assert loaded.split() == []  # conftest.py has compiled the kernels
