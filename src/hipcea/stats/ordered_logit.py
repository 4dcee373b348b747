"""The ordered logit's posterior, for an imputation model that is refitted at every sweep.

P(y <= k) = expit(cut[k] − x @ slopes) (McCullagh 1980), and with two levels that is a logit. The
parameter vector holds the slopes, and then the cuts. Sums over rows are in the precision of `x`,
which may be single, and everything else is in double precision.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import solve_triangular
from scipy.linalg.lapack import dpotrs

from hipcea.errors import FitError

Array = NDArray[np.floating]

# The next three are Newton decrements: squared distances from the mode, in standard errors.
_NEAR = 0.1  # Information that is measured this close is taken to be the mode's.
_SEEMS_NEAR = 0.03  # This is stricter, since old information may understate the distance.
_CONVERGED = 0.01  # One more step is taken from here.
_SLOW = 0.9  # If a step leaves this share of the decrement, the information is measured again.
_ROUNDING = 0.01  # A log posterior that is summed in single precision may be out by this much.
_MOST_STEPS, _MOST_HALVINGS = 200, 60
_PROPOSALS = 6  # A draw of the parameters is resampled from this many.
_BLOCK = 896  # So many rows stay in the processor's cache while they are used several times.


@dataclass(frozen=True)
class Mode:
    """The posterior's maximum: the slopes, and then the cuts."""

    parameters: Array
    information: Array
    """Minus the log posterior's second derivatives."""


class OrderedLogit:
    """The posterior under independent normal priors on the slopes and a flat one on the cuts.

    `x` is (rows, all columns), with its rows sorted by level, and `counts` has the number of rows
    at each level. Only `columns` of `x` are predictors, and `precision` is 1 / the prior variance
    of each one's slope.

    With η = x @ slopes, a row between the cuts a and b has the probability
    expit(b − η) − expit(a − η). That is worked out as expit(b − η)·expit(η − a)·(1 − exp(a − b)),
    in which nothing cancels in the tails. So the log-likelihood has three parts: a logit at each
    row's upper cut, a logit at its lower cut, and a term for each gap between cuts.
    """

    def __init__(
        self, x: Array, counts: NDArray[np.intp], columns: NDArray[np.intp], precision: Array
    ) -> None:
        self.x, self.counts, self.columns, self.precision = x, counts, columns, precision
        self.edges = np.concatenate([[0], counts.cumsum()])
        """The first row of each level, and then the number of rows."""
        self.under = slice(0, self.edges[-2])
        """The rows that have a cut above them, which are all but the highest level's."""
        self.over = slice(self.edges[1], None)
        """The rows that have a cut below them, which are all but the lowest level's."""
        self.gaps = np.diff(np.eye(len(counts) - 1), axis=0)
        """The matrix that takes the cuts to the gaps between them."""

    def null(self) -> Array:
        """The parameters that fit best without predictors."""
        below = self.edges[1:-1]
        return np.concatenate([np.zeros(len(self.columns)), np.log(below / (len(self.x) - below))])

    def split(self, parameters: Array) -> tuple[Array, Array]:
        """A slope for every column of `x`, and the cuts."""
        slopes = np.zeros(self.x.shape[1], self.x.dtype)
        slopes[self.columns] = parameters[: len(self.columns)]
        return slopes, parameters[len(self.columns) :]

    def _log_posterior(self, parameters: Array, index: Array) -> tuple[float, Array, Array]:
        """Its value, with each row's fitted odds of being above its own level and below it.

        `index` is η for each row. The two odds are for the rows `under` and `over`.
        """
        slopes, cuts = parameters[: len(self.columns)], parameters[len(self.columns) :]
        value = float(self.counts[1:-1] @ np.log(-np.expm1(cuts[:-1] - cuts[1:])))
        value -= float(self.precision @ slopes**2 / 2)
        cuts = cuts.astype(self.x.dtype)
        log_odds_above = index[self.under] - cuts.repeat(self.counts[:-1])
        log_odds_below = cuts.repeat(self.counts[1:]) - index[self.over]
        both_odds = []
        for log_odds in (log_odds_above, log_odds_below):
            # Each row adds −ln(1 + odds). Past ±30 that is 0 or −log_odds, and exp might overflow.
            odds = np.exp(log_odds.clip(-30, 30))
            value -= np.maximum(np.log(1 + odds), log_odds).sum(dtype=float)
            both_odds.append(odds)
        return value, both_odds[0], both_odds[1]

    def evaluate(self, parameters: Array) -> tuple[float, Array, tuple[Array, Array]]:
        """The log posterior, its gradient, and the two chances that `information` needs."""
        slopes, cuts = self.split(parameters)
        value, *both_odds = self._log_posterior(parameters, self.x @ slopes)
        chance_above, chance_below = (odds / (1 + odds) for odds in both_odds)
        by_index = np.zeros(len(self.x), self.x.dtype)
        by_index[self.over] = chance_below
        by_index[self.under] -= chance_above
        by_slope = (by_index @ self.x)[self.columns] - self.precision * slopes[self.columns]
        gaps = self.gaps @ cuts
        by_gap = self.counts[1:-1] * np.exp(-gaps) / -np.expm1(-gaps)
        by_cut = self._sum_at_cuts(chance_above, -chance_below) + by_gap @ self.gaps
        return value, np.concatenate([by_slope, by_cut]), (chance_above, chance_below)

    def _sum_at_cuts(self, under: Array, over: Array) -> Array:
        """For each cut, the sum of `under` in the level below it and of `over` in the one above."""
        in_level_below = np.add.reduceat(under, self.edges[:-2], dtype=float)
        in_level_above = np.add.reduceat(over, self.edges[1:-1] - self.edges[1], dtype=float)
        return in_level_below + in_level_above

    def information(self, parameters: Array, beyond: tuple[Array, Array]) -> Array:
        """Minus the second derivatives, given what `evaluate` returned for these parameters."""
        # In a chain's first pass, only the earlier columns are predictors.
        x, columns = self.x[:, : self.columns.max(initial=0) + 1], self.columns
        upper, lower = self._variances(beyond)
        root_weight = np.sqrt(upper + lower)[:, None]
        among_slopes = np.zeros((x.shape[1], x.shape[1]))
        cuts_by_slopes = np.zeros((len(self.counts) - 1, x.shape[1]))
        for level, (first, end) in enumerate(pairwise(self.edges)):
            for rows in _blocks(first, end):
                weighted = x[rows] * root_weight[rows]
                among_slopes += weighted.T @ weighted
                if level < len(cuts_by_slopes):
                    cuts_by_slopes[level] -= upper[rows] @ x[rows]
                if level > 0:
                    cuts_by_slopes[level - 1] -= lower[rows] @ x[rows]
        return self._assembled(
            parameters,
            among_slopes[np.ix_(columns, columns)],
            cuts_by_slopes[:, columns],
            self._sum_at_cuts(upper[self.under], lower[self.over]),
        )

    def rough_information(self, gram: Array) -> Array:
        """The information at `null`, if the predictors were alike at every level.

        It only steers the first steps, and needs no pass over the predictors: `gram` has their
        cross-products, with the intercept's first.
        """
        parameters = self.null()
        _, *both_odds = self._log_posterior(parameters, np.zeros(len(self.x)))
        upper, lower = self._variances([odds / (1 + odds) for odds in both_odds])
        at_cuts = self._sum_at_cuts(upper[self.under], lower[self.over])
        moments = gram / len(self.x)
        among_slopes = at_cuts.sum() * moments[np.ix_(self.columns, self.columns)]
        cuts_by_slopes = -np.outer(at_cuts, moments[0, self.columns])
        return self._assembled(parameters, among_slopes, cuts_by_slopes, at_cuts)

    def _variances(self, chances: Sequence[Array]) -> tuple[Array, Array]:
        """p·(1 − p) for each row's logit at its upper cut, and at its lower; 0 if it has none."""
        upper, lower = np.zeros((2, len(self.x)), self.x.dtype)
        upper[self.under], lower[self.over] = (chance * (1 - chance) for chance in chances)
        return upper, lower

    def _assembled(
        self, parameters: Array, among_slopes: Array, cuts_by_slopes: Array, at_cuts: Array
    ) -> Array:
        """The whole information: the rows' three parts, with the prior's and the gaps' added."""
        gaps = self.gaps @ parameters[len(self.columns) :]
        at_gaps = self.counts[1:-1] * np.exp(-gaps) / np.expm1(-gaps) ** 2
        among_cuts = np.diag(at_cuts) + self.gaps.T * at_gaps @ self.gaps
        with_prior = among_slopes + np.diag(self.precision)
        return np.block([[with_prior, cuts_by_slopes.T], [cuts_by_slopes, among_cuts]])

    def mode(self, start: Array, information: Array | None = None) -> Mode:
        """Newton's method, from an earlier fit's parameters and information if there is one.

        Measuring the information costs as much as six steps. So old information steers, corrected
        by each step's change of gradient, for as long as it converges fast. What is returned has
        always been measured on these data, near the mode.
        """
        parameters, is_information_final, last_decrement = start, False, np.inf
        value, gradient, beyond = self.evaluate(parameters)
        factor = None if information is None else _factor(information)
        for _ in range(_MOST_STEPS):
            decrement = np.inf if factor is None else float(gradient @ _solve(factor, gradient))
            is_slow = decrement >= last_decrement * _SLOW
            if is_slow or (decrement < _SEEMS_NEAR and not is_information_final):
                information = self.information(parameters, beyond)
                factor = _factor(information)
                decrement = float(gradient @ _solve(factor, gradient))
                is_information_final = decrement < _NEAR
            assert factor is not None and information is not None
            step, last_decrement, old_gradient = _solve(factor, gradient), decrement, gradient
            # The step is halved until the cuts stay in order and the posterior does not fall.
            for _ in range(_MOST_HALVINGS):
                trial = parameters + step
                if (self.gaps @ trial[len(self.columns) :] > 0).all():
                    if is_information_final and decrement < _CONVERGED:
                        return Mode(trial, information)
                    trial_value, gradient, beyond = self.evaluate(trial)
                    if trial_value > value - _ROUNDING:
                        break
                step = step / 2
            parameters, value = trial, trial_value
            if not is_information_final:
                information = _corrected(information, step, old_gradient - gradient)
                factor = _factor(information)
        raise FitError("its ordered logit did not converge")

    def draw(self, mode: Mode, rng: np.random.Generator) -> Array:
        """Parameters drawn from the normal approximation, and resampled by importance.

        Under separation the approximation has a long tail on the side that the data rule out.
        Resampling (Rubin, JASA 1987;82:543) removes it. Gaps between cuts are drawn as logarithms.
        """
        first_cut = len(self.columns)
        normal = rng.standard_normal((_PROPOSALS, len(mode.parameters)))
        shifts = solve_triangular(_factor(mode.information), normal.T, check_finite=False).T
        proposals = mode.parameters + shifts
        gaps = np.diff(mode.parameters[first_cut:])
        log_gap_shifts = np.diff(shifts[:, first_cut:]) / gaps
        above_first_cut = (gaps * np.exp(log_gap_shifts)).cumsum(axis=1)
        proposals[:, first_cut + 1 :] = proposals[:, [first_cut]] + above_first_cut
        indices = self._indices(np.array([self.split(proposal)[0] for proposal in proposals]))
        posterior = [
            self._log_posterior(proposal, index)[0]
            for proposal, index in zip(proposals, indices, strict=True)
        ]
        # A weight is the posterior over the proposal's density, with the Jacobian of the logs.
        # Adding Gumbel noise and taking the largest picks one in proportion to its weight.
        log_weight = posterior + (normal**2).sum(axis=1) / 2 + log_gap_shifts.sum(axis=1)
        return proposals[np.argmax(log_weight + rng.gumbel(size=_PROPOSALS))]

    def _indices(self, slopes: Array) -> Array:
        """η under each row of `slopes`, of shape (sets of slopes, rows).

        One matrix product would spend most of its time rearranging `x`, since the sets are few.
        So each block of rows is multiplied by one set after another.
        """
        indices = np.empty((len(slopes), len(self.x), 1), self.x.dtype)
        for rows in _blocks(0, len(self.x)):
            np.matmul(self.x[rows], slopes[:, :, None], out=indices[:, rows])
        return indices[:, :, 0]


def _blocks(first: int, end: int) -> list[slice]:
    """The rows from `first` up to `end`, in blocks that fit in the cache."""
    return [slice(start, min(start + _BLOCK, end)) for start in range(first, end, _BLOCK)]


def _corrected(information: Array, step: Array, fall: Array) -> Array:
    """The BFGS update, for a step over which the gradient fell by `fall`."""
    expected = information @ step
    if not fall @ step > 0.01 * (expected @ step):  # Rounding could leave it not positive.
        return information
    lost = np.outer(expected, expected) / (expected @ step)
    return information - lost + np.outer(fall, fall) / (fall @ step)


def _factor(information: Array) -> Array:
    """The upper triangle U for which UᵀU is the information."""
    return np.linalg.cholesky(information, upper=True)


def _solve(factor: Array, gradient: Array) -> Array:
    """Newton's step, information⁻¹ @ gradient, from the information's `_factor`."""
    return dpotrs(factor, gradient)[0]
