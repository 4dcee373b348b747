"""The families that a survival block could use, fitted and compared."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hipcea.errors import FitError
from hipcea.parameters.equations import Matrix
from hipcea.settings.blocks import FitSpec
from hipcea.stats.curves import SHAPE_TERMS, Curve
from hipcea.stats.likelihood import Fit
from hipcea.stats.survival import fit_survival
from hipcea.tables import FEWEST, Notes

_AVERAGED = 400  # hips at risk, evenly spaced, that a year's fitted hazard is averaged over


@dataclass(frozen=True)
class Exposure:
    time: Matrix
    event: Matrix
    entry: float
    x: pd.DataFrame
    z: pd.DataFrame

    @property
    def entries(self) -> Matrix | None:
        return np.full(len(self.time), self.entry) if self.entry else None


@dataclass(frozen=True)
class Candidate:
    name: str
    fitted: tuple[Curve, Fit] | None = None
    failure: str | None = None

    def criteria(self, exposure: Exposure) -> dict[str, float]:
        """BIC counts events, not rows (Volinsky and Raftery 2000)."""
        if not self.fitted:
            return {}
        size, loglik = len(self.fitted[1].terms), self.fitted[1].loglik
        return {
            "parameters": size,
            "loglik": loglik,
            "aic": 2 * size - 2 * loglik,
            "bic": np.log(exposure.event.sum()) * size - 2 * loglik,
        }

    def cumulative_hazard(self, exposure: Exposure, rows: np.ndarray, time: Matrix) -> Matrix:
        assert self.fitted
        curve, fit = self.fitted
        z = exposure.z.to_numpy()[rows] if SHAPE_TERMS[curve.family] else None
        return curve.cumulative_hazard(fit.estimate, time, exposure.x.to_numpy()[rows], z)[:, 0]


def fit_candidates(family: str, spec: FitSpec, exposure: Exposure) -> list[Candidate]:
    """A family, once for each number of knots if it is a spline. A failure is kept as such."""
    options: dict[str, int | list[float]] = {family: spec.breaks if family == "piecewise" else 0}
    if family.startswith("spline"):
        options = {f"{family}_{knots}": knots for knots in spec.knots}
    z = exposure.z if SHAPE_TERMS[family] or family == spec.family else None
    candidates = []
    for name, knots in options.items():
        try:
            data = exposure.time, exposure.event, exposure.x, z, exposure.entries
            # Knots are published with the block, and exact ones would be patients' own times.
            fitted = fit_survival(family, *data, knots, knot_decimals=1)
            candidates.append(Candidate(name, fitted))
        except FitError as error:
            candidates.append(Candidate(name, failure=str(error)))
    return candidates


def describe_candidates(
    chosen: Candidate, candidates: list[Candidate], exposure: Exposure, horizon: int, notes: Notes
) -> None:
    time, entry = exposure.time, exposure.entry
    years = np.arange(int(entry) + 1, max(horizon, int(np.ceil(time.max()))) + 1)
    starts = np.maximum(years - 1, entry)
    observed = [
        (year, events / (np.minimum(time[at], year) - start).sum(), events, at.sum())
        for year, start in zip(years, starts, strict=True)
        if (at := time > start).any()
        for events in [exposure.event[at & (time <= year)].sum()]
    ]
    table = pd.DataFrame(observed, columns=["year", "hazard", "events", "at_risk"])
    table["hazard"] = table["hazard"].where(table["at_risk"] >= FEWEST)
    notes.add("hazards", table, candidate="observed")

    # Once few are left, the extrapolation keeps the last tenth's covariates.
    at_risk = [np.flatnonzero(time >= min(start, np.quantile(time, 0.9))) for start in starts]
    rows = np.concatenate([at[np.linspace(0, len(at) - 1, _AVERAGED, dtype=int)] for at in at_risk])
    for candidate in candidates:
        own = notes.about(candidate=candidate.name)
        criteria = candidate.criteria(exposure)
        own.add("candidates", chosen=candidate is chosen, failure=candidate.failure, **criteria)
        if candidate.fitted:
            first, last = (
                candidate.cumulative_hazard(exposure, rows, np.repeat(moments, _AVERAGED))
                for moments in (starts, years)
            )
            with np.errstate(invalid="ignore"):  # a rejected family may run to infinity
                hazard = (last - first).reshape(len(years), -1).mean(axis=1) / (years - starts)
            own.add("hazards", pd.DataFrame({"year": years, "hazard": hazard}))
            own.add("cox_snell", _cox_snell(candidate, exposure))


def _cox_snell(candidate: Candidate, exposure: Exposure) -> pd.DataFrame:
    """The hazard met since entry is a censored unit exponential, if the model is right."""
    everyone = np.arange(len(exposure.time))
    residual = candidate.cumulative_hazard(exposure, everyone, exposure.time)
    if exposure.entries is not None:
        residual -= candidate.cumulative_hazard(exposure, everyone, exposure.entries)
    order = np.argsort(residual, kind="stable")
    nelson_aalen = np.r_[0, np.cumsum(exposure.event[order] / (len(order) - everyone))]
    grid = np.linspace(0, float(f"{np.quantile(residual, 0.99):.1g}"), 21)
    reached = np.searchsorted(residual[order], grid, side="right")
    return pd.DataFrame({"residual": grid, "cumulative_hazard": nelson_aalen[reached]})
