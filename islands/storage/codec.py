"""Arrays and plain values as a zip file, without pickle. The zip's checksums reveal damage."""

import io
import json
import zipfile
from dataclasses import fields
from typing import Any, BinaryIO

import numpy as np

from operators.population import Population
from operators.samples import Samples

_SCALARS = {str, int, float, bool, type(None)}
_COLLECTIONS = {"tuple": tuple, "set": set, "frozenset": frozenset}


class UnstorableError(TypeError):
    """A value is neither an array nor plain."""


def write_tree(file: BinaryIO, tree: dict[str, Any]) -> None:
    """What JSON lacks becomes {"$": kind, "of": content}, and an array's content points into arrays.bin."""
    arrays: list[np.ndarray] = []  # flat, and where possible without a copy
    ends = [0]

    def encoded(value: Any) -> Any:
        kind = type(value)
        if kind in _SCALARS:
            return value
        if kind is list:
            return [each if type(each) in _SCALARS else encoded(each) for each in value]
        if kind is dict and all(type(key) is str and key != "$" for key in value):
            return {key: encoded(each) for key, each in value.items()}
        if kind is dict:
            return {"$": "dict", "of": [[encoded(key), encoded(each)] for key, each in value.items()]}
        if kind in _COLLECTIONS.values():
            return {"$": kind.__name__, "of": encoded(list(value))}
        if kind is Samples:
            return {"$": "samples", "of": encoded(list(value))}
        if kind is Population:
            parts = {each.name: getattr(value, each.name) for each in fields(value)}
            return {"$": "population", "of": {name: encoded(each) for name, each in parts.items() if each is not None}}
        if (kind is np.ndarray or isinstance(value, np.generic)) and value.dtype.kind in "biufcU":
            order = "F" if value.flags.f_contiguous and not value.flags.c_contiguous else "C"
            layout = [ends[-1], value.dtype.str, value.shape, order]
            arrays.append(np.ravel(value.T if order == "F" else value))
            ends.append(ends[-1] + value.nbytes)
            return {"$": "array" if kind is np.ndarray else "scalar", "of": layout}
        raise UnstorableError(f"a value of the type {kind.__name__} is neither an array nor a plain value")

    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("format_version", str(tree["format_version"]))
        archive.writestr("tree.json", json.dumps(encoded(tree), separators=(",", ":")))
        with archive.open("arrays.bin", "w", force_zip64=True) as numbers:
            for array in arrays:
                numbers.write(array.view(np.uint8).data)
    arrays.clear()  # `encoded` refers to itself, so they would stay until the next collection of garbage


def format_version_of(content: bytes) -> int:
    """Readable whatever later formats do to the rest."""
    return int(zipfile.ZipFile(io.BytesIO(content)).read("format_version"))


def read_tree(content: bytes) -> dict[str, Any]:
    archive = zipfile.ZipFile(io.BytesIO(content))
    numbers = archive.read("arrays.bin")

    def decoded(entry: dict[str, Any]) -> Any:
        if "$" not in entry:
            return entry
        kind = entry["$"]
        inner = entry["of"]
        if kind in ("array", "scalar"):
            offset, dtype, shape, order = inner
            flat = np.frombuffer(numbers, np.dtype(dtype), int(np.prod(shape)), offset)
            array = flat.reshape(shape, order=order).copy(order)
            return array if kind == "array" else array[()]
        if kind == "samples":
            return Samples(*inner)
        return Population(**inner) if kind == "population" else {**_COLLECTIONS, "dict": dict}[kind](inner)

    return json.loads(archive.read("tree.json"), object_hook=decoded)
