"""A sheet's rows of trimmed cells, which may differ in length. Blank rows keep their place."""

from collections.abc import Iterable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

ROWS = pa.list_(pa.string())


def trimmed(cells: pa.Array) -> pa.Array:
    return pc.utf8_trim(cells, " \t\n\r\v\f\xa0\u2007\u2009\u202f\u3000\u200b\u200e\u200f\ufeff")


class Grid:
    """Kept in blocks, so that a large file is never copied whole."""

    def __init__(self, blocks: Iterable[pa.ListArray]) -> None:
        self._blocks: list[pa.ListArray] = []
        lengths, reaches = [np.zeros(0, np.int32)], [np.zeros(0, np.int32)]
        for block in blocks:
            cells, offsets = trimmed(block.values), block.offsets.to_numpy()
            self._blocks.append(pa.ListArray.from_arrays(offsets, cells))
            filled = np.append(-1, np.flatnonzero(pc.binary_length(cells).to_numpy()))
            last = filled[np.searchsorted(filled, offsets[1:]) - 1]
            lengths.append(np.diff(offsets))
            reaches.append(np.maximum(last + 1 - offsets[:-1], 0).astype(np.int32))
        self.lengths = np.concatenate(lengths)
        self.reaches = np.concatenate(reaches)  # a row's length, less the empty cells at its end
        self._firsts = np.cumsum([0, *map(len, self._blocks)])

    def row(self, number: int) -> list[str]:
        at = int(np.searchsorted(self._firsts, number, side="right")) - 1
        return list(self._blocks[at][int(number - self._firsts[at])].as_py())

    def into_columns(self, rows: np.ndarray, width: int) -> list[pa.ChunkedArray]:
        """The first `width` columns of these rows. The grid is used up on the way."""
        chunks: list[list[pa.Array]] = [[] for _ in range(width)]
        parts = np.split(rows, np.searchsorted(rows, self._firsts[1:-1]))
        for first, part in zip(self._firsts, parts, strict=False):
            block = self._blocks.pop(0)
            starts, lengths = block.offsets.to_numpy()[part - first], self.lengths[part]
            for column in range(width):
                places = pa.array(starts + column, mask=lengths <= column)
                chunks[column].append(block.values.take(places).fill_null(""))
        return [pa.chunked_array(column, pa.string()) for column in chunks]
