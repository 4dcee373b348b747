"""Exact nearest neighbours on a weighted Euclidean distance, for many sets of weights."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Index = NDArray[np.intp]

_TIE = 1e-9  # squared distances that differ by less than this share are equal
_CELLS = 120_000  # distances held at once: half a megabyte, which stays in the cache


class Neighbours:
    """Finds each target's nearest donors. Coordinates should be centred.

    Donors are ranked by a single-precision matrix product. Wherever the runner-up is within that
    product's rounding error of the winner, the contenders are measured again in double precision.
    """

    def __init__(self, targets: Array, donors: Array) -> None:
        self.targets, self.donors = targets, donors
        self.target_squares, self.donor_squares = targets**2, donors**2
        self.left = np.column_stack([targets, np.ones(len(targets))]).astype(np.float32)
        self.right = np.empty((donors.shape[1] + 1, len(donors)), np.float32)
        self.across = np.ascontiguousarray(donors.T)
        self.scores = np.empty((max(_CELLS // len(donors), 16), len(donors)), np.float32)

    def nearest(self, weights: Array) -> tuple[Index, Index]:
        """Pairs of target and donor, with a pair for each tied donor."""
        # A score is the squared distance less the target's own squared length.
        self.right[:-1] = self.across * (-2 * weights[:, None])
        self.right[-1] = self.donor_squares @ weights
        n, (size, width) = len(self.left), self.scores.shape
        winner = np.empty(n, np.intp)
        best, second = np.empty((2, n), np.float32)
        flat, offsets = self.scores.ravel(), np.arange(size) * width
        for start in range(0, n, size):
            rows = slice(start, start + size)
            scores = np.matmul(self.left[rows], self.right, out=self.scores[: n - start])
            cells = scores.argmin(axis=1, out=winner[rows]) + offsets[: n - start]
            best[rows] = flat[cells]
            flat[cells] = np.inf
            second[rows] = flat[scores.argmin(axis=1) + offsets[: n - start]]

        # A score's error is under (terms + 2) eps / 2 times (|target| + |donor|)^2, and no
        # contender is longer than the target's length plus the winner's distance. Two scores err,
        # and the limit allows as much again.
        length = self.target_squares @ weights
        reach = 2 * np.sqrt(length) + np.sqrt(np.abs(best + length))
        limit = best + 2 * (len(self.right) + 2) * np.finfo(np.float32).eps * reach**2
        close = second <= limit
        clear, doubtful = np.flatnonzero(~close), np.flatnonzero(close)
        pairs = [(clear, winner[clear])]
        for start in range(0, len(doubtful), size):
            pairs.append(self._settle(doubtful[start : start + size], limit, weights))
        target, donor = map(np.concatenate, zip(*pairs, strict=True))
        return target, donor

    def _settle(self, rows: Index, limit: Array, weights: Array) -> tuple[Index, Index]:
        scores = self.left[rows] @ self.right
        within = np.flatnonzero(scores <= limit[rows, None].astype(np.float32))
        row, donor = np.divmod(within, len(self.donors))
        distance = (self.targets[rows[row]] - self.donors[donor]) ** 2 @ weights
        least = np.full(len(rows), np.inf)
        np.minimum.at(least, row, distance)
        tied = distance <= least[row] * (1 + _TIE)
        return rows[row[tied]], donor[tied]
