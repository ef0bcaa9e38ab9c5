"""Read Parquet on the calling thread alone.

Arrow's own threads may still hold a Python file when the interpreter exits, and some releases then abort the process.
"""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import BinaryIO

import pyarrow as pa
import pyarrow.parquet


class ParquetReader:
    """One Parquet file. What cannot be read raises OSError or ArrowException."""

    def __init__(self, source: Path | BinaryIO) -> None:
        self._file = pa.parquet.ParquetFile(source, pre_buffer=False)  # noqa: TID251
        self.schema: pa.Schema = self._file.schema_arrow
        self.cell_count: int = self._file.metadata.num_rows * self._file.metadata.num_columns

    def table(self, columns: Sequence[str] | None = None) -> pa.Table:
        return self._file.read(columns, use_threads=False)

    def batches(self, most_rows: int) -> Iterator[pa.RecordBatch]:
        return self._file.iter_batches(most_rows, use_threads=False)
