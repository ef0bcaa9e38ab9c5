"""exp, log and |sin| as plain arithmetic, good to a few units in the last place.

A call into the C library stops a loop from using vector instructions; these do not, which makes
evaluation and crossover about three times faster.
"""

import math

import numpy as np

from systems.kernels.compiled import kernel_part

# Constants split in two, so that a whole multiple of the first part is exact (Cody and Waite).
_LN2_HEAD = 0.6931471803691238
_LN2_TAIL = 1.9082149292705877e-10
_PI_HEAD = 3.1415926534682512
_PI_TAIL = 1.2154201013012384e-10
# Taylor coefficients, highest power first.
_EXP_SERIES = tuple(1 / math.factorial(power) for power in range(13, -1, -1))
_SINE_SERIES = tuple((-1) ** term / math.factorial(2 * term + 1) for term in range(10, -1, -1))
_ATANH_SERIES = tuple(2 / (2 * term + 1) for term in range(9, -1, -1))
_SQRT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))


@kernel_part
def _polynomial(coefficients: tuple[float, ...], x: float) -> float:
    total = 0.0
    for coefficient in coefficients:
        total = total * x + coefficient
    return total


@kernel_part
def exp(x: float) -> float:
    """e^x, with x clipped to +-708."""
    x = min(max(x, -708.0), 708.0)
    doublings = np.rint(x * (1.0 / math.log(2.0)))
    rest = x - doublings * _LN2_HEAD - doublings * _LN2_TAIL
    # Adding 2^52 leaves the biased exponent in the low bits, without a conversion to integer.
    scale = np.int64(np.float64(doublings + (2.0**52 + 1023.0)).view(np.int64) << 52).view(np.float64)
    return _polynomial(_EXP_SERIES, rest) * scale


@kernel_part
def log(x: float) -> float:
    """The natural logarithm of a positive, finite number; about -709 for zero."""
    bits = np.float64(x).view(np.int64)
    doublings = (bits - _SQRT_HALF_BITS) >> 52
    mantissa = np.int64(bits - (doublings << 52)).view(np.float64)  # from sqrt(1/2) to sqrt(2)
    ratio = (mantissa - 1.0) / (mantissa + 1.0)
    return np.float64(np.int32(doublings)) * math.log(2.0) + ratio * _polynomial(_ATANH_SERIES, ratio * ratio)


@kernel_part
def abs_sin(x: float) -> float:
    half_turns = np.rint(x * (1.0 / math.pi))
    rest = x - half_turns * _PI_HEAD - half_turns * _PI_TAIL
    return abs(rest * _polynomial(_SINE_SERIES, rest * rest))
