"""Parametric survival regression, with delayed entry and covariates on shape."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from hipcea.errors import ConfigError, FitError
from hipcea.stats import stepped
from hipcea.stats.curves import SHAPE_TERMS, Curve, spline_basis
from hipcea.stats.follow_up import FollowUp, follow_up
from hipcea.stats.hazards import SMOOTH
from hipcea.stats.likelihood import (
    Design,
    Fit,
    Objective,
    Rows,
    check_design,
    check_events,
    maximise,
    sum_over_rows,
)

_BLOCK = 16_384  # rows at a time, so that intermediate arrays stay in the processor's cache


def fit_survival(
    family: str,
    time: ArrayLike,
    event: ArrayLike,
    X: pd.DataFrame,
    Z: pd.DataFrame | None = None,
    entry: ArrayLike | None = None,
    knots: int | Sequence[float] = 0,
    knot_decimals: int = 15,
) -> tuple[Curve, Fit]:
    """Fit one of `curves.FAMILIES`. Log-likelihoods are comparable across them all.

    `X`, and `Z` (the covariates on shape), begin with an intercept. `entry` does not reset the
    clock. `knots` is a spline's number of interior knots, or the breaks of `piecewise`, where an
    interval with no events is merged with its neighbour: the curve has the breaks that remain.
    A spline's knots are quantiles of the log event times, rounded to `knot_decimals`.
    """
    data = follow_up(time, event, entry)
    Z = X.iloc[:, :1] if Z is None else Z
    x, z = (np.asfortranarray(frame.to_numpy(float, na_value=np.nan)) for frame in (X, Z))
    if not ((x[:, :1] == 1).all() and (z[:, :1] == 1).all() and x.size and z.size):
        raise ConfigError("a survival formula needs its intercept. Remove the `0 +` or `- 1`.")
    names = list(X.columns)
    check_design(x, names)
    check_events(x, data.event, names)
    curve = _choose_curve(family, knots, knot_decimals, data)
    terms = curve.terms(names, list(Z.columns))
    if family == "fractional":
        return stepped.fit_fractional(data, x, names)
    if SHAPE_TERMS[family] is None:
        return curve, stepped.fit_stepped(curve, data, x, names)

    shape_terms = terms[len(names) :][: z.shape[1]]
    check_design(z, shape_terms)
    check_events(z, data.event, shape_terms)
    if data.time[data.event].min() == data.time.max():
        raise FitError(
            f"every event falls at the last time observed, so `{shape_terms[0]}` has no finite "
            "maximum. Use the exponential family, or widen the cohort."
        )
    start = np.zeros(len(terms))
    if family == "gengamma":  # the log-normal is its special case Q = 0
        start[:-1] = fit_survival("lognormal", time, event, X, Z, entry)[1].estimate
    else:
        start[0], start[len(names)] = _start(curve, data)
    fit = maximise(log_likelihood(curve, data, x, z), start, terms)
    if curve.is_spline:
        _check_rising(curve, fit.estimate[len(names) :], z)
    return curve, fit


def log_likelihood(curve: Curve, data: FollowUp, x: np.ndarray, z: np.ndarray) -> Objective:
    """Σ event·ln h(time) − H(time) + H(entry), for a family with a smooth hazard."""
    parts = []
    for sign, times, log_hazard, used in (
        (1, data.time, True, data.event),
        (-1, data.time, False, data.time > 0),
        (1, data.entry, False, data.entry > 0),
    ):
        rows, copies = np.flatnonzero(used), None
        if curve.family == "gengamma":  # a row costs ten of any other's, and many are alike
            rows, copies = _distinct(rows, times, x, z)
        for first in range(0, len(rows), _BLOCK):
            own = slice(first, first + _BLOCK)
            block = own if len(rows) == len(used) else rows[own]
            function = partial(SMOOTH[curve.family], times[block], log_hazard)
            if copies is not None:
                function = partial(_repeated, function, copies[own])
            parts.append(
                (sign, function, _designs(curve, times[block], x[block], z[block], log_hazard))
            )

    def objective(theta: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        sums = [[sign * s for s in sum_over_rows(f, designs, theta)] for sign, f, designs in parts]
        value, gradient, hessian = (np.sum(column, axis=0) for column in zip(*sums, strict=True))
        return value, gradient, hessian

    return objective


def _distinct(rows: np.ndarray, *arrays: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first of each set of rows that agree in all the arrays, in order, and the sets' sizes."""
    table = pd.DataFrame(np.column_stack([array[rows] for array in arrays]))
    sets = table.groupby(list(table), sort=False).ngroup()
    return rows[~sets.duplicated()], np.bincount(sets)


def _repeated(function: Callable[..., Rows], copies: np.ndarray, *predictors: np.ndarray) -> Rows:
    value, first, second = function(*predictors)
    return (
        copies * value,
        [copies * d for d in first],
        [[copies * d for d in row] for row in second],
    )


def _designs(
    curve: Curve, t: np.ndarray, x: np.ndarray, z: np.ndarray, log_hazard: bool
) -> list[Design]:
    p, q = x.shape[1], z.shape[1]
    if curve.is_spline:
        log_t = np.log(t)
        index = np.hstack([x, z * log_t[:, None], spline_basis(log_t, curve.knots)])
        designs = [(slice(None), index)]
        if log_hazard:
            designs += [(slice(p, None), np.hstack([z, spline_basis(log_t, curve.knots, True)]))]
    else:
        designs = [(slice(p), x), (slice(p, p + q), z)]
        if curve.family == "gengamma":
            designs += [(slice(p + q, None), z[:, :1])]
    return designs


def _choose_curve(
    family: str, knots: int | Sequence[float], decimals: int, data: FollowUp
) -> Curve:
    counted = isinstance(knots, int | np.integer)
    if family == "piecewise":
        if counted and knots:
            raise ConfigError("`knots` of a piecewise hazard are its breaks. Give a list of times.")
        return stepped.merge_eventless(Curve(family, tuple(np.ravel(knots)) * (not counted)), data)
    if not family.startswith("spline_"):
        curve = Curve(family)
        if np.any(knots):
            raise ConfigError(f"the {family} family takes no knots. Remove `knots`.")
        return curve
    if not isinstance(knots, int | np.integer) or knots < 0:
        raise ConfigError("`knots` of a spline counts its interior knots. Give 0 or more.")
    log_times = np.log(data.time[data.event])
    places = np.quantile(log_times, np.linspace(0, 1, knots + 2)).round(decimals)
    if (distinct := len(np.unique(log_times))) < knots + 2 or not (np.diff(places) > 0).all():
        raise FitError(
            f"{knots} interior knots are too many for {distinct} distinct event times, tied as "
            "these are. Use fewer knots, or a simpler family."
        )
    return Curve(family, tuple(places))


def _start(curve: Curve, data: FollowUp) -> tuple[float, float]:
    """The intercepts of X and Z that come closest to a constant hazard."""
    log_rate = np.log(data.event.sum() / (data.time - data.entry).sum())
    if curve.family in ("lognormal", "spline_normal"):
        typical = data.time.mean()
        probit = special.ndtri(min(-np.expm1(-np.exp(log_rate) * typical), 0.9))
        slope = 0.4  # near a unit slope on the hazard scale, at risks of a few per cent
        if curve.is_spline:
            return probit - slope * np.log(typical), slope
        return np.log(typical) - probit / slope, -np.log(slope)
    return -log_rate if curve.family == "loglogistic" else log_rate, float(curve.is_spline)


def _check_rising(curve: Curve, gamma: np.ndarray, z: np.ndarray) -> None:
    """The likelihood holds a spline's hazard positive only at the event times."""
    q = z.shape[1]
    grid = np.linspace(curve.knots[:-1], curve.knots[1:], 200).ravel()  # it is linear outside
    slope = (z @ gamma[:q]).min() + spline_basis(grid, curve.knots, True) @ gamma[q:]
    if slope.min() <= 0:
        raise FitError(
            "the fitted spline has a negative hazard at some times. "
            "Use fewer knots, or fewer covariates on shape."
        )
