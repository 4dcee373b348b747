"""The forms that a block can take, each with all that prediction needs.

`predictor(rows)` does once whatever depends on the rows alone. What it returns maps coefficients
of shape (draws, terms) to predictions of shape (rows, draws).
"""

from collections.abc import Callable
from typing import Annotated, Literal

import numpy as np
import pandas as pd
from pydantic import Field
from scipy.special import expit

from hipcea.errors import ConfigError
from hipcea.parameters.averages import Averages as Averages
from hipcea.parameters.averages import age_at_surgery
from hipcea.parameters.design import Design
from hipcea.parameters.extrapolation import BeyondData
from hipcea.parameters.lookup import Lookup as Lookup
from hipcea.settings.base import Section
from hipcea.settings.blocks import Family, Link
from hipcea.stats.curves import Curve

Matrix = np.ndarray
Predictor = Callable[[Matrix], Matrix]

_LARGEST_HAZARD = 600.0  # past this, a cell's chance of survival would underflow to zero

_INVERSE_LINKS: dict[str, Callable[[Matrix], Matrix]] = {
    "identity": lambda eta: eta,
    "log": np.exp,
    "logit": expit,
    "log_decrement": lambda eta: -np.expm1(eta),  # eta = ln(1 − y)
    "log_hazard": lambda eta: -np.expm1(-np.exp(eta)),  # a yearly hazard to that year's risk
    "log_death_rate": lambda eta: 2 / (2 * np.exp(-eta) + 1),  # q = 2m / (2 + m)
}


class Table(Section):
    """One term for each entry; a single number is a table with no keys."""

    form: Literal["table"] = "table"
    lookup: Lookup = Lookup()

    @property
    def columns(self) -> list[str]:
        """The columns that its predictions depend on."""
        return self.lookup.keys

    def predictor(self, rows: pd.DataFrame) -> Predictor:
        """The term of each row's entry."""
        found = self.lookup.find(rows)
        return lambda theta: theta.T[found]


class RiskTable(Section):
    """A curve through printed cumulative risks. Predicts the risk in each row's `year`."""

    form: Literal["risk_table"] = "risk_table"
    lookup: Lookup
    powers: list[float]

    @property
    def columns(self) -> list[str]:
        """The columns that its predictions depend on."""
        return self.lookup.keys

    def predictor(self, rows: pd.DataFrame) -> Predictor:
        """1 − exp(−ΔH), where ΔH is the gain in cumulative hazard over each row's `year`.

        H is −ln(1 − risk) at the printed years. Between them it is linear in that interval's power
        of time, and the last interval's line carries on.
        """
        years = sorted({float(e[self.lookup.keys.index("year")]) for e in self.lookup.entries})
        entries_by_year = [self.lookup.find(rows.assign(year=year)) for year in years]
        year, shares = rows["year"].to_numpy(), []
        for start, end, power in zip([0.0, *years[:-1]], years, self.powers, strict=True):
            span = np.clip([year - 1, year], start, np.inf if end == years[-1] else end) ** power
            shares.append(((span[1] - span[0]) / (end**power - start**power))[:, None])

        def predict(theta: Matrix) -> Matrix:
            gains = np.diff(
                [-np.log1p(-theta.T[entries]) for entries in entries_by_year], axis=0, prepend=0
            )
            return -np.expm1(-(np.array(shares) * gains).sum(axis=0))

        return predict


class _Covariates(Section):
    design: Design
    averages: Averages | None = None

    @property
    def columns(self) -> list[str]:
        return self.averages.lookup.keys if self.averages else self.design.columns

    def _matrix(self, rows: pd.DataFrame) -> Matrix:
        if self.averages:
            self.design.refuse_unseen(given_columns(self, rows))
            return np.array(self.averages.rows)[self.averages.find(rows, self.design)]
        return self.design.matrix(rows).to_numpy()

    def _cells(self, rows: pd.DataFrame) -> tuple[Matrix, Matrix, Matrix]:
        """As `Averages.cell_arrays` gives them."""
        assert self.averages
        for design in designs(self).values():
            design.refuse_unseen(given_columns(self, rows))
        return self.averages.cell_arrays(self.averages.find(rows, self.design))


class Regression(_Covariates):
    """An outcome that is linear in the covariates, through a link.

    Terms beyond the design's, such as a Tobit's scale, do not enter predictions.
    """

    form: Literal["regression"] = "regression"
    link: Link = "identity"
    log_smearing: float = 0.0

    def predictor(self, rows: pd.DataFrame) -> Predictor:
        """g⁻¹(xβ + `log_smearing`) for the link g, or its weighted mean over a row's cells."""
        inverse = _INVERSE_LINKS[self.link]

        def mean_at(x: Matrix, theta: Matrix) -> Matrix:
            index = x @ theta[:, : x.shape[-1]].T
            return inverse(index + self.log_smearing if self.log_smearing else index)

        if self.averages and self.averages.cells:
            weights, cells, _ = self._cells(rows)
            return lambda theta: np.einsum("rc,rcd->rd", weights, mean_at(cells, theta))
        x = self._matrix(rows)
        return lambda theta: mean_at(x, theta)


class Survival(_Covariates, BeyondData):
    """Predicts the risk in each row's `year` since the operation, given none before."""

    form: Literal["survival"] = "survival"
    family: Family
    knots: list[float] = []
    shape: Design = Design(formula="1")
    time_scale: Literal["operation", "age", "unstated"] = "operation"
    """What the curve's time is: years since the operation, age, or not known."""
    never_falls: bool = False
    """A year in which a drawn spline's cumulative hazard falls has no risk."""

    @property
    def columns(self) -> list[str]:
        """The columns that its predictions depend on."""
        clock = ["year", "age"] if self.time_scale == "age" else ["year"]
        shape = [] if self.averages and self.averages.cells else self.shape.columns
        drifting = self.drift.keys if self.drift else []
        return [*super().columns, *shape, *clock, *drifting]

    @property
    def curve(self) -> Curve:
        """The family with its knots, which gives the cumulative hazard H."""
        return Curve(self.family, tuple(self.knots))

    def predictor(self, rows: pd.DataFrame) -> Predictor:
        """1 − exp(H(t − 1) − H(t)), where t is the end of each row's year."""
        if self.members:
            return self.extrapolated_risks(rows, self._year_ends(rows))
        if self.averages and self.averages.cells:
            return self._averaged_risks(rows)
        x, z = self._matrix(rows), self.shape.matrix(rows).to_numpy()
        end = self._year_ends(rows)
        hazards = self._cumulative_hazards([end - 1, end], x, z)
        return lambda theta: self._risks(*hazards(theta))

    def _averaged_risks(self, rows: pd.DataFrame) -> Predictor:
        """1 − S(t) / S(t − 1), where S is the mean survival over a row's cells.

        That is the mean of the cells' risks, each weighted by its patients who are still at risk.
        """
        weights, x, z = self._cells(rows)
        end = self._year_ends(rows)
        times = [end - 1, end]
        if self.time_scale == "age":
            times.append(age_at_surgery(rows).to_numpy(float))
        hazards = self._cumulative_hazards(
            [np.repeat(time, weights.shape[1]) for time in times],
            x.reshape(weights.size, -1),
            z.reshape(weights.size, -1),
        )

        def predict(theta: Matrix) -> Matrix:
            before, after, *at_surgery = hazards(theta).reshape(len(times), *weights.shape, -1)
            with np.errstate(invalid="ignore"):
                since_surgery = before - at_surgery[0] if at_surgery else before
            at_risk = weights[..., None] * np.exp(-np.fmin(since_surgery, _LARGEST_HAZARD))
            return (at_risk * self._risks(before, after)).sum(axis=1) / at_risk.sum(axis=1)

        return predict

    def _cumulative_hazards(self, times: list[Matrix], x: Matrix, z: Matrix) -> Predictor:
        """Maps terms to H at each of these times for each row: shape (times, rows, draws)."""
        # One year's end is the next one's start, and brands share a baseline, so many points
        # repeat. Each is worked out once.
        stacked = np.vstack([np.column_stack([time, x, z]) for time in times])
        points, point_of_row = np.unique(stacked, axis=0, return_inverse=True)
        time, x, z = np.hsplit(points, [1, 1 + x.shape[1]])
        cumulative = self.curve.cumulative_hazard

        def predict(theta: Matrix) -> Matrix:
            with np.errstate(over="ignore", invalid="ignore"):
                return cumulative(theta, time[:, 0], x, z)[point_of_row.reshape(len(times), -1)]

        return predict

    def _risks(self, before: Matrix, after: Matrix) -> Matrix:
        """From the cumulative hazard at the start and at the end of a year."""
        with np.errstate(over="ignore", invalid="ignore"):
            if self.never_falls:
                after = np.maximum(after, before)
            risks = -np.expm1(before - after)
        risks[after == np.inf] = 1
        return risks

    def _year_ends(self, rows: pd.DataFrame) -> Matrix:
        """The time, on the curve's own scale, at which each row's year ends."""
        if self.time_scale == "unstated":
            raise ConfigError(
                "Its times may be ages or years since the operation. Set its `time_scale` to "
                "`age` or `operation`."
            )
        if self.time_scale == "operation":
            if "year" not in rows:
                raise ConfigError("It is a curve over time, so the rows need a `year`.")
            return rows["year"].to_numpy(float)
        if "attained_age" in rows:
            return rows["attained_age"].to_numpy(float) + 1
        if "age" not in rows:
            raise ConfigError("Its time scale is age, so the rows need an `age`.")
        years = rows["year"].to_numpy(float) if "year" in rows else 1
        return rows["age"].to_numpy(float) + years


class Ratios(BeyondData):
    """Cox hazard ratios. With a `mix`, each level's is against the weighted mean of them all."""

    form: Literal["ratios"] = "ratios"
    design: Design
    levels: Averages | None = None
    mix: list[float] = []

    @property
    def columns(self) -> list[str]:
        """The columns that its predictions depend on."""
        columns = self.levels.lookup.keys if self.levels else self.design.columns
        return [*columns, *self.drift.keys, "year"] if self.drift else columns

    def predictor(self, rows: pd.DataFrame) -> Predictor:
        """exp(xβ). With a `mix` m, level j has exp(xⱼβ) / Σ mₖ·exp(xₖβ)."""
        if self.drift:
            return self.drifting_ratios(rows)
        if not self.levels:
            x = self.design.matrix(rows).to_numpy()
            return lambda theta: np.exp(x @ theta.T)
        levels, found = np.array(self.levels.rows), self.levels.lookup.find(rows)

        def predict(theta: Matrix) -> Matrix:
            ratios = np.exp(levels @ theta.T)
            return ratios[found] / (np.array(self.mix) @ ratios)

        return predict


Equation = Annotated[
    Table | RiskTable | Regression | Survival | Ratios, Field(discriminator="form")
]


def designs(equation: Section) -> dict[str, Design]:
    """An equation's designs, by the name of the field."""
    return {name: value for name, value in equation if isinstance(value, Design)}


def given_columns(equation: Section, rows: pd.DataFrame, with_age: bool = False) -> pd.DataFrame:
    """The rows less what an average takes from its own patients: their sex and age."""
    if getattr(equation, "averages", None) is None:
        return rows
    averaged = ["sex", "male"] if with_age else ["sex", "male", "age"]
    return rows.drop(columns=averaged, errors="ignore")
