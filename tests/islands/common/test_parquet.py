import io
import threading

import pyarrow as pa
import pyarrow.parquet

from islands.common.parquet import ParquetReader


class Watched(io.BytesIO):
    threads = frozenset()

    def read(self, *size):
        self.threads |= {threading.get_ident()}
        return super().read(*size)


def test_no_other_thread_touches_the_file():
    table = pa.table({f"x{index}": range(100) for index in range(20)})
    file = Watched()
    pa.parquet.write_table(table, file)
    assert ParquetReader(file).table() == table
    assert pa.Table.from_batches(ParquetReader(file).batches(30)) == table
    assert file.threads == {threading.get_ident()}
