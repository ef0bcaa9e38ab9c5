"""Random numbers inside kernels.

Handing a NumPy generator to Numba costs as much as a small population's whole mutation. So each kernel
call takes one word from the island's generator and expands it with SplitMix64 (Steele, Lea and Flood).
"""

from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from systems.arrays import Vector
from systems.kernels.compiled import kernel_part

Stream = Annotated[NDArray[np.uint64], "uint64[::1]"]
_STRIDE = np.uint64(0x9E3779B97F4A7C15)


def new_stream(rng: np.random.Generator) -> Stream:
    """The state from which one call of a kernel draws its random numbers."""
    return rng.bit_generator.random_raw(1)


@kernel_part
def uniform(stream: Stream) -> float:
    """The next number in [0, 1)."""
    stream[0] += _STRIDE
    return _mixed(stream[0])


@kernel_part
def look_ahead(stream: Stream, draws: Vector) -> None:
    """Fill `draws` with what `uniform` would give, several times as fast. The stream does not move on."""
    state = stream[0]
    for index in range(len(draws)):
        draws[index] = _mixed(state + np.uint64(index + 1) * _STRIDE)


@kernel_part
def _mixed(word: np.uint64) -> float:
    """SplitMix64's output for a state, as a number in [0, 1)."""
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64((word ^ (word >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53


@kernel_part
def below(stream: Stream, count: int) -> int:
    """The next integer from 0 to count - 1."""
    return int(uniform(stream) * count)
