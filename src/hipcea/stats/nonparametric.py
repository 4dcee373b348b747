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
    """S(t) = Π (1 − dᵢ / nᵢ) over the event times up to t (Kaplan and Meier 1958).

    There are dᵢ events among nᵢ at risk. `time`, `event` (0 or 1) and `entry` have shape (rows,),
    and share their unit with `grid`. Returns a row for each `time` of the grid, with `survival`,
    its 95% log-log limits `low` and `high`, and `at_risk`, which counts those who have entered by
    then and not left before. Past the end of follow-up nothing is known, and survival is missing.
    """
    from lifelines import KaplanMeierFitter

    data, grid = follow_up(time, event, entry), np.asarray(grid, float)
    rows = _tallied(time=data.time, event=data.event, entry=data.entry)
    fitted = KaplanMeierFitter().fit(
        rows["time"], rows["event"], entry=rows["entry"], weights=rows["count"]
    )
    curves = fitted.survival_function_.join(fitted.confidence_interval_)
    table = pd.DataFrame({"time": grid})
    for name, values in zip(("survival", "low", "high"), curves.to_numpy().T, strict=True):
        table[name] = _steps(fitted.timeline, values, 1, grid)
    entered = np.searchsorted(np.sort(data.entry), grid, side="right")
    table["at_risk"] = entered - np.searchsorted(np.sort(data.time), grid)
    return table


def cumulative_incidence(time: ArrayLike, cause: ArrayLike, grid: ArrayLike) -> np.ndarray:
    """F(t) = Σ S(tᵢ−)·dᵢ / nᵢ, the risk of cause 1 by time t (Aalen and Johansen 1978).

    S is the chance of having met neither cause, and dᵢ of the nᵢ at risk meet cause 1 at tᵢ. `time`
    and `cause` have shape (rows,). Cause 2 competes, and 0 is censoring. Returns F at each time of
    `grid`, which is missing past the end of follow-up.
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
    """χ² = (O − E)′V⁻¹(O − E) and its p-value, for equal hazards in every group (Mantel 1966).

    O and E are the groups' observed and expected events, and V is the covariance of O − E. Each
    argument has shape (rows,). There is one degree of freedom fewer than there are groups.
    """
    from lifelines.statistics import multivariate_logrank_test

    data = follow_up(time, event)
    codes, levels = pd.factorize(np.asarray(group), sort=True)
    if len(levels) < 2 or (codes < 0).any() or not data.event.any():
        raise FitError(
            "a log-rank test needs an event, two or more groups, and a group for every row. "
            "Check the cohort's exclusions."
        )
    rows = _tallied(time=data.time, event=data.event, group=codes)
    result = multivariate_logrank_test(rows["time"], rows["group"], rows["event"], rows["count"])
    return float(result.test_statistic), float(result.p_value)


def _tallied(**columns: np.ndarray) -> pd.DataFrame:
    """Each distinct row with its `count`. Times are in days, so a large cohort has few."""
    return pd.DataFrame(columns).value_counts(sort=False).reset_index()


def _steps(times: np.ndarray, values: np.ndarray, start: float, grid: np.ndarray) -> np.ndarray:
    """A step function at each time of `grid`: `start` before its first time, NaN after its last."""
    stepped = np.r_[start, values][np.searchsorted(times, grid, side="right")]
    return np.where(grid > times[-1], np.nan, stepped)
