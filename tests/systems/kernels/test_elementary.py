import numba
import numpy as np
import pytest

from systems.kernels import elementary

RNG = np.random.default_rng(0)


@pytest.mark.parametrize(
    ("ours", "numpys", "values"),
    [
        (elementary.exp, np.exp, np.r_[0, RNG.uniform(-700, 700, 20000)]),
        (elementary.log, np.log, np.r_[1, np.exp(RNG.uniform(-700, 700, 20000)), RNG.uniform(0.5, 2, 2000)]),
        (elementary.abs_sin, lambda x: np.abs(np.sin(x)), np.r_[0, RNG.uniform(-1000, 1000, 20000)]),
    ],
)
def test_matches_numpy(ours, numpys, values):
    compiled = numba.njit(lambda x: ours(x))
    np.testing.assert_allclose([compiled(x) for x in values], numpys(values), rtol=2e-15)
