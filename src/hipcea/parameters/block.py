"""The unit of evidence. A fitted block and one typed in from a paper are the same kind of thing."""

from dataclasses import dataclass, field
from functools import lru_cache
from itertools import accumulate
from typing import Any

import numpy as np
import pandas as pd
from pydantic import Field
from scipy.special import betaincinv, gammaincinv, ndtr

from hipcea.errors import ConfigError, FitError
from hipcea.parameters import risk_steps
from hipcea.parameters.equations import Equation, Matrix, Predictor, RiskTable
from hipcea.parameters.kinds import like
from hipcea.settings.base import Section
from hipcea.settings.blocks import Correlation, Value


class Part(Section):
    """An equation, the rows that it is for, and how many of the block's terms are its own."""

    where: dict[str, Value] = {}
    equation: Equation
    size: int
    df: float | None = Field(None, gt=0, exclude_if=lambda df: df is None)
    """Degrees of freedom, if its terms are to be drawn from Student's t and not the normal."""

    def covers(self, rows: pd.DataFrame) -> Matrix:
        """Whether it is the part for each of these rows."""
        if absent := [key for key in self.where if key not in rows]:
            raise ConfigError(f"It differs by {absent[0]}, which the strategies must set.")
        chosen = np.ones(len(rows), dtype=bool)
        for key, level in self.where.items():
            chosen &= (like(rows[key], [level]) == level).to_numpy()
        return chosen


@dataclass(frozen=True)
class Block:
    """Estimates, their uncertainty, and the equations that predict from them.

    `estimate` has shape (terms,), and `covariance` has shape (terms, terms). Each of the `parts` is
    one stratum's equation, and takes the next `size` terms.
    """

    name: str
    terms: list[str]
    estimate: Matrix
    covariance: Matrix
    distribution: str
    parts: list[Part]
    ranges: dict[str, list[float]] = field(default_factory=dict)
    """Printed low and high values, by term, for the tornado."""
    correlated_with: Correlation | None = None
    about: dict[str, Any] = field(default_factory=dict)
    """Where it came from: origin, rule, job, citation, method, rows and events."""

    def __post_init__(self) -> None:
        if not (np.isfinite(self.estimate).all() and np.isfinite(self.covariance).all()):
            raise FitError("An estimate or its variance is not finite. Simplify the formula.")
        mean, variance = self.estimate[self.se > 0], self.se[self.se > 0] ** 2
        if self.distribution in ("lognormal", "gamma") and (mean <= 0).any():
            raise ConfigError(f"A {self.distribution} distribution needs a positive value.")
        if self.distribution == "beta" and (variance >= mean * (1 - mean)).any():
            raise ConfigError("A beta distribution needs se² < value × (1 − value).")

    @property
    def se(self) -> Matrix:
        """Each term's standard error."""
        return np.sqrt(np.diag(self.covariance))

    @property
    def correlation(self) -> Matrix:
        """The terms' correlations. A term that does not vary is independent of the rest."""
        scale = np.where(self.se > 0, self.se, 1.0)
        return self.covariance / np.outer(scale, scale) + np.diag(self.se == 0)

    @property
    def columns(self) -> set[str]:
        """The columns that its predictions depend on."""
        return {column for part in self.parts for column in (*part.where, *part.equation.columns)}

    @property
    def spans(self) -> list[tuple[Part, range]]:
        """Each part, with the places of its terms among the block's."""
        ends = accumulate(part.size for part in self.parts)
        return [
            (part, range(end - part.size, end)) for part, end in zip(self.parts, ends, strict=True)
        ]

    @property
    def curves(self) -> list[list[int]]:
        """For a table of cumulative risks, the places of each curve's terms in order of year."""
        curves: list[list[int]] = []
        start = 0
        for part in self.parts:
            if isinstance(part.equation, RiskTable):
                lookup = part.equation.lookup
                year_key = lookup.keys.index("year")
                places: dict[tuple[Value, ...], list[int]] = {}
                in_order = sorted(enumerate(lookup.entries), key=lambda pair: pair[1][year_key])
                for place, entry in in_order:
                    other_keys = (*entry[:year_key], *entry[year_key + 1 :])
                    places.setdefault(other_keys, []).append(start + place)
                curves += places.values()
            start += part.size
        return curves

    @property
    def is_curve(self) -> bool:
        """Whether it predicts each year's risk from a curve over time."""
        return self.parts[0].equation.form not in ("table", "regression", "ratios")

    def data_end(self, rows: pd.DataFrame) -> Matrix:
        """For each row, the years after the operation at which the data behind its prediction end,
        or NaN if that is not known. A typed table of risks ends at its last year."""
        ends = np.full(len(rows), np.nan)
        for part in self.parts:
            equation, chosen = part.equation, part.covers(rows)
            if isinstance(equation, RiskTable):
                year = equation.lookup.keys.index("year")
                ends[chosen] = max(float(entry[year]) for entry in equation.lookup.entries)
            elif chosen.any() and hasattr(equation, "data_end"):
                ends[chosen] = equation.data_end(rows[chosen])
        return ends

    def factor(self) -> Matrix:
        """The lower Cholesky factor of the correlations."""
        try:
            # The ridge admits a covariance that is singular only by rounding.
            return np.linalg.cholesky(self.correlation + 1e-12 * np.eye(len(self.terms)))
        except np.linalg.LinAlgError:
            raise ConfigError(
                f"Block {self.name}: no distribution has these correlations. Correct them."
            ) from None

    def values(self, scores: Matrix) -> Matrix:
        """The terms' values at standard normal scores, of shape (draws, terms).

        A score z becomes the quantile Φ(z) of the block's `distribution`, whose parameters are
        matched to the term's estimate, as its mean, and to its standard error.
        """
        values = np.tile(self.estimate, (len(scores), 1))
        varies = self.se > 0
        mean, sd, z = self.estimate[varies], self.se[varies], scores[:, varies]
        match self.distribution:
            case "normal":
                values[:, varies] = mean + sd * z
            case "lognormal":
                log_sd = np.sqrt(np.log1p((sd / mean) ** 2))
                values[:, varies] = mean * np.exp(log_sd * z - log_sd**2 / 2)
            case "gamma":
                values[:, varies] = _quantiles(gammaincinv, z, (mean / sd) ** 2) * sd**2 / mean
            case "beta":
                sample_size = mean * (1 - mean) / sd**2 - 1
                alpha, beta = mean * sample_size, (1 - mean) * sample_size
                values[:, varies] = _quantiles(betaincinv, z, alpha, beta)
            case risk_steps.STEPS:
                for places in self.curves:
                    values[:, places] = risk_steps.values(
                        self.estimate[places], self.se[places], scores[:, places]
                    )
        return values

    def predictor(self, rows: pd.DataFrame) -> Predictor:
        """Maps values of shape (draws, terms) to predictions of shape (rows, draws)."""
        pieces, start, covered = [], 0, np.zeros(len(rows), dtype=bool)
        try:
            for part in self.parts:
                chosen = part.covers(rows)
                if chosen.any():
                    terms = slice(start, start + part.size)
                    pieces.append((chosen, terms, part.equation.predictor(rows[chosen])))
                covered |= chosen
                start += part.size
            if not covered.all():
                lacking = rows.loc[~covered, list(self.parts[0].where)].iloc[0].to_dict()
                raise ConfigError(f"It has no equation for {lacking}. Check the cohort has some.")
        except ConfigError as error:
            raise ConfigError(f"Block {self.name}: {error}") from None

        def predict(theta: Matrix) -> Matrix:
            if len(pieces) == 1:
                _, terms, piece = pieces[0]
                return piece(theta[:, terms])
            predictions = np.empty((len(rows), len(theta)))
            for chosen, terms, piece in pieces:
                predictions[chosen] = piece(theta[:, terms])
            return predictions

        return predict

    def predict(self, rows: pd.DataFrame) -> Matrix:
        """Each row's prediction at the estimates."""
        return self.predictor(rows)(self.estimate[None])[:, 0]


def _quantiles(inverse: np.ufunc, scores: Matrix, *shapes: Matrix) -> Matrix:
    """inverse(*shapes, Φ(scores)), where `scores` are (draws, terms) and each shape is (terms,).

    These are slow to find, and most scenarios leave a block as it was. So the latest are kept,
    under the bytes of their arguments.
    """
    if len(scores) <= 2:  # One-way limits are quick, and so many that they would crowd out draws.
        return inverse(*shapes, ndtr(scores))
    arguments = [np.asarray(array, float).tobytes() for array in (scores, *shapes)]
    return _kept_quantiles(inverse, scores.shape, *arguments)


@lru_cache(maxsize=32)
def _kept_quantiles(
    inverse: np.ufunc, size: tuple[int, int], scores: bytes, *shapes: bytes
) -> Matrix:
    return inverse(*map(np.frombuffer, shapes), ndtr(np.frombuffer(scores).reshape(size)))
