"""Normal regression for an outcome that is censored from below."""

from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from hipcea.errors import FitError
from hipcea.stats.hazards import on_scale
from hipcea.stats.likelihood import Fit, Rows, check_design, maximise, sum_over_rows


def fit_tobit(y: ArrayLike, X: pd.DataFrame, censored: ArrayLike, robust: bool = True) -> Fit:
    """Where `censored`, the outcome is known only to be at most `y`. The last term is `log_sigma`.

    The sandwich covariance has no small-sample factor, like that of R's survreg.
    """
    y, censored = np.asarray(y, float), np.asarray(censored, bool)
    x = np.asfortranarray(X.to_numpy(float, na_value=np.nan))
    check_design(x, list(X.columns))
    if gaps := (~np.isfinite(y)).sum():
        raise FitError(f"the outcome is missing or infinite in {gaps:,} rows. Exclude them.")
    if censored.all() or np.ptp(y) == 0:
        raise FitError("the outcome is censored or the same in every row. Widen the cohort.")
    p = x.shape[1]
    ols = np.linalg.lstsq(x, y)[0]
    start = np.r_[ols, np.log(np.std(y - x @ ols))]
    designs = [(slice(p), x), (slice(p, None), np.ones((len(y), 1)))]
    rows = partial(log_density, y, censored)
    fit = maximise(partial(sum_over_rows, rows, designs), start, [*X.columns, "log_sigma"])
    if robust:
        _, (by_mean, by_sigma), _ = rows(x @ fit.estimate[:p], fit.estimate[p:])
        influence = np.column_stack([(x.T * by_mean).T, by_sigma]) @ fit.covariance
        fit.covariance = influence.T @ influence
    return fit


def log_density(
    y: np.ndarray, censored: np.ndarray, mean: np.ndarray, log_sigma: np.ndarray
) -> Rows:
    slope = np.exp(-log_sigma)
    u = (mean - y) * slope
    # The loss is −ln Φ(−u) if censored, and u²/2 if not.
    loss, first, second = u * u / 2 + log_sigma + np.log(2 * np.pi) / 2, u.copy(), np.ones_like(u)
    loss[censored], first[censored], second[censored] = on_scale("normal", u[censored], False)
    both = second * u + first
    return (
        -loss,
        [-slope * first, u * first - ~censored],
        [[-slope * slope * second], [slope * both, -u * both]],
    )
