"""Multiple imputation by chained equations.

Every column predicts every other. An `ordered` or `unordered` column does so through an indicator
for each level, since its effect need not be linear, and a `lognormal` one through ln(1 + y).
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.linalg.lapack import dpotrf

from hipcea.errors import FitError
from hipcea.stats.conditionals import METHODS, Predictors
from hipcea.stats.ordered_logit import Array
from hipcea.streams import stream

_MOST_LEVELS = {"logit": 2, "ordered": 50, "unordered": 50}
# A predictor is collinear when those before it leave less than this share of its variance.
_COLLINEAR = 1e-5


@dataclass(frozen=True)
class Imputation:
    """One completed data set, with a record of its chain."""

    data: pd.DataFrame
    """The data with every missing cell filled."""
    means: pd.DataFrame
    """The `mean` of the imputed cells of each `variable` after each `sweep`, counted from 1."""
    dropped: list[str]
    """Predictors that some model left out as constant or collinear; a level is `name=level`."""


def impute(
    data: pd.DataFrame,
    methods: Mapping[str, str],
    sweeps: int,
    rngs: Iterable[np.random.Generator],
    keys: pd.Series | None = None,
) -> Iterator[Imputation]:
    """One imputation for each generator, which depends on nothing but that and the data.

    `data` is numeric, with NaN for missing. `methods` gives each column that may be missing one of
    `ordered`, `unordered`, `logit`, `pmm`, `normal` or `lognormal`. Sort the rows first. A row's
    random numbers follow its `keys`, so when a few rows come or go the rest are imputed much as
    before, and a comparison of two deliveries is not swamped by fresh noise.

    Variables are visited from the least to the most often missing. Before the first sweep each is
    drawn given only those before it. When whole questionnaires are missing that is nearly a draw
    from the joint distribution, which a start from random values needs many sweeps to reach.

    The method is that of van Buuren and Groothuis-Oudshoorn, J Stat Softw 2011;45(3).
    """
    if sweeps < 1:
        raise ValueError("Imputation needs at least one sweep.")
    if unknown := sorted(methods.keys() - set(data.columns)):
        raise FitError(f"Cannot impute {', '.join(unknown)}: no such column. Correct the name.")
    design = _Design(data, methods)
    hashes = pd.util.hash_array(np.arange(len(data)) if keys is None else keys.to_numpy())
    return (design.chain(sweeps, int(rng.integers(2**63)), hashes) for rng in rngs)


def mixing(means: pd.DataFrame) -> pd.Series:
    """R-hat of each variable's imputed mean over the later half of the sweeps.

    `means` stacks `Imputation.means`, with an added `imputation` column. Near 1, the chains agree
    with each other, but chains this short are autocorrelated: with five imputations of ten sweeps,
    settled ones reach 1.7. It is missing with one imputation or under three sweeps. Gelman and
    Rubin, Stat Sci 1992;7:457.
    """
    later = means[means["sweep"] > means["sweep"].max() // 2]
    n = later["sweep"].nunique()
    chains = later.groupby(["variable", "imputation"], sort=False)["mean"]
    within = chains.var().groupby("variable", sort=False).mean()
    between = chains.mean().groupby("variable", sort=False).var()
    r_hat = (1 - 1 / max(n, 1) + between / within) ** 0.5
    return r_hat.mask((within == 0) & (between == 0), 1.0).rename("r_hat")


class _Variable:
    """A column of the data, on its model's scale, and the design columns that stand for it."""

    def __init__(self, name: str, column: pd.Series, method: str | None, first: int) -> None:
        if column.notna().any() and not pd.api.types.is_numeric_dtype(column):
            raise FitError(f"Cannot impute with {name}: it is not numeric. Code it as numbers.")
        values = column.to_numpy(float, na_value=np.nan)
        absent = np.isnan(values)
        self.name, self.method = name, method
        self.missing, self.observed = np.flatnonzero(absent), np.flatnonzero(~absent)
        self.levels = np.unique(values[self.observed])
        if problem := self._problem():
            raise FitError(f"Cannot impute with {name}: {problem}.")
        if len(self.missing):
            self.observed = self.observed[values[self.observed].argsort(kind="stable")]
        self.places = np.concatenate([self.observed, self.missing]).argsort()
        """Where each row stands when the observed ones come first, and then the missing."""
        self.y = np.log1p(values[self.observed]) if method == "lognormal" else values[self.observed]
        self.indicators = method in ("ordered", "unordered") and len(self.levels) > 2
        self.terms = [f"{name}={k:g}" for k in self.levels[1:]] if self.indicators else [name]
        self.columns = slice(first, first + len(self.terms))
        raw = self._raw(self.y)
        self.centre = raw.mean(axis=1, keepdims=True)
        self.scale = raw.std(axis=1, keepdims=True) if len(self.levels) > 1 else np.ones((1, 1))
        two_valued = self.indicators or len(self.levels) == 2
        self.span = np.ptp(raw, axis=1) / self.scale[:, 0] if two_valued else np.array([2.0])

    def _problem(self) -> str | None:
        if not len(self.levels):
            return "it has no observed value. Supply it, or leave it out of the imputation"
        if np.isinf(self.levels).any():
            return "it has infinite values. Correct them, or make them missing"
        if self.method not in METHODS and (self.method or len(self.missing)):
            given = f"`{self.method}` is no method" if self.method else "it has missing values"
            return f"{given}. Give it one of the methods {', '.join(METHODS)}"
        if len(self.levels) > _MOST_LEVELS.get(self.method or "", np.inf):
            return f"{len(self.levels)} values are too many for `{self.method}`. Use another method"
        if self.method == "lognormal" and self.levels[0] < 0:
            return "it has negative values, so `lognormal` cannot apply. Use `pmm` or `normal`"
        return None

    def _raw(self, y: Array) -> Array:
        return 1.0 * (y == self.levels[1:, None]) if self.indicators else y[None]

    def encode(self, y: Array) -> Array:
        """The standardised design columns of these values."""
        return ((self._raw(y) - self.centre) / self.scale).T

    def restore(self, y: Array) -> Array:
        """These values on the data's own scale."""
        return np.expm1(y) if self.method == "lognormal" else y


class _Design:
    """What all chains share: the variables, and their design matrix with gaps left at the mean."""

    def __init__(self, data: pd.DataFrame, methods: Mapping[str, str]) -> None:
        self.data, self.terms = data, ["intercept"]
        variables = []
        # Of two collinear predictors the later goes, so the better observed one comes first.
        # Shares are in steps of 5%, so that one more row seldom changes the order.
        for name in np.ceil(20 * data.isna().mean()).sort_values(kind="stable").index:
            variables.append(_Variable(name, data[name], methods.get(name), len(self.terms)))
            self.terms += variables[-1].terms
        self.incomplete = [variable for variable in variables if len(variable.missing)]
        self.span = np.concatenate([[0], *(variable.span for variable in variables)])
        self.x = np.zeros((len(data), len(self.terms)), np.float32)
        self.x[:, 0] = 1
        for variable in variables:
            self.x[variable.observed, variable.columns] = variable.encode(variable.y)

    def chain(self, sweeps: int, seed: int, hashes: NDArray[np.uint64]) -> Imputation:
        """One imputation. Sweep 0 draws each variable given only those before it."""
        x, buffer = self.x.copy(), np.empty_like(self.x)
        all_columns = np.arange(len(self.terms))
        models = [METHODS[str(variable.method)](variable.y) for variable in self.incomplete]
        filled, means, dropped = {}, [], set()
        for sweep in range(sweeps + 1):
            gram = _gram(x)
            for variable, model in zip(self.incomplete, models, strict=True):
                its_columns, n_observed = variable.columns, len(variable.observed)
                # Sending each row to its place reads `x` in order, which is quicker than fetching.
                buffer[variable.places] = x
                observed, missing = buffer[:n_observed], buffer[n_observed:]
                # Cross-products are worked out for whichever rows are fewer.
                if n_observed < len(missing):
                    observed_gram = _gram(observed)
                else:
                    observed_gram = gram - _gram(missing)
                if sweep == 0:
                    offered = all_columns[: its_columns.start]
                else:
                    offered = np.delete(all_columns, its_columns)
                if len(variable.levels) == 1:
                    drawn = np.full(len(missing), variable.y[0])
                else:
                    columns = _independent(observed_gram, offered)
                    dropped |= set(offered) - set(columns)
                    rng = stream(seed, sweep, variable.name)
                    uniforms = _uniform(hashes[variable.missing], rng)
                    predictors = Predictors(
                        observed, missing, observed_gram, columns, self.span, uniforms
                    )
                    try:
                        drawn = model.draw(predictors, rng)
                    except (FitError, np.linalg.LinAlgError) as error:
                        raise FitError(
                            f"Cannot impute {variable.name}: {error}. Use fewer variables or a "
                            "larger cohort."
                        ) from None
                x[variable.missing, its_columns] = missing[:, its_columns] = variable.encode(drawn)
                # Only this variable's cross-products have changed, and only in its missing rows.
                gram[its_columns] = observed_gram[its_columns] + missing[:, its_columns].T @ missing
                gram[:, its_columns] = gram[its_columns].T
                filled[variable.name] = variable.restore(drawn)
                if sweep:
                    means.append((sweep, variable.name, filled[variable.name].mean()))
        data = self.data.copy()
        for variable in self.incomplete:
            values = data[variable.name].to_numpy(float, na_value=np.nan, copy=True)
            values[variable.missing] = filled[variable.name]
            data[variable.name] = values
        trace = pd.DataFrame(means, columns=["sweep", "variable", "mean"])
        trace = trace.astype({"sweep": int, "mean": float})
        return Imputation(data, trace, [self.terms[column] for column in sorted(dropped)])


def _uniform(hashes: NDArray[np.uint64], rng: np.random.Generator) -> Array:
    """Strictly between 0 and 1, and set by each row's own hash, whatever the other rows are."""
    mixed = pd.util.hash_array(hashes + rng.integers(2**64, dtype=np.uint64), categorize=False)
    return ((mixed >> np.uint64(12)) + 0.5) / 2**52


def _gram(x: Array) -> Array:
    """Cross-products, added up in double precision so that rounding does not grow with rows."""
    gram = np.zeros((x.shape[1], x.shape[1]))
    for start in range(0, len(x), 1024):
        block = x[start : start + 1024]
        gram += block.T @ block
    return gram


def _independent(gram: Array, columns: NDArray[np.intp]) -> NDArray[np.intp]:
    """The columns that are not collinear with those before them."""
    while True:
        # A Cholesky pivot squared is a column's residual sum of squares on those before it.
        factor, failed = dpotrf(gram[np.ix_(columns, columns)])
        size = np.maximum(gram.diagonal()[columns], gram[0, 0])
        small = factor.diagonal() ** 2 < _COLLINEAR * size
        if failed:
            small[failed - 1] = True
        if not small.any():
            return columns
        columns = np.delete(columns, small.argmax())
