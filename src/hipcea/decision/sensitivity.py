"""Which parameters matter, by regressing the draws' results on them."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from hipcea.decision.benefit import monte_carlo_error, regret

Matrix = np.ndarray

_ROUNDING = 1e-9


class _Fit(NamedTuple):
    """The regression of results, of shape (n, draws), on one block."""

    expected: Matrix
    residual: Matrix
    """What neither this block nor the linear parts of those independent of it explain."""
    bends: list[Matrix]


class Metamodel:
    """A linear model of any result on every block's draws, each of shape (draws, terms).

    Terms are made uncorrelated in their given order, as in a sequential ANCOVA: within a block,
    and after the terms of a block that it is `tied` to. Other blocks are independent already.
    """

    def __init__(self, values: Mapping[str, Matrix], tied: Mapping[str, str] | None = None) -> None:
        self.tied = {name: other for name, other in (tied or {}).items() if other in values}
        self.bases = {name: _orthonormal(draws) for name, draws in values.items()}
        columns = dict(self.bases)
        for name, other in self.tied.items():
            both = _orthonormal(np.hstack([values[other], values[name]]))
            columns[name] = both[:, values[other].shape[1] :]
        self.x = np.hstack(list(columns.values()))
        self.owners = np.repeat(list(columns), [basis.shape[1] for basis in columns.values()])
        self._solve = np.linalg.pinv(self.x.T @ self.x, hermitian=True) @ self.x.T

    def shares(self, results: Matrix) -> tuple[Matrix, Matrix]:
        """For results of shape (n, draws): each term's share of variance (n, terms), and R²."""
        centred = results - results.mean(axis=-1, keepdims=True)
        slopes = centred @ self._solve.T
        # A result that varies only by rounding has no shares.
        varies = centred.std(axis=-1) > _ROUNDING * np.abs(results).max(axis=-1, initial=1)
        with np.errstate(invalid="ignore", divide="ignore"):
            explained = (slopes @ self.x.T).var(axis=-1) / centred.var(axis=-1)
            weights = slopes**2 / (slopes**2).sum(axis=-1, keepdims=True)
        r_squared = np.where(varies, explained, np.nan)
        return np.nan_to_num(weights * r_squared[:, None]), r_squared

    def expected(self, results: Matrix) -> dict[str, Matrix]:
        """By block, E[result | block] at each draw, for EVPPI (Strong, Oakley and Brennan 2014).

        A block may have dozens of terms, too many for a smoother. So each result is regressed on
        a cubic in the block's own linear index of it, once the other blocks' linear parts, which
        are only noise to it, have been taken out.
        """
        return {name: fit.expected for name, fit in self._fits(results)}

    def information(self, benefit: Matrix) -> dict[str, tuple[Matrix, Matrix]]:
        """By block, the EVPPI and its Monte Carlo error, for `benefit` (..., strategy, draw).

        The fitted values f = H·y are themselves estimates, so the error of their mean regret is
        not the error of the whole. With s = 1 where a strategy would be chosen knowing the block,
        less 1 where it is chosen now, a draw's influence on the EVPPI is, summed over strategies,

            s·f + mean(s)·(y − f) + (H·s − mean(s))·residual.

        The second part comes through the mean of y, and the third through the slopes.
        """
        results = benefit.reshape(-1, benefit.shape[-1])
        strategies = np.arange(benefit.shape[-2])[:, None]
        chosen_now = strategies == benefit.mean(axis=-1, keepdims=True).argmax(-2, keepdims=True)
        found = {}
        for name, fit in self._fits(results):
            expected, basis = fit.expected.reshape(benefit.shape), self.bases[name]
            chosen_then = strategies == expected.argmax(axis=-2, keepdims=True)
            switch = (chosen_then.astype(float) - chosen_now).reshape(results.shape)
            through_mean = switch.mean(axis=-1, keepdims=True) * (results - fit.expected)
            smoothed = switch @ basis @ basis.T + _projected(switch, fit.bends)
            influence = switch * fit.expected + through_mean + smoothed * fit.residual
            error = monte_carlo_error(influence.reshape(benefit.shape).sum(axis=-2))
            found[name] = regret(expected).mean(axis=-1), error
        return found

    def _fits(self, results: Matrix) -> Iterator[tuple[str, _Fit]]:
        mean = results.mean(axis=-1, keepdims=True)
        slopes = (results - mean) @ self._solve.T
        residual = results - mean - slopes @ self.x.T
        for name, basis in self.bases.items():
            # Knowing a block tells something of one that it is tied to.
            tied_blocks = [block for pair in self.tied.items() if name in pair for block in pair]
            known = np.isin(self.owners, [name, *tied_blocks])
            index = slopes[:, known] @ (self.x[:, known].T @ basis) @ basis.T
            bends = _bends(index)
            curved = _projected(residual, bends)
            # Knowing this block leaves this much of its partner's effect unknown.
            still_unknown = slopes[:, known] @ self.x[:, known].T - index
            yield name, _Fit(mean + index + curved, residual - curved + still_unknown, bends)


def _orthonormal(draws: Matrix) -> Matrix:
    """An orthonormal basis of the centred columns, in order.

    A column that the earlier ones determine becomes zero.
    """
    standard = (draws - draws.mean(axis=0)) / draws.std(axis=0)
    q, r = np.linalg.qr(standard)
    return q * (np.abs(np.diag(r)) > 1e-4 * np.sqrt(len(draws)))


def _bends(index: Matrix) -> list[Matrix]:
    """Each centred row's square and cube, of length one, and orthogonal to its lower powers."""
    line = _unit(index)
    powers = [line]
    for _ in range(2):
        power = powers[-1] * line * np.sqrt(index.shape[-1])
        power -= power.mean(axis=-1, keepdims=True)
        powers.append(_unit(power - _projected(power, powers)))
    return powers[1:]


def _unit(rows: Matrix) -> Matrix:
    """Each row scaled to a length of one. A row of nothing but rounding becomes zero."""
    length = np.sqrt(_dot(rows, rows))
    return rows * np.divide(1, length, out=np.zeros_like(length), where=length > _ROUNDING)


def _dot(first: Matrix, second: Matrix) -> Matrix:
    return np.einsum("nd,nd->n", first, second)[:, None]


def _projected(rows: Matrix, directions: list[Matrix]) -> Matrix:
    """Each row as fitted by the same row of some orthonormal directions."""
    first, *others = directions
    fitted = first * _dot(rows, first)
    for direction in others:
        fitted += direction * _dot(rows, direction)
    return fitted
