"""Exact nearest neighbours on a weighted Euclidean distance, for many sets of weights.

Under weights w, the squared distance between a target t and a donor d is

    Σ wₖ (tₖ − dₖ)² = |t|² + (|d|² − 2 Σ wₖ tₖ dₖ),    where |x|² = Σ wₖ xₖ².

The part in brackets is called the donor's *score*. For one target it ranks the donors as the
distance does, and one matrix product gives it for every pair.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Index = NDArray[np.intp]
_Single = NDArray[np.float32]

_TIE = 1 + 1e-9  # squared distances whose ratio is under this are equal
_SCORES_AT_ONCE = 120_000  # few enough to stay in the processor's cache
_SHORTLIST = 16  # donors for each target
_FEWEST_FOR_TREE = 600  # targets; fewer would not repay building it
_DONORS_PER_LEAF = 32
_BATCH = 10  # sets of weights tried on the shortlists at once; fewer would not repay making them
_BOUNDS = 3  # values of c tried for each set of weights; more seldom settle another target


class Neighbours:
    """Finds each target's nearest donors.

    `targets` has shape (targets, coordinates) and `donors` has shape (donors, coordinates). They
    should be centred, which keeps rounding small. A search returns two arrays of shape (pairs,):
    each pair's row in `targets`, and its row in `donors`. A target has a pair for each tied donor.

    Scores are taken in single precision, whose rounding error is bounded and allowed for. Every
    close decision is then made in double precision. That takes time in proportion to targets times
    donors. With `use_tree`, a k-d tree finds the same pairs, and is quicker if the donors are many
    and lie in clusters.
    """

    def __init__(self, targets: Array, donors: Array, use_tree: bool = False) -> None:
        self.targets, self.donors, self.use_tree = targets, donors, use_tree
        self._target_squares, self._donor_squares = targets**2, donors**2
        # A target's row is (t, 1), and `_donor_factors` gives a donor the column (−2wd, |d|²).
        self._target_factors = np.column_stack([targets, np.ones(len(targets))]).astype(np.float32)
        self._donors_in_columns = np.ascontiguousarray(donors.T)
        # Each target's largest (dₖ − tₖ)² to any donor, of shape (coordinates, targets).
        widest = np.maximum(targets - donors.min(axis=0), donors.max(axis=0) - targets)
        self._widest_gaps = np.ascontiguousarray(widest.T) ** 2
        self._targets_at_once = max(_SCORES_AT_ONCE // len(donors), 32)

    def nearest(self, weights: Array, rows: Index | None = None) -> tuple[Index, Index]:
        """The nearest donors under `weights`, of shape (coordinates,), for the targets in `rows`
        or for all of them."""
        rows = np.arange(len(self.targets)) if rows is None else rows
        if not self.use_tree or len(rows) < _FEWEST_FOR_TREE:
            return self._compare_all(weights, rows)
        (winner, _), (best, second) = self._search_tree(weights, rows, 2)
        is_close = second - self._tree_error(weights, rows, second) <= best
        target, donor = self._compare_all(weights, rows[is_close])
        return np.append(rows[~is_close], target), np.append(winner[~is_close], donor)

    def _compare_all(self, weights: Array, rows: Index) -> tuple[Index, Index]:
        """Score every donor. Where rounding could hide the winner or a tie, measure exactly."""
        donor_factors = self._donor_factors(weights)
        (winner, _), (best, second) = self._lowest_scores(rows, donor_factors, 2)
        squared_length = self._target_squares[rows] @ weights
        # A donor that scores above this cannot be the nearest, whatever the rounding.
        cutoff = best + 2 * self._score_error(squared_length, best)
        is_close = second <= cutoff
        pairs = [(rows[~is_close], winner[~is_close])]

        close_rows, cutoff = rows[is_close], cutoff[is_close, None]
        for start in range(0, len(close_rows), self._targets_at_once):
            chunk = slice(start, start + self._targets_at_once)
            scores = self._target_factors[close_rows[chunk]] @ donor_factors
            contenders = np.flatnonzero(scores <= cutoff[chunk])
            row_in_chunk, donor = np.divmod(contenders, len(self.donors))
            target = close_rows[chunk][row_in_chunk]
            squared_distance = (self.targets[target] - self.donors[donor]) ** 2 @ weights
            least = np.full(self._targets_at_once, np.inf)
            np.minimum.at(least, row_in_chunk, squared_distance)
            is_nearest = squared_distance <= least[row_in_chunk] * _TIE
            pairs.append((target[is_nearest], donor[is_nearest]))
        targets, donors = zip(*pairs, strict=True)
        return np.concatenate(targets), np.concatenate(donors)

    def nearest_each(self, candidates: Array) -> Iterator[tuple[Index, Index]]:
        """What `nearest` gives for each row of `candidates`, but faster if the rows are alike.
        They are positive weights, of shape (sets of weights, coordinates).

        Each target gets a shortlist: its nearest donors under one central set of weights. A listed
        donor that is nearer than any other can be (`_unlisted_floor`) is the nearest of all, and
        only the targets without one are compared with every donor.
        """
        if len(candidates) < _BATCH or len(self.donors) <= _SHORTLIST:
            yield from map(self.nearest, candidates)
            return
        target_count = len(self.targets)
        log_weights = np.log(candidates)
        relative = log_weights - log_weights.mean(axis=1, keepdims=True)
        # Low in each weight's range, because the floor is set by the weights that fall furthest.
        central_weights = np.exp(np.quantile(relative, 0.15, axis=0))
        shortlists, nearest_unlisted = self._shortlists(central_weights)
        # (dₖ − tₖ)², with a row for each listed pair. It is large, so it is made in place.
        gaps = self.donors.take(shortlists, axis=0)
        gaps -= self.targets
        squared_gaps = np.square(gaps, out=gaps).reshape(-1, len(central_weights))
        for batch in np.array_split(candidates, len(candidates) // _BATCH):
            distances = (batch @ squared_gaps.T).reshape(len(batch), _SHORTLIST, target_count)
            for weights, squared_distance in zip(batch, distances, strict=True):
                cutoff = squared_distance.min(axis=0) * _TIE
                floor = self._unlisted_floor(weights, central_weights, nearest_unlisted)
                is_settled = cutoff < floor
                # No distance is below −1, so a target that is not settled gets no pair here.
                winners = np.flatnonzero(squared_distance <= np.where(is_settled, cutoff, -1))
                target, donor = self.nearest(weights, np.flatnonzero(~is_settled))
                yield (
                    np.append(winners % target_count, target),
                    np.append(shortlists.take(winners), donor),
                )

    def _unlisted_floor(
        self, weights: Array, central_weights: Array, nearest_unlisted: Array
    ) -> Array:
        """A squared distance under `weights` that no unlisted donor is within, of shape (targets,).

        Under the central weights v, such a donor's squared distance is at least R, which is
        `nearest_unlisted`. So under the weights w it is, for any positive c, at least

            c·R − Σ max(c·vₖ − wₖ, 0)·Gₖ,    where Gₖ is the target's widest squared gap.

        Nothing is taken off if c is the least of the ratios wₖ / vₖ. The next few ratios often give
        a higher floor, since the weights that fall furthest tend to be too small to matter.
        """
        c = np.sort(weights / central_weights)[:_BOUNDS, None]
        shortfall = np.maximum(c * central_weights - weights, 0)
        floors: Array = c * nearest_unlisted - shortfall @ self._widest_gaps
        return floors.max(axis=0)

    def _shortlists(self, weights: Array) -> tuple[Index, Array]:
        """Each target's nearest donors, of shape (shortlist, targets), and a squared distance that
        no other donor is within, of shape (targets,)."""
        rows = np.arange(len(self.targets))
        if self.use_tree:
            donors, squared_distances = self._search_tree(weights, rows, _SHORTLIST + 1)
            first_unlisted = squared_distances[-1]
            return donors[:-1], first_unlisted - self._tree_error(weights, rows, first_unlisted)
        donors, scores = self._lowest_scores(rows, self._donor_factors(weights), _SHORTLIST + 1)
        squared_length = self._target_squares @ weights
        first_unlisted = squared_length + scores[-1]
        return donors[:-1], first_unlisted - self._score_error(squared_length, scores[-1])

    def _search_tree(self, weights: Array, rows: Index, k: int) -> tuple[Index, Array]:
        """The k nearest donors of these targets and their squared distances, both (k, rows)."""
        from scipy.spatial import KDTree  # slow to import

        stretch = np.sqrt(weights)
        # A split at the median would cut through a cluster, and make the search ten times slower.
        tree = KDTree(self.donors * stretch, leafsize=_DONORS_PER_LEAF, balanced_tree=False)
        distances, donors = tree.query(self.targets[rows] * stretch, k)
        return np.ascontiguousarray(donors.T), distances.T**2

    def _tree_error(self, weights: Array, rows: Index, squared_distance: Array) -> Array:
        """Far more than a tie, and than what rounding does to a squared distance in the tree."""
        return 1e-7 * squared_distance + 1e-12 * (self._target_squares[rows] @ weights)

    def _donor_factors(self, weights: Array) -> _Single:
        """Of shape (coordinates + 1, donors). `_target_factors` times this is the scores."""
        factors = np.empty((len(weights) + 1, len(self.donors)), np.float32)
        np.multiply(self._donors_in_columns, -2 * weights[:, None], out=factors[:-1])
        factors[-1] = self._donor_squares @ weights
        return factors

    def _lowest_scores(self, rows: Index, donor_factors: _Single, k: int) -> tuple[Index, Array]:
        """The k donors with the lowest scores for these targets, and the scores, both (k, rows)."""
        donors, lowest = np.empty((k, len(rows)), np.intp), np.empty((k, len(rows)))
        buffer = np.empty((self._targets_at_once, len(self.donors)), np.float32)
        flat_scores, target_factors = buffer.ravel(), self._target_factors[rows]
        for start in range(0, len(rows), self._targets_at_once):
            chunk = slice(start, start + self._targets_at_once)
            rows_left = len(rows) - start
            scores = np.matmul(target_factors[chunk], donor_factors, out=buffer[:rows_left])
            row_starts = np.arange(0, scores.size, len(self.donors))
            # Taking the least and striking it out, k times, is quicker than sorting.
            for rank in range(k):
                least = row_starts + scores.argmin(axis=1, out=donors[rank, chunk])
                lowest[rank, chunk] = flat_scores[least]
                flat_scores[least] = np.inf
        return donors, lowest

    def _score_error(self, squared_length: Array, score: Array) -> Array:
        """Twice the most that rounding moves the score of any donor which scores no more than this.

        For a sum of n products, the error is under (n + 2)·ε / 2 times (|t| + |d|)², where ε is
        the spacing of single-precision numbers. A donor is no longer than the target plus the
        distance between them, so |t| + |d| ≤ 2|t| + distance. `squared_length` is |t|².
        """
        products = self._target_factors.shape[1]
        summed_lengths = 2 * np.sqrt(squared_length) + np.sqrt(np.abs(score + squared_length))
        return (products + 2) * float(np.finfo(np.float32).eps) * summed_lengths**2
