"""Array types. The annotation's text is the Numba type that `kernel` compiles for."""

from typing import Annotated

import numpy as np
from numpy.typing import NDArray

Vector = Annotated[NDArray[np.float64], "float64[::1]"]
Matrix = Annotated[NDArray[np.float64], "float64[:, ::1]"]
Cube = Annotated[NDArray[np.float64], "float64[:, :, ::1]"]
Indices = Annotated[NDArray[np.int64], "int64[::1]"]
IndexMatrix = Annotated[NDArray[np.int64], "int64[:, ::1]"]
IndexCube = Annotated[NDArray[np.int64], "int64[:, :, ::1]"]
Mask = Annotated[NDArray[np.bool_], "boolean[::1]"]
ComplexVector = Annotated[NDArray[np.complex128], "complex128[::1]"]
ComplexMatrix = Annotated[NDArray[np.complex128], "complex128[:, ::1]"]
