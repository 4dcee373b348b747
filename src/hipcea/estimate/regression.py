"""Linear, Tobit, logit and gamma regressions, and a correlation."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from hipcea.errors import ConfigError, FitError
from hipcea.estimate.clusters import cluster_codes
from hipcea.estimate.request import Estimate, Request
from hipcea.parameters.equations import Matrix, Regression, Table
from hipcea.stats.likelihood import check_design, check_events
from hipcea.stats.tobit import fit_tobit
from hipcea.tables import FEWEST

_NO_MAXIMUM = "The likelihood has no finite maximum. Drop terms, or widen the cohort."


def ols(request: Request) -> Estimate:
    """E[y] = xβ by least squares, in the outcome's units; with `log_decrement`, E[ln(1 − y)] = xβ.

    y has shape (rows,) and x has shape (rows, terms). Returns β = (x′Wx)⁻¹x′Wy, of shape (terms,),
    with its covariance: classical, HC1 (MacKinnon and White 1985) or clustered (Liang and Zeger
    1986). W is the identity, but a matched sample weights each patient by their number of uses.
    """
    from statsmodels.regression.linear_model import WLS

    spec = request.spec
    design, x = request.design()
    untransformed = y = _outcome(request)
    if spec.link == "log_decrement":
        if (untransformed >= 1).any():
            raise ConfigError(f"ln(1 − y) needs y below 1. Exclude `{spec.outcome} >= 1`.")
        y = np.log1p(-untransformed)
    _check_design(x)
    weights = request.rows["matched_weight"].to_numpy() if spec.matched else 1.0
    scale = column_scale(x)
    fit = WLS(y, x.to_numpy() / scale, weights).fit(**_errors(request, x))
    estimate, covariance = in_own_units(fit, scale)
    fitted = x.to_numpy() @ estimate
    if request.diagnose:
        _describe(request, untransformed, y - fitted)
        _breusch_pagan(request, y - fitted, x)
    equation = Regression(
        design=design, link=spec.link, log_smearing=_smearing(request, untransformed, fitted)
    )
    return Estimate(equation, list(x), estimate, covariance, fit.df_resid)


def tobit(request: Request) -> Estimate:
    """ln(1 − y) = xβ + σε, for a utility y and a standard normal ε (Tobin 1958).

    y has shape (rows,) and x has shape (rows, terms). Full health is censored at the value set's
    next best score. Returns β and then the term for σ, by maximum likelihood, with their sandwich
    covariance. The equation predicts 1 − exp(xβ), which is a median unless the fit has `smearing`.
    """
    if not request.utilities:
        raise ConfigError("A Tobit needs a value set. Give its cohort `eq5d: true`.")
    design, x = request.design()
    y, next_best = _outcome(request), sorted(set(request.utilities))[-2]
    if (y > 1).any():
        raise ConfigError(f"A Tobit is for a utility, but `{request.spec.outcome}` goes above 1.")
    transformed = np.log1p(-np.minimum(y, next_best))
    fit = fit_tobit(transformed, x, y > next_best)
    fitted = x.to_numpy() @ fit.estimate[:-1]
    if request.diagnose:
        _describe(request, y, (transformed - fitted)[y <= next_best])
    equation = Regression(
        design=design, link="log_decrement", log_smearing=_smearing(request, y, fitted)
    )
    return Estimate(equation, fit.terms, fit.estimate, fit.covariance, len(x) - len(fit.terms))


def logit(request: Request) -> Estimate:
    """ln(p / (1 − p)) = xβ by maximum likelihood, where p is the chance that y is 1 and not 0.

    y has shape (rows,) and x has shape (rows, terms). Returns β, of shape (terms,) and in log odds,
    with its covariance, and the number of ones as the events (McCullagh and Nelder 1989, chapter
    4).
    """
    from statsmodels.discrete.discrete_model import Logit  # GLM's takes several times the memory

    y = request.column(request.spec.outcome)
    if not np.isin(y, (0, 1)).all():
        raise ConfigError(
            f"`{request.spec.outcome}` must be 0 or 1. `define` an outcome that is, such as "
            f"`{request.spec.outcome} == 2`; if it is imputed, use `logit` for that."
        )
    design, x = request.design(y)
    _check_design(x)
    for side in (y == 1, y == 0):
        check_events(x.to_numpy(), side, list(x))
    errors, scale = _errors(request, x), column_scale(x)
    try:
        with warnings.catch_warnings(action="ignore"):  # of separation, which is refused below
            fit = Logit(y, x.to_numpy() / scale, check_rank=False).fit(disp=False, **errors)
            converged = fit.mle_retvals["converged"]
            # An error of over 10 in the log odds for one SD of a covariate is a sign of separation.
            has_maximum = converged and (fit.bse / scale * x.std().to_numpy() <= 10).all()
    except np.linalg.LinAlgError:
        has_maximum = False
    if not has_maximum:
        raise FitError(_NO_MAXIMUM)
    equation = Regression(design=design, link="logit")
    return Estimate(equation, list(x), *in_own_units(fit, scale), fit.df_resid, int(y.sum()))


def gamma(request: Request) -> Estimate:
    """ln E[y] = xβ, with variance proportional to E[y]² (McCullagh and Nelder 1989, chapter 8).

    y, such as a cost, has shape (rows,), and x has shape (rows, terms). As a quasi-likelihood it
    admits zeros. Returns β, of shape (terms,) and in logs of the outcome's units, with its
    covariance.
    """
    from statsmodels.genmod import families
    from statsmodels.genmod.generalized_linear_model import GLM

    y = _outcome(request)
    if not (y >= 0).all() or not y.any():
        raise ConfigError(f"`{request.spec.outcome}` must be 0 or more, and not always 0.")
    design, x = request.design()
    _check_design(x)
    check_events(x.to_numpy(), y > 0, list(x))
    errors, scale = _errors(request, x), column_scale(x)
    model = GLM(y, x.to_numpy() / scale, families.Gamma(families.links.Log()))
    with warnings.catch_warnings(action="ignore"):  # of the deviance at zero, which is not used
        fit = model.fit(tol_criterion="params", **errors)
    if not fit.converged:
        raise FitError(_NO_MAXIMUM)
    equation = Regression(design=design, link="log")
    return Estimate(equation, list(x), *in_own_units(fit, scale), fit.df_resid)


def correlation(request: Request) -> Estimate:
    """Pearson's r between the formula's two columns, each of shape (rows,).

    Returns the one term r = cov(x, y) / (sd(x)·sd(y)), which has no units, with its large-sample
    variance for normal data, (1 − r²)² / (n − 1).
    """
    pair = request.column(request.spec.outcome), request.column(request.spec.covariates)
    if len(pair[0]) < FEWEST or not all(0 < np.ptp(values) < np.inf for values in pair):
        raise FitError(f"A correlation needs {FEWEST} rows or more, and both columns must vary.")
    r = np.corrcoef(*pair)[0, 1]
    variance = (1 - r**2) ** 2 / (len(pair[0]) - 1)
    return Estimate(Table(), ["value"], np.array([r]), np.array([[variance]]))


def _outcome(request: Request) -> Matrix:
    y = request.column(request.spec.outcome)
    if not np.isfinite(y).all():
        raise ConfigError(
            f"`{request.spec.outcome}` is not a finite number for every row, as happens with the "
            "logarithm of zero. Change its definition, or exclude those rows."
        )
    return y


def _check_design(x: pd.DataFrame) -> None:
    if x.columns.empty:
        raise ConfigError("The formula has no terms. For a mean alone, write `~ 1`.")
    check_design(x.to_numpy(), list(x))
    if len(x) <= x.shape[1]:
        raise FitError("There are no more rows than terms. Widen the cohort, or drop terms.")


def column_scale(x: pd.DataFrame) -> Matrix:
    """Each column's root mean square, to divide it by before statsmodels sees it.

    Otherwise a column whose units make it tiny beside another is taken for zero, with no error.
    """
    return np.linalg.norm(x.to_numpy(), axis=0) / np.sqrt(len(x))


def in_own_units(fit: Any, scale: Matrix) -> tuple[Matrix, Matrix]:
    """The estimate and covariance for the columns as they were before they were scaled."""
    return fit.params / scale, fit.cov_params() / np.outer(scale, scale)


def _errors(request: Request, x: pd.DataFrame) -> dict[str, Any]:
    """statsmodels' arguments for the covariance that the fit asks for."""
    spec = request.spec
    if spec.matched or spec.cluster:
        # A matched patient's weight counts every use of them, so each row is one cluster.
        groups = cluster_codes(request, x) if spec.cluster else np.arange(len(x))
        return {"cov_type": "cluster", "cov_kwds": {"groups": groups}}
    return {"cov_type": "HC1"} if spec.errors == "robust" else {}


def _smearing(request: Request, y: Matrix, fitted: Matrix) -> float:
    """The log of Duan's (1983) smearing factor, mean((1 − y) / exp(xβ)), or 0 if not asked for.

    A matched sample's mean has the fit's weights. For a Tobit, those in full health count with no
    decrement at all.
    """
    if not request.spec.smearing:
        return 0.0
    weights = request.rows["matched_weight"].to_numpy() if request.spec.matched else None
    return float(np.log(np.average((1 - y) / np.exp(fitted), weights=weights)))


def _describe(request: Request, outcome: Matrix, residual: Matrix) -> None:
    """Note histograms of the outcome and of the residuals, in at most about 40 bins."""
    for series, values in (("outcome", outcome), ("residual", residual)):
        # The edges are round and stop short of the extremes, so that none is a patient's value.
        low, high = np.quantile(values, [0.01, 0.99])
        if low == high:
            continue
        widths = np.outer(10.0 ** np.arange(-4, 7), [1, 2, 5]).ravel()
        width = widths[np.searchsorted(widths, (high - low) / 40)]
        edges = np.arange(np.floor(low / width), np.floor(high / width) + 2) * width
        counts = np.histogram(values.clip(low, high), np.r_[-np.inf, edges[1:-1], np.inf])[0]
        bins = pd.DataFrame({"low": edges[:-1], "high": edges[1:], "patients": counts})
        request.notes.add("histograms", bins, series=series)


def _breusch_pagan(request: Request, residual: Matrix, x: pd.DataFrame) -> None:
    from statsmodels.stats.diagnostic import het_breuschpagan

    if "Intercept" in x and x.shape[1] > 1:
        statistic, p, *_ = het_breuschpagan(residual, x.to_numpy() / column_scale(x))
        request.notes.add("tests", test="Breusch-Pagan", statistic=statistic, p=p)
