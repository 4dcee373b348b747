"""Averaging a fitted equation over each subgroup's patients, given each strategy."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from hipcea.estimate.population import Standard, Weighted
from hipcea.estimate.request import Entry, Estimate
from hipcea.estimate.sample import Sample, warn_if_unidentified
from hipcea.parameters.averages import Averages, Cells
from hipcea.parameters.design import Design
from hipcea.parameters.equations import Matrix, Regression, Survival, designs
from hipcea.parameters.lookup import Lookup
from hipcea.parameters.population import Mix
from hipcea.settings.blocks import Value
from hipcea.settings.model import Subgroup
from hipcea.stats.cells import cut_cells
from hipcea.tables import FEWEST, Notes

_ROWS_AT_ONCE = 200_000
_AGES_COMPARED = (60.0, 90.0)  # where patients' curves are compared, if time is age
_HAZARDS_TOLD_APART = (1e-6, 20.0)  # cumulative hazards beyond these are risks of none and all

Where = tuple[tuple[str, Value], ...]


def standardise(
    entry: Entry, sample: Sample, fits: Mapping[Where, Estimate], notes: Notes
) -> tuple[dict[Where, Averages], list[Mix]]:
    """What each stratum needs to predict Σ wᵢ·f(xᵢ, θ) over a subgroup's patients i, for any θ.

    Here xᵢ is the patient's design row with the strategy's and the profile's covariates set, and
    the weights w sum to one over the patients of all the imputations. For a linear f, the mean of
    the rows is enough. Otherwise the patients are cut into cells of like predictions, each of which
    keeps its weight and mean row. Also returns the case mix of each subgroup.
    """
    standard_cohort = sample.others.get(entry.population.job) if entry.population else None
    strata = {where: _Stratum.of(entry, fit, where, standard_cohort) for where, fit in fits.items()}
    for order, (_, cohort) in enumerate(sample.completed()):
        for stratum in strata.values():
            if order == 0 or stratum.differs_between_imputations(sample):
                stratum.gather(cohort, notes if order == 0 else Notes())
        if not any(stratum.differs_between_imputations(sample) for stratum in strata.values()):
            break
    mixes = {
        (group.sex, group.age): _case_mix(group, *patients[0])
        for stratum in strata.values()
        for group, patients in stratum.patients
    }
    return {where: stratum.averages() for where, stratum in strata.items()}, list(mixes.values())


def averages(
    design: Design, cohort: pd.DataFrame, entry: Entry, where: dict[str, Value]
) -> Averages:
    """The mean design row of each subgroup's patients in one cohort, given each strategy."""
    linear = Estimate(Regression(design=design), [], np.empty(0), np.empty((0, 0)))
    key = tuple(where.items())
    return standardise(entry, Sample(cohort), {key: linear}, Notes())[0][key]


def warn_of_subgroups(entry: Entry, cohort: pd.DataFrame, notes: Notes) -> None:
    """Warn if there are no subgroups to average over, or the cohort cannot tell them apart."""
    if not entry.subgroups and not (entry.fit.matched or entry.fit.fractional):
        notes.warn("no subgroups", "The study has no `model`, so `standardise` has no effect.")
    warn_if_unidentified(cohort, entry.subgroups, notes)


@dataclass
class _Stratum:
    """One fitted equation, and the patients that it is averaged over."""

    equation: Regression | Survival
    estimate: Matrix
    standard: Standard
    keys: list[str]
    """The covariates of the equation that strategies set."""
    settings: list[tuple[Value, ...]]
    """Their distinct values among the stratum's strategies."""
    patients: list[tuple[Subgroup, list[Weighted]]] = field(default_factory=list)
    """For each of the stratum's subgroups, in each imputation."""

    @classmethod
    def of(
        cls, entry: Entry, fit: Estimate, where: Where, standard_cohort: pd.DataFrame | None
    ) -> "_Stratum":
        assert isinstance(fit.equation, Regression | Survival)
        fitted, levels = list(designs(fit.equation).values()), dict(where)
        columns = {column for design in fitted for column in design.columns}
        first_strategy = next(iter(entry.strategies.values()))
        keys = [key for key in first_strategy if key in columns]
        settings = dict.fromkeys(
            tuple(strategy[key] for key in keys)
            for strategy in entry.strategies.values()
            if all(strategy.get(key, value) == value for key, value in where)
        )

        def is_in_stratum(group: Subgroup) -> bool:
            sex, age = levels.get("sex", group.sex), levels.get("age", group.age)
            return sex == group.sex and age == group.age

        # A stratum that no strategy uses is averaged over nobody.
        groups = list(filter(is_in_stratum, entry.subgroups)) if settings else []
        given = entry.profile | dict(zip(keys, next(iter(settings), ()), strict=False))
        standard = Standard(entry, fitted, given, standard_cohort)
        patients: list[tuple[Subgroup, list[Weighted]]] = [(group, []) for group in groups]
        return cls(fit.equation, fit.estimate, standard, keys, list(settings), patients)

    def differs_between_imputations(self, sample: Sample) -> bool:
        """Whether anything that is averaged over was imputed."""
        used = {"sex", "age", *self.standard.averaged}
        is_scored = bool(sample.utilities and used & {"pre_utility", "post_utility"})
        return not self.standard.is_direct and (is_scored or bool(used & {*sample.imputed_columns}))

    def gather(self, cohort: pd.DataFrame, notes: Notes) -> None:
        """Add each subgroup's weighted patients from one completed data set."""
        found = self.standard.patients(cohort, [group for group, _ in self.patients], notes)
        for (_, gathered), weighted in zip(self.patients, found, strict=True):
            gathered.append(weighted)

    def averages(self) -> Averages:
        is_linear = isinstance(self.equation, Regression) and self.equation.link == "identity"
        entries, mean_rows, cells = [], [], []
        for group, gathered in self.patients:
            entries += [[group.sex, group.age, *setting] for setting in self.settings]
            rows, weights, squares = _distinct(gathered, self.standard.averaged)
            if is_linear:
                mean_rows += [(weights @ x).tolist() for x, _ in self._matrices(rows)]
                continue
            # Every strategy has the same cells, so that no two cells differ by one patient.
            scores = np.hstack([self._scores(x, z) for x, z in self._matrices(rows)])
            cell_numbers = cut_cells(scores, weights, squares, FEWEST)
            # This has shape (cells, rows), and ends as each row's share of its cell's weight.
            membership = np.eye(cell_numbers.max() + 1)[:, cell_numbers] * weights
            shares = membership.sum(axis=1)
            membership /= shares[:, None]
            for x, z in self._matrices(rows):
                mean_rows.append((weights @ x).tolist())
                cells.append(
                    Cells(
                        weights=shares.tolist(),
                        rows=(membership @ x).tolist(),
                        shape_rows=(membership @ z).tolist(),
                    )
                )
        columns = {column for design in self.standard.designs for column in design.columns}
        profile = self.standard.entry.profile
        return Averages(
            lookup=Lookup(keys=["sex", "age", *self.keys], entries=entries),
            rows=mean_rows,
            cells=cells,
            averaged=self.standard.averaged,
            fixed={key: profile[key] for key in profile if key in columns - {*self.keys}},
        )

    def _matrices(self, rows: pd.DataFrame) -> Iterator[tuple[Matrix, Matrix]]:
        """For each setting, the rows' design and that of the shape, which may have no columns.

        Few rows share one call for speed, and many do not, for memory.
        """
        at_once = max(_ROWS_AT_ONCE // len(rows), 1)
        for first in range(0, len(self.settings), at_once):
            settings = self.settings[first : first + at_once]
            frames = [
                rows.assign(**self.standard.given | dict(zip(self.keys, setting, strict=True)))
                for setting in settings
            ]
            stacked = pd.concat(frames, ignore_index=True)
            x = self.standard.matrix(self.equation.design, stacked).to_numpy()
            z = np.empty((len(stacked), 0))
            if isinstance(self.equation, Survival):
                z = self.standard.matrix(self.equation.shape, stacked).to_numpy()
            yield from zip(np.split(x, len(settings)), np.split(z, len(settings)), strict=True)

    def _scores(self, x: Matrix, z: Matrix) -> Matrix:
        """Each row's linear predictor, or its log cumulative hazard at an early and a late time."""
        if isinstance(self.equation, Regression):
            return x @ self.estimate[: x.shape[1], None]
        one_curve, estimate = self.equation.deterministic(self.estimate)
        horizon = max(self.standard.entry.horizon, 1)
        times = _AGES_COMPARED if self.equation.time_scale == "age" else (horizon / 4, horizon)
        hazards = [
            one_curve.curve.cumulative_hazard(estimate, np.full(len(x), time), x, z)
            for time in times
        ]
        return np.log(np.clip(np.hstack(hazards), *_HAZARDS_TOLD_APART))


def _distinct(gathered: list[Weighted], columns: list[str]) -> tuple[pd.DataFrame, Matrix, Matrix]:
    """The distinct rows of covariates, with the sums of their patients' weights and of the squares.

    The squares are at their largest, as if a patient had the same row in every imputation.
    """
    rows = pd.concat([patients[columns] for patients, _ in gathered], ignore_index=True)
    weights = np.concatenate([weights for _, weights in gathered])
    row_numbers = np.zeros(len(rows), dtype=np.intp)
    if columns:
        alike = rows.groupby(columns, dropna=False, sort=False, observed=True)
        row_numbers = alike.ngroup().to_numpy()
    sums = np.bincount(row_numbers, weights) / len(gathered)
    squares = np.bincount(row_numbers, weights**2) / len(gathered)
    first_rows = np.unique(row_numbers, return_index=True)[1]
    has_weight = squares > 0  # reweighting can leave a patient with no weight at all
    return rows.iloc[first_rows[has_weight]], sums[has_weight], squares[has_weight]


def _case_mix(group: Subgroup, patients: pd.DataFrame, weights: Matrix) -> Mix:
    male = mean_age = None
    if "sex" in patients:
        male = round(float(weights @ patients["sex"].isin(["male"]).to_numpy()), 2)
    if "age" in patients:
        mean_age = round(float(weights @ patients["age"].to_numpy(float)), 1)
    return Mix(sex=group.sex, age=group.age, male=male, mean_age=mean_age)
