"""A sheet's rows of trimmed cells, which may differ in length. Blank rows keep their place."""

from collections.abc import Iterable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

ROWS = pa.list_(pa.string())


def trimmed(cells: pa.Array) -> pa.Array:
    return pc.utf8_trim(cells, " \t\n\r\v\f\xa0\u2007\u2009\u202f\u3000\u200b\u200e\u200f\ufeff")


class Grid:
    def __init__(self, blocks: Iterable[pa.ListArray]) -> None:
        rows = pa.concat_arrays([pa.array([], ROWS), *blocks])
        self._cells, self._starts = trimmed(rows.values), rows.offsets.to_numpy()
        self.lengths = np.diff(self._starts)
        filled = np.append(-1, np.flatnonzero(pc.binary_length(self._cells).to_numpy()))
        last = filled[np.searchsorted(filled, self._starts[1:]) - 1]
        # A row's length, less the empty cells at its end.
        self.reaches = np.maximum(last + 1 - self._starts[:-1], 0)

    def row(self, number: int) -> list[str]:
        return list(self._cells[self._starts[number] : self._starts[number + 1]].to_pylist())

    def columns(self, rows: np.ndarray, width: int) -> list[pa.Array]:
        """The first `width` columns of these rows."""
        starts, lengths = self._starts[rows], self.lengths[rows]
        places = (pa.array(starts + at, mask=lengths <= at) for at in range(width))
        return [self._cells.take(each).fill_null("") for each in places]
