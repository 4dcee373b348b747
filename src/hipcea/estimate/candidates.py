"""The families that a survival block could use, fitted and compared."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hipcea.cohorts.follow_up import LONGEST_LIFE
from hipcea.errors import FitError
from hipcea.estimate.curve_data import CurveData, Exposure, Knots, OwnData
from hipcea.parameters.equations import Matrix
from hipcea.parameters.extrapolation import OUTSIDE_RATIO
from hipcea.settings.blocks import FitSpec
from hipcea.stats.curves import SHAPE_TERMS, Curve
from hipcea.stats.fractional import CANDIDATES
from hipcea.stats.likelihood import Fit
from hipcea.tables import FEWEST, Notes

_AVERAGED = 400  # hips at risk, evenly spaced, that a year's fitted hazard is averaged over


@dataclass(frozen=True)
class Candidate:
    """One curve that was tried: its fit, or else why it could not be fitted."""

    name: str
    fitted: tuple[Curve, Fit] | None = None
    failure: str | None = None
    weight: float | None = None
    """Its share of the draws, if it is among the curves that a block averages over."""

    @property
    def curve(self) -> Curve:
        """Its family and knots. Asking a failed candidate raises its failure."""
        return self._result()[0]

    @property
    def fit(self) -> Fit:
        """Its estimates. Asking a failed candidate raises its failure."""
        return self._result()[1]

    @property
    def coefficients(self) -> Matrix:
        """The estimates that the curve predicts with."""
        return self.fit.estimate[:-1] if self.fit.terms[-1] == OUTSIDE_RATIO else self.fit.estimate

    @property
    def is_drawn(self) -> bool:
        """Whether the report plots it. An average may try dozens, so it plots only those kept."""
        return self.fitted is not None and self.weight != 0

    def criteria(self, exposure: CurveData) -> dict[str, float]:
        """As `criteria_for`, with these data's events."""
        return self.criteria_for(exposure.events)

    def criteria_for(self, events: float) -> dict[str, float]:
        """AIC = 2k − 2·ln L and BIC = k·ln(events) − 2·ln L, for k terms; nothing if it failed.

        BIC counts events, not rows (Volinsky and Raftery 2000).
        """
        if not self.fitted:
            return {}
        size, loglik = len(self.fitted[1].terms), self.fitted[1].loglik
        return {
            "parameters": size,
            "loglik": loglik,
            "aic": 2 * size - 2 * loglik,
            "bic": np.log(events) * size - 2 * loglik,
        }

    def cumulative_hazard(self, exposure: OwnData, rows: np.ndarray, time: Matrix) -> Matrix:
        """H at `time[i]`, for the covariates of the data's row `rows[i]`."""
        return self.at_covariates(time, exposure.x.to_numpy()[rows], exposure.z.to_numpy()[rows])

    def at_covariates(self, time: Matrix, x: Matrix, z: Matrix) -> Matrix:
        """H at `time[i]`, for the covariates `x[i]` and the covariates on shape `z[i]`."""
        return self.curve.cumulative_hazard(self.coefficients, time, x, z)[:, 0]

    def _result(self) -> tuple[Curve, Fit]:
        if self.fitted is None:
            raise FitError(f"{self.name}: {self.failure}")
        return self.fitted


def fit_candidates(
    family: str, spec: FitSpec, exposure: CurveData, breaks: list[float] | None = None
) -> list[Candidate]:
    """A family, once for each number of knots if it is a spline, and once for each set of powers
    if it is a fractional polynomial that is averaged over. A failure is kept as such.

    `breaks` take the place of the spec's.
    """
    breaks = spec.breaks if breaks is None else breaks
    options: dict[str, Knots] = {family: breaks if family == "piecewise" else 0}
    if family.startswith("spline"):
        options = {f"{family}_{count}": count for count in spec.knots}
    elif family == "fractional" and spec.average and family in spec.families:
        # A polynomial of degree d has a finite maximum if events fall in more than d years.
        options = {"fractional_constant": ()}
        for degree in range(1, min(exposure.years_with_events - 1, 2) + 1):
            for powers in CANDIDATES[degree]:
                options["_".join([family, *(f"{power:g}" for power in powers)])] = powers
    # Covariates on shape are refused only by the one family that the fit itself names.
    with_shape = bool(SHAPE_TERMS[family]) or family == spec.family
    candidates = []
    for name, knots in options.items():
        try:
            candidates.append(Candidate(name, exposure.fit(family, knots, with_shape)))
        except FitError as error:
            candidates.append(Candidate(name, failure=str(error)))
    return candidates


def best_candidate(candidates: list[Candidate], criterion: str, events: float) -> Candidate:
    """The one with the lowest criterion. If none could be fitted, the first failure is raised."""
    usable = [candidate for candidate in candidates if candidate.fitted]
    if not usable:
        raise FitError(candidates[0].failure)
    return min(usable, key=lambda candidate: candidate.criteria_for(events)[criterion])


def note_candidates(
    chosen: Candidate, candidates: list[Candidate], events: float, notes: Notes
) -> None:
    """Add each candidate's criteria, weight or failure to the table `candidates`."""
    for candidate in candidates:
        notes.add(
            "candidates",
            candidate=candidate.name,
            chosen=candidate is chosen,
            failure=candidate.failure,
            weight=candidate.weight,
            **candidate.criteria_for(events),
        )


def warn_of_merged_intervals(breaks: list[float], curve: Curve, notes: Notes) -> None:
    """Warn of the breaks that a piecewise curve lost for want of events."""
    if curve.family == "piecewise" and (lost := sorted(set(breaks) - set(curve.knots))):
        years = ", ".join(f"{year:g}" for year in lost)
        notes.warn("intervals merged", f"No events beside the break at year {years}.")


def describe_candidates(
    chosen: Candidate,
    candidates: list[Candidate],
    exposure: Exposure,
    horizon: int,
    notes: Notes,
    events: float | None = None,
) -> None:
    """Each candidate's criteria, its residuals, and its yearly hazards as far as `horizon`.

    `events` are those that BIC counts, if outside evidence adds to the patients' own.
    """
    note_candidates(chosen, candidates, events or exposure.events, notes)
    fitted = [candidate for candidate in candidates if candidate.is_drawn]
    for candidate in fitted:
        notes.add("cox_snell", _cox_snell(candidate, exposure), candidate=candidate.name)
    time = exposure.time
    if time.max() > LONGEST_LIFE:  # these are not years, and a warning has said so
        return
    # The earliest of a column of entries is some patient's value, so it is rounded down.
    earliest = np.floor(np.min(exposure.entry)) if np.ndim(exposure.entry) else exposure.entry
    years = np.arange(int(earliest) + 1, max(horizon, int(np.ceil(time.max()))) + 1)
    starts = np.maximum(years - 1, earliest)
    notes.add("hazards", _observed_hazards(exposure, starts, years), candidate="observed")

    rows = _samples_at_risk(exposure, starts)
    for candidate in fitted:
        first, last = (
            candidate.cumulative_hazard(exposure, rows, np.repeat(moments, _AVERAGED))
            for moments in (starts, years)
        )
        with np.errstate(invalid="ignore"):  # a rejected family may run to infinity
            hazard = (last - first).reshape(len(years), -1).mean(axis=1) / (years - starts)
        table = pd.DataFrame({"year": years, "hazard": hazard})
        notes.add("hazards", table, candidate=candidate.name)


def _observed_hazards(exposure: Exposure, starts: Matrix, years: Matrix) -> pd.DataFrame:
    """Events over time at risk, in each year in which anyone was followed."""
    observed = []
    for start, year in zip(starts, years, strict=True):
        time_at_risk = np.minimum(exposure.time, year) - np.maximum(exposure.entry, start)
        followed = time_at_risk > 0
        if followed.any():
            events = exposure.event[followed & (exposure.time <= year)].sum()
            observed.append((year, events / time_at_risk[followed].sum(), events, followed.sum()))
    table = pd.DataFrame(observed, columns=["year", "hazard", "events", "at_risk"])
    return table.assign(hazard=table["hazard"].where(table["at_risk"] >= FEWEST))


def _samples_at_risk(exposure: Exposure, starts: Matrix) -> np.ndarray:
    """Rows at risk in the year from each start. Where few are, the first or last tenth stand in."""
    late_exit, early_entry = np.quantile(exposure.time, 0.9), np.quantile(exposure.entry, 0.1)
    samples = []
    for start in starts:
        at_risk = exposure.time >= min(start, late_exit)
        entered = at_risk & (exposure.entry <= max(start + 1, early_entry))
        rows = np.flatnonzero(entered if entered.sum() >= FEWEST else at_risk)
        samples.append(rows[np.linspace(0, len(rows) - 1, _AVERAGED, dtype=int)])
    return np.concatenate(samples)


def _cox_snell(candidate: Candidate, exposure: Exposure) -> pd.DataFrame:
    """The hazard met since entry is a censored unit exponential, if the model is right."""
    rows = np.arange(len(exposure.time))
    residual = candidate.cumulative_hazard(exposure, rows, exposure.time)
    if exposure.entries is not None:
        residual -= candidate.cumulative_hazard(exposure, rows, exposure.entries)
    order = np.argsort(residual, kind="stable")
    at_risk = len(order) - rows
    nelson_aalen = np.r_[0, np.cumsum(exposure.event[order] / at_risk)]
    grid = np.linspace(0, float(f"{np.quantile(residual, 0.99):.1g}"), 21)
    reached = np.searchsorted(residual[order], grid, side="right")
    return pd.DataFrame({"residual": grid, "cumulative_hazard": nelson_aalen[reached]})
