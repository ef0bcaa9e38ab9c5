"""Find a row of totals by its numbers, since it may have any name."""

from collections.abc import Iterator, Sequence

import numpy as np

from systems.reading.tables import Row

_ROUNDED = 2e-3


def summing_rows(rows: Sequence[Row], size: str, columns: Sequence[str]) -> Iterator[tuple[Row, int, bool]]:
    """Each row whose `size` is the sum of two or more just above it, their count, and whether all its cells are."""
    values = np.array([[row[name].number(if_empty=np.nan, whole=np.nan) for name in (size, *columns)] for row in rows])
    sums = np.cumsum([np.zeros(values.shape[1]), *np.nan_to_num(values)], axis=0)
    start = 0
    for at in range(2, len(rows)):
        for first in dict.fromkeys((start, 0)):  # since the last subtotal, or from the top
            is_sum = np.isclose(values[at], sums[at] - sums[first], rtol=_ROUNDED, atol=0)
            if at - first > 1 and is_sum[0] and values[at, 0]:
                is_whole = bool((is_sum | np.isnan(values[at])).all())
                yield rows[at], at - first, is_whole
                start = at + 1 if is_whole else start
                break
