"""Between NumPy and Arrow. Arrow's own conversions import pandas, which would take a fifth of a short run's time."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

Values = Sequence[Any] | NDArray[Any]
FORMULA_SIGNS = ("=", "+", "-", "@", "\t", "\r")


def table_of(columns: Mapping[str, Values]) -> pa.Table:
    return pa.table({name: column_of(values) for name, values in columns.items()})


def column_of(values: Values, kind: pa.DataType | None = None) -> pa.Array:
    """An Arrow array of the values, as `pyarrow.array` would make it. A matrix gives a list for each row."""
    if isinstance(values, pa.Array):
        return values
    if isinstance(values, np.ndarray) and values.ndim == 2:
        return pa.ListArray.from_arrays(column_of(_offsets(values)), column_of(values.ravel()))
    if isinstance(values, np.ndarray) and values.dtype.kind in "if":
        is_given = np.packbits(~np.ma.getmaskarray(values), bitorder="little") if hasattr(values, "mask") else None
        return _from_buffers(pa.from_numpy_dtype(values.dtype), len(values), is_given, np.ascontiguousarray(values))
    if set(map(type, values)) == {str}:
        encoded = list(map(str.encode, values))
        return _from_buffers(pa.string(), len(values), None, _offsets(encoded), b"".join(encoded))
    if kind is not None and pa.types.is_list(kind):
        members = column_of([member for value in values for member in value], kind.value_type)
        return pa.ListArray.from_arrays(column_of(_offsets(values)), members, kind)
    if kind in (pa.int64(), pa.float64()):
        is_given = np.packbits(np.array([value is not None for value in values], bool), bitorder="little")
        dtype = np.int64 if kind == pa.int64() else float
        numbers = np.array([0 if value is None else value for value in values], dtype)
        return _from_buffers(kind, len(values), is_given, numbers)
    return pa.array(values, kind)


def numbers_in(column: pa.ChunkedArray) -> NDArray[Any]:
    """A column as a NumPy array, as `numpy.asarray` would make it, so with NaN for what is missing."""
    if column.null_count or column.num_chunks != 1 or column.type not in (pa.int64(), pa.float64()):
        return np.asarray(column)
    return np.from_dlpack(column.chunk(0))


def _offsets(values: Values) -> NDArray[np.int32]:
    return np.cumsum([0, *map(len, values)], dtype=np.int32)


def _from_buffers(kind: pa.DataType, length: int, *buffers: Any) -> pa.Array:
    return pa.Array.from_buffers(kind, length, [None if buffer is None else pa.py_buffer(buffer) for buffer in buffers])


def as_text(value: Any) -> str:
    """A value as text. A list has spaces between its members, or commas if they have spaces of their own."""
    if not isinstance(value, list):
        return str(value)
    words = list(map(str, value))
    return (", " if any(" " in word for word in words) else " ").join(words)


def for_spreadsheets(table: pa.Table) -> pa.Table:
    """The table with lists as text, and an apostrophe before any text that would be taken for a formula."""
    for index, column in enumerate(table.columns):
        if pa.types.is_list(column.type) or column.type == pa.string():
            texts = [None if value is None else as_text(value) for value in column.to_pylist()]
            texts = [f"'{text}" if text and text.startswith(FORMULA_SIGNS) else text for text in texts]
            table = table.set_column(index, table.column_names[index], column_of(texts, pa.string()))
    return table
