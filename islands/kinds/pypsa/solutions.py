"""The solutions behind a network's front, as its result keeps them. Each row of the front is a blend of some."""

import io
import zipfile
import zlib
from typing import NamedTuple

import numpy as np

from operators.programme.filling import Blends
from systems.arrays import Indices, Matrix, Vector
from systems.errors import InputError
from systems.pypsa.readout import Readout


class Solutions(NamedTuple):
    readout: Readout
    solutions: Matrix
    blends: Blends  # by row of the front
    prices: Matrix  # of the programme's priced rows
    priced_by: Indices  # by row of the front, which of those it has

    def of_row(self, row: int) -> tuple[Vector, Vector]:
        """Its solution and its prices."""
        return self.blends.take(np.array([row])).of(self.solutions)[0], self.prices[self.priced_by[row]]

    def as_bytes(self) -> bytes:
        arrays = {"solutions": self.solutions, "prices": self.prices, "priced_by": self.priced_by}
        file = io.BytesIO()
        np.savez_compressed(file, **arrays, **self.blends._asdict(), **self.readout.as_arrays())  # type: ignore[arg-type]
        return file.getvalue()

    @classmethod
    def from_bytes(cls, content: bytes, name: str) -> "Solutions":
        try:
            arrays = dict(np.load(io.BytesIO(content)))
            blends = Blends(arrays["parents"], arrays["shares"])
            return cls(Readout.from_arrays(arrays), arrays["solutions"], blends, arrays["prices"], arrays["priced_by"])
        except (EOFError, KeyError, ValueError, zipfile.BadZipFile, zlib.error) as error:
            raise InputError(f"the result's {name} is damaged: {error}") from None
