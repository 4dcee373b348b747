"""The weighted patients who stand for each subgroup: the block's own, or a standard cohort's."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from hipcea.errors import ConfigError, FitError
from hipcea.estimate.request import Entry
from hipcea.estimate.sample import ages_of, members, sql_columns, unidentified
from hipcea.parameters.design import Design
from hipcea.parameters.kinds import listed
from hipcea.parameters.rounding import Rounder
from hipcea.settings import expressions
from hipcea.settings.base import Value
from hipcea.settings.model import Subgroup
from hipcea.stats.reweighting import balancing_weights
from hipcea.tables import FEWEST, Notes

_NEARLY_ALL = 0.95  # a standard cohort lacks a covariate unless this share have a value
_BALANCED = 0.1  # standardised difference (Austin 2009)
_LEAST_EFFECTIVE_SHARE = 0.1  # of a subgroup's patients, after reweighting

Weighted = tuple[pd.DataFrame, np.ndarray]
"""Patients, and weights that sum to one."""


@dataclass(frozen=True)
class Standard:
    """Whom one stratum of a block is averaged over."""

    entry: Entry
    designs: list[Design]
    given: dict[str, Value]
    """The covariates that the profile and one of the strategies set."""
    cohort: pd.DataFrame | None
    """The standard cohort, if it is not the block's own."""
    _standard_members: dict[tuple[str, int], pd.DataFrame] = field(default_factory=dict)
    """By subgroup. Like their features, they are the same in every imputation."""
    _standard_features: dict[tuple[str, int], pd.DataFrame] = field(default_factory=dict)

    @cached_property
    def averaged(self) -> list[str]:
        """The covariates that are taken from the patients."""
        columns = dict.fromkeys(column for design in self.designs for column in design.columns)
        return [column for column in columns if column not in self.given]

    @cached_property
    def lacking(self) -> list[str]:
        """Those of them that the standard cohort cannot supply."""
        if self.cohort is None:
            return self.averaged
        has_value = self.cohort.filter(self.averaged).notna().mean()
        return [column for column in self.averaged if has_value.get(column, 0) < _NEARLY_ALL]

    @property
    def is_direct(self) -> bool:
        """Whether the standard cohort's own patients can be averaged over."""
        return self.cohort is not None and not self.lacking

    def patients(
        self, own_cohort: pd.DataFrame, groups: list[Subgroup], notes: Notes
    ) -> list[Weighted]:
        """Each subgroup's patients in one completed data set, with weights that sum to one.

        They come from the whole cohort, not the rows fitted, so every strategy has the same ones.
        """
        if self.cohort is None:
            return [_equally_weighted(self._members(own_cohort, group)) for group in groups]
        standards = [self._in_standard(self.cohort, group) for group in groups]
        if self.is_direct:
            return [_equally_weighted(standard) for standard in standards]
        own = [self._members(own_cohort, group) for group in groups]
        weighted = []
        for group, patients, features in zip(groups, own, self._shared_features(own), strict=True):
            weighted.append((patients, self._reweighted(patients, features, group, notes)))
        return weighted

    def _in_standard(self, cohort: pd.DataFrame, group: Subgroup) -> pd.DataFrame:
        key = group.sex, group.age
        if key not in self._standard_members:
            try:
                self._standard_members[key] = self._members(cohort, group, self.lacking)
            except FitError as error:
                name = cohort_name(self.entry)
                raise FitError(f"In the standard cohort {name}: {error}") from None
        return self._standard_members[key]

    def _members(
        self, cohort: pd.DataFrame, group: Subgroup, without: list[str] | None = None
    ) -> pd.DataFrame:
        """Those of the subgroup who have every covariate that is needed, bar those `without`."""
        used = [column for column in self.averaged if column not in (without or [])]
        candidates = cohort[cohort.columns.intersection(["sex", "age", *used])]
        needed = [column for column in self._never_missing if column in used]
        patients = members(candidates, group, self.entry.fit.within).dropna(subset=needed)
        if len(patients) < FEWEST:
            exclusions = {} if cohort is self.cohort else self.entry.cohort_exclusions
            raise FitError(
                f"Too few patients stand for the subgroup {group.sex}, {group.age}. "
                + _why_too_few(candidates, group, self.entry.fit.within, exclusions)
            )
        return patients

    @cached_property
    def _never_missing(self) -> set[str]:
        return {
            column
            for design in self.designs
            for column in expressions.columns(design.formula, design.define, complete=True)
        }

    def _reweighted(
        self, patients: pd.DataFrame, features: pd.DataFrame, group: Subgroup, notes: Notes
    ) -> np.ndarray:
        """Weights that give the block's own patients the standard's mix of what both have.

        This takes the other covariates to be alike in both cohorts among patients who are alike
        in those.
        """
        key = group.sex, group.age
        if key not in self._standard_features:
            # Any value will do for what the standard lacks, since its terms are left out.
            filled = self._standard_members[key].assign(**patients[self.lacking].iloc[0].to_dict())
            [self._standard_features[key]] = self._shared_features([filled])
        of_standard = self._standard_features[key]
        names = features.columns[features.columns.isin(of_standard.columns)]
        x, standard_x = features[names].to_numpy(float), of_standard[names].to_numpy(float)
        target = standard_x.mean(axis=0)
        weights = balancing_weights(x, target, max(FEWEST, _LEAST_EFFECTIVE_SHARE * len(x)))
        spread = np.maximum(x.std(axis=0), standard_x.std(axis=0)).clip(1e-9)
        gaps = np.abs(weights @ x - target) / spread
        if (gaps > _BALANCED).any():
            notes.warn(
                "standard not reached",
                f"For the subgroup {group.sex}, {group.age}, the block's patients cannot be "
                f"weighted to match {cohort_name(self.entry)} in "
                f"{listed(f'`{name}`' for name in names[gaps > _BALANCED])}, since too "
                "few are like its patients. Narrow the subgroup, or choose another "
                "`model.population`.",
            )
        return weights

    def _shared_features(self, groups: list[pd.DataFrame]) -> list[pd.DataFrame]:
        """For each group of rows: sex, age, and every term of the designs that needs nothing that
        the standard lacks."""
        if not groups:
            return []
        # A matrix for all the groups takes little longer than one for each of them.
        everyone = pd.concat(groups, ignore_index=True).assign(**self.given)
        shared_terms: dict[str, np.ndarray] = {}
        for design, terms in zip(self.designs, self._shared_terms, strict=True):
            matrix = self.matrix(design, everyone)
            shared_terms |= {term: matrix[term].to_numpy() for term in terms}
        tables, first = [], 0
        for rows in groups:
            features = {}
            if "sex" in rows and rows["sex"].notna().all():
                features["male"] = (rows["sex"] == "male").to_numpy(float)
            if "age" in rows and rows["age"].notna().all():
                features["age"] = rows["age"].to_numpy(float)
            features |= {term: x[first : first + len(rows)] for term, x in shared_terms.items()}
            tables.append(pd.DataFrame(features, index=rows.index))
            first += len(rows)
        return tables

    @cached_property
    def _shared_terms(self) -> list[list[str]]:
        """For each design, the terms that need nothing that the standard lacks."""

        def is_shared(design: Design, term: str) -> bool:
            variables = " + ".join(map(expressions.quoted, design.variables(term))) or "1"
            return not set(expressions.columns(variables, design.define)) & set(self.lacking)

        return [
            [term for term in each.terms if term not in each.dropped and is_shared(each, term)]
            for each in self.designs
        ]

    def matrix(self, design: Design, rows: pd.DataFrame) -> pd.DataFrame:
        """The design's matrix for rows that may be the standard cohort's."""
        try:
            return design.matrix(rows)
        except ConfigError as error:
            if self.cohort is None:
                raise
            raise ConfigError(
                f"It cannot predict for all of the standard cohort {cohort_name(self.entry)}. "
                f"{error} Or exclude those patients from that cohort."
            ) from None


def _equally_weighted(patients: pd.DataFrame) -> Weighted:
    return patients, np.full(len(patients), 1 / len(patients))


def cohort_name(entry: Entry) -> str:
    """The name of the cohort that the block is averaged over."""
    return entry.population.cohort if entry.population else entry.fit.cohort


def count_subgroups(entry: Entry, cohort: pd.DataFrame, notes: Notes) -> list[tuple[str, int, int]]:
    """Each subgroup's sex, age and patients in the standard cohort; none if it cannot tell."""
    if absent := unidentified(cohort, entry.subgroups):
        notes.warn(
            "subgroups not counted",
            f"The standard cohort {cohort_name(entry)} has no `{'` or `'.join(absent)}`, so it "
            "gives the subgroups no weights. For population results, give each a `weight`.",
        )
        return []
    return [(group.sex, group.age, len(members(cohort, group))) for group in entry.subgroups]


def _why_too_few(
    cohort: pd.DataFrame, group: Subgroup, within: float | None, exclusions: dict[str, str]
) -> str:
    """The cause, and its remedy."""
    if len(members(cohort, group, within)) >= FEWEST:
        return "The others lack a covariate of the formula. Impute it, or leave the subgroup out."
    column, cause = "", ""
    if "sex" in cohort and group.sex != "all" and (cohort["sex"] == group.sex).sum() < FEWEST:
        column, cause = "sex", f"The cohort has next to no {group.sex} patients"
    elif "age" in cohort and cohort["age"].count() >= FEWEST:
        youngest, oldest = Rounder(cohort["age"]).inner()
        first, last = ages_of(group, within)
        if last < youngest or first > oldest:
            column = "age"
            cause = f"The cohort's patients are aged about {youngest:g} to {oldest:g}"
    if not column:
        return "Widen `within` or its `ages`, or leave it out."
    culprits = [
        f"“{label}” ({condition})"
        for label, condition in exclusions.items()
        if sql_columns([condition], [column, "male"] if column == "sex" else [column])
    ]
    if not culprits:
        return f"{cause}. Leave the subgroup out."
    return f"{cause}, after its exclusion {' and '.join(culprits)}. Change that, or the subgroup."
