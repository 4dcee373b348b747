"""Survival with no model for the baseline. The libraries are slow to import, so they load late."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from hipcea.errors import FitError
from hipcea.stats.cox import fit_cox
from hipcea.stats.follow_up import follow_up

__all__ = ["cumulative_incidence", "fit_cox", "kaplan_meier", "log_rank"]


def kaplan_meier(
    time: ArrayLike, event: ArrayLike, grid: ArrayLike, entry: ArrayLike | None = None
) -> pd.DataFrame:
    """Survival at each time of `grid`, with its 95% log-log interval and the number at risk.

    Past the end of follow-up nothing is known, and survival is missing. `at_risk` counts those
    who have entered by that time and not left before it.
    """
    from lifelines import KaplanMeierFitter

    data, grid = follow_up(time, event, entry), np.asarray(grid, float)
    fitted = KaplanMeierFitter().fit(data.time, data.event, entry=data.entry)
    curves = fitted.survival_function_.join(fitted.confidence_interval_)
    table = pd.DataFrame({"time": grid})
    for name, values in zip(("survival", "low", "high"), curves.to_numpy().T, strict=True):
        table[name] = _steps(fitted.timeline, values, 1, grid)
    entered = np.searchsorted(np.sort(data.entry), grid, side="right")
    table["at_risk"] = entered - np.searchsorted(np.sort(data.time), grid)
    return table


def cumulative_incidence(time: ArrayLike, cause: ArrayLike, grid: ArrayLike) -> np.ndarray:
    """The risk of cause 1 by each time of `grid`, where 2 competes and 0 is censoring.

    It is missing past the end of follow-up.
    """
    from sksurv.nonparametric import cumulative_incidence_competing_risks

    cause, grid = np.asarray(cause), np.asarray(grid, float)
    if not np.isin(cause, (0, 1, 2)).all():
        raise ValueError("a cause must be 0, 1 or 2")
    data = follow_up(time, cause > 0)
    if not (cause == 1).any():
        return np.where(grid > data.time.max(), np.nan, 0.0)
    if not (cause == 2).any():  # scikit-survival wants two causes
        return 1 - kaplan_meier(time, cause, grid)["survival"].to_numpy()
    times, incidence = cumulative_incidence_competing_risks(cause.astype(int), data.time)
    return _steps(times, incidence[1], 0, grid)


def log_rank(time: ArrayLike, event: ArrayLike, group: ArrayLike) -> tuple[float, float]:
    """χ² and its p-value, for equal hazards in every group."""
    from lifelines.statistics import multivariate_logrank_test

    data = follow_up(time, event)
    codes, levels = pd.factorize(np.asarray(group), sort=True)
    if len(levels) < 2 or (codes < 0).any() or not data.event.any():
        raise FitError(
            "a log-rank test needs an event, two or more groups, and a group for every row. "
            "Check the cohort's exclusions."
        )
    result = multivariate_logrank_test(data.time, codes, data.event)
    return float(result.test_statistic), float(result.p_value)


def _steps(times: np.ndarray, values: np.ndarray, start: float, grid: np.ndarray) -> np.ndarray:
    stepped = np.r_[start, values][np.searchsorted(times, grid, side="right")]
    return np.where(grid > times[-1], np.nan, stepped)
