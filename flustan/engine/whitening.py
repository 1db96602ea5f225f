"""A normal likeness of a posterior, and the coordinates of stan/functions/whitening.stan from it.

Its log density is `linear @ x - x @ precision @ x / 2`. The values fall into groups that depend on
one another only through a few shared ones, so the work grows in step with the groups.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.floating]
Places = NDArray[np.intp]


@dataclass(frozen=True, eq=False)
class Piece:
    """What one group's data say of the values at `places`, its own last."""

    places: Places
    n_own: int
    precision: Array
    linear: Array

    @property
    def cut(self) -> int:
        return len(self.places) - self.n_own


class Normal:
    """`precision` and `linear` are the independent priors', for every place."""

    def __init__(
        self, shared: Places, pieces: Sequence[Piece], precision: Array, linear: Array
    ) -> None:
        self._size, self._own = len(linear), list[tuple[Piece, Places, Array]]()
        top, pull = np.diag(precision[shared]), linear[shared].copy()
        for piece in pieces:
            n, own = piece.cut, piece.places[piece.cut :]
            whole = Piece(
                piece.places,
                piece.n_own,
                piece.precision + np.diag(np.r_[np.zeros(n), precision[own]]),
                piece.linear + np.r_[np.zeros(n), linear[own]],
            )
            at = np.array([list(shared).index(place) for place in piece.places[:n]], np.intp)
            rest, rest_linear, solved = _without_last(whole.precision, whole.linear, n)
            top[np.ix_(at, at)] += rest
            pull[at] += rest_linear
            self._own.append((whole, at, solved))
        self._top = Piece(shared, len(shared), top, pull)

    def mean(self) -> Array:
        x = np.zeros(self._size)
        x[self._top.places] = np.linalg.solve(self._top.precision, self._top.linear)
        for piece, _, solved in self._own:
            x[piece.places[piece.cut :]] = solved @ np.append(-x[piece.places[: piece.cut]], 1)
        return x

    @cached_property
    def covariances(self) -> list[tuple[Places, Array]]:
        """Of each piece's values, and last of the shared ones."""
        top, found = np.linalg.inv(self._top.precision), []
        for piece, at, solved in self._own:
            n = piece.cut
            follows = np.vstack([np.eye(n), -solved[:, :n]])
            covariance = follows @ top[np.ix_(at, at)] @ follows.T
            covariance[n:, n:] += np.linalg.inv(piece.precision[n:, n:])
            found.append((piece.places, covariance))
        return [*found, (self._top.places, top)]

    def for_stan(self, kinds: Places, sds: Array) -> dict[str, Any]:
        """Neighbours of one kind make a block, whose prior sd here is `sds[kind]`."""
        pieces = [self._top, *(piece for piece, _, _ in self._own)]
        blocks = [block for each in pieces for block in [*_blocks(each, kinds, sds)][::-1]]
        n_raw = sum(len(places) for places, *_ in blocks)
        layout = [self._size, len(blocks)]
        for places, parents, _ in blocks:
            layout += [len(places), len(parents), n_raw + kinds[places[0]], *places, *parents]
        numbers = np.concatenate([own for *_, own in blocks])
        return {
            "n_raw": n_raw,
            "n_layout": len(layout),
            "layout": np.array(layout),
            "n_numbers": len(numbers),
            "numbers": numbers,
        }


def _without_last(precision: Array, linear: Array, n: int) -> tuple[Array, Array, Array]:
    """The first `n` values' own precision and linear term; and the others' mean, given those."""
    across = precision[n:, :n]
    solved = np.linalg.solve(precision[n:, n:], np.column_stack([across, linear[n:]]))
    return (
        precision[:n, :n] - across.T @ solved[:, :n],
        linear[:n] - across.T @ solved[:, n],
        solved,
    )


def _blocks(piece: Piece, kinds: Places, sds: Array) -> Iterator[tuple[Places, Places, Array]]:
    """From the last to the first: the places, their parents, and the kernel's numbers."""
    precision, linear, end = piece.precision, piece.linear, len(piece.places)
    own = kinds[piece.places[piece.cut :]]
    for n in piece.cut + np.flatnonzero(np.diff(own, prepend=-1))[::-1]:
        values, axes = np.linalg.eigh(precision[n:, n:])
        kind = kinds[piece.places[n]]
        information = values - sds[kind] ** -2.0
        if kind < len(sds) - 1:  # the last sd stands for priors that are in the precision
            information = information.clip(0)
        parts = [information, axes.T @ linear[n:], axes.T, -axes.T @ precision[n:, :n]]
        yield piece.places[n:end], piece.places[:n], np.concatenate([*map(np.ravel, parts)])
        (precision, linear, _), end = _without_last(precision, linear, n), n


def evidence(mean: Array, covariance: Array, sd: float, others: Array) -> Array:
    """The log likelihood of each of `others` as the prior sd, from the posterior under `sd`."""
    variances, axes = np.linalg.eigh(covariance)
    information, pull = (1 / variances - sd**-2.0).clip(0), axes.T @ mean / variances
    spread = 1 + np.outer(others**2, information)
    return (np.outer(others, pull) ** 2 / spread - np.log(spread)).sum(axis=1) / 2
