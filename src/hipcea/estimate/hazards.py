"""Times to an event: parametric curves, Cox models, and the capture factor."""

from dataclasses import replace

import numpy as np
import pandas as pd

from hipcea.errors import ConfigError, FitError
from hipcea.estimate.candidates import Exposure, describe_candidates, fit_candidates
from hipcea.estimate.request import Estimate, Request
from hipcea.parameters.design import Design
from hipcea.parameters.equations import Averages, Lookup, Matrix, Ratios, Survival, Table
from hipcea.stats.likelihood import Fit
from hipcea.stats.nonparametric import fit_cox
from hipcea.stats.risk_ratio import paired_risk_ratio

_REJECTED = 0.01  # stricter than 5%, since every term of every block is tested


def survival(request: Request) -> Estimate:
    spec, (time, event) = request.spec, _times(request, request.spec.outcome)
    design, x = request.design(event)
    shape = Design.learn(spec.shape, request.entry.define, request.rows)
    exposure = Exposure(time, event, spec.entry, x, shape.matrix(request.rows))
    own = fit_candidates(spec.family, spec, exposure)
    usable = [candidate for candidate in own if candidate.fitted]
    if not usable:
        raise FitError(own[0].failure)
    chosen = min(usable, key=lambda candidate: candidate.criteria(exposure)[spec.criterion])
    assert chosen.fitted
    curve, fit = chosen.fitted
    if spec.family == "piecewise" and (lost := sorted(set(spec.breaks) - set(curve.knots))):
        years = ", ".join(f"{year:g}" for year in lost)
        request.notes.warn("intervals merged", f"No events beside the break at year {years}.")
    if request.diagnose:
        others = [
            candidate
            for family in spec.candidates
            if family != spec.family
            for candidate in fit_candidates(family, spec, exposure)
        ]
        describe_candidates(chosen, own + others, exposure, request.entry.horizon, request.notes)
        if x.shape[1] > 1:
            try:
                _proportional(request, exposure)
            except FitError as error:
                request.notes.warn("test failed", f"Proportional hazards: {error}")
    equation = Survival(design=design, family=spec.family, knots=list(curve.knots), shape=shape)
    return Estimate(equation, fit.terms, fit.estimate, fit.covariance, events=int(event.sum()))


def cox(request: Request) -> Estimate:
    spec, (time, event) = request.spec, _times(request, request.spec.outcome)
    design, x = request.design(event)
    fit = _proportional(request, Exposure(time, event, spec.entry, x, x[["Intercept"]]))
    design = design.model_copy(update={"dropped": [*design.dropped, "Intercept"]})
    equation = Ratios(design=design)
    if spec.relative:
        if spec.relative not in design.levels:
            raise ConfigError(f"`relative` must be a factor in the formula: {list(design.levels)}.")
        # The baseline describes the cohort's own mix, in which each level weighs its time at risk.
        years = pd.Series(time - spec.entry).groupby(request.rows[spec.relative].to_numpy()).sum()
        anyone = request.rows.iloc[[0] * len(years)].assign(**{spec.relative: years.index})
        rows = design.matrix(anyone).to_numpy()
        own = [term.startswith(f"{spec.relative}[") for term in fit.terms]
        if (np.ptp(rows, axis=0)[np.logical_not(own)]).any():
            raise ConfigError(f"`{spec.relative}` is `relative`, so it can have no interactions.")
        lookup = Lookup(keys=[spec.relative], entries=[[level] for level in years.index])
        levels = Averages(lookup=lookup, rows=(rows * own).tolist())
        equation = Ratios(design=design, levels=levels, mix=list(years / years.sum()))
    return Estimate(equation, fit.terms, fit.estimate, fit.covariance, events=int(event.sum()))


def capture(request: Request) -> Estimate:
    """Failure as all sources see it, over failure as one sees it, for the same hips."""
    both, alone = _times(request, request.spec.outcome), _times(request, request.spec.covariates)
    ratio, se = paired_risk_ratio(*both, *alone)
    estimate = Estimate(Table(), ["value"], np.array([ratio]), np.array([[se**2]]))
    return replace(estimate, events=int(both[1].sum()), distribution="lognormal")


def _times(request: Request, outcome: str) -> tuple[Matrix, Matrix]:
    spec = request.spec
    time, event = request.column(f"{outcome}_years"), request.column(outcome) == 1
    if spec.cause:
        cause = request.column(spec.cause)
        if np.isnan(cause[event]).any():
            raise FitError(f"Some events have no `{spec.cause}`. Exclude them, or fill it in.")
        event &= cause == 1
    end = spec.exit or np.inf
    return np.minimum(time, end), event & (time <= end)


def _proportional(request: Request, exposure: Exposure) -> Fit:
    x = exposure.x.drop(columns="Intercept")
    fit, p_values = fit_cox(exposure.time, exposure.event, x, exposure.entries)
    for term, p in p_values.items():
        request.notes.add("tests", test="proportional hazards", term=term, p=p)
        if p < _REJECTED and term not in exposure.z:  # a term on the shape need not be proportional
            request.notes.warn("proportional hazards rejected", f"For `{term}`, p = {p:.1g}.")
    return fit
