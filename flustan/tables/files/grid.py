"""A sheet's rows of trimmed cells, which may differ in length. Blank rows keep their place."""

from collections.abc import Iterable
from itertools import chain

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

ROWS = pa.list_(pa.string())


def trimmed(cells: pa.Array) -> pa.Array:
    return pc.utf8_trim(cells, " \t\n\r\v\f\xa0\u2007\u2009\u202f\u3000\u200b\u200e\u200f\ufeff")


class Grid:
    def __init__(self, blocks: Iterable[pa.ListArray]) -> None:
        cells, lengths, reaches = [], [], []
        for block in chain(blocks, [pa.array([[]], ROWS)]):  # by blocks, which halves the memory
            cells.append(trimmed(block.values))
            starts = block.offsets.to_numpy()
            filled = np.append(-1, np.flatnonzero(pc.binary_length(cells[-1]).to_numpy()))
            lengths.append(np.diff(starts))
            reaches.append(filled[np.searchsorted(filled, starts[1:]) - 1] + 1 - starts[:-1])
        self._cells, self.lengths = pa.concat_arrays(cells), np.concatenate(lengths)
        self.reaches = np.concatenate(reaches).clip(0)  # the lengths, less empty cells at the end
        self._starts = np.append(0, np.cumsum(self.lengths))

    def row(self, number: int) -> list[str]:
        return list(self._cells[self._starts[number] : self._starts[number + 1]].to_pylist())

    def columns(self, rows: np.ndarray, width: int) -> list[pa.Array]:
        """The first `width` columns of these rows."""
        starts, lengths = self._starts[rows], self.lengths[rows]
        places = (pa.array(starts + at, mask=lengths <= at) for at in range(width))
        return [self._cells.take(each).fill_null("") for each in places]
