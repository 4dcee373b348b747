"""Matching a cohort: within each subgroup, every patient gets a match from each other treatment."""

from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd

from hipcea.errors import DataError
from hipcea.estimate.sample import Sample, members
from hipcea.parameters.design import Design
from hipcea.settings.study import MatchingSpec, Subgroup
from hipcea.stats.balance import balance
from hipcea.stats.matching import genetic_match
from hipcea.tables import Notes

_POOR_BALANCE = 0.1  # standardised difference (Austin 2009)


def match_patients(
    sample: Sample,
    spec: MatchingSpec,
    subgroups: list[Subgroup],
    define: Mapping[str, str],
    generator: Callable[..., np.random.Generator],
    notes: Notes,
) -> pd.DataFrame:
    """Each patient's weight: one for themselves, and their share of every match that they are."""
    matched = []
    for number, cohort in sample.completed():
        design = Design.learn(spec.covariates, define, cohort)
        covariates = design.matrix(cohort).drop(columns="Intercept", errors="ignore")
        for group in subgroups:
            patients = members(cohort, group)
            x, weight = covariates.loc[patients.index].to_numpy(), np.ones(len(patients))
            keys = {"imputation": number, "sex": group.sex, "age": group.age}
            for treatment in sorted(cohort[spec.treatment].dropna().unique()):
                is_donor = (patients[spec.treatment] == treatment).to_numpy()
                if min(is_donor.sum(), (~is_donor).sum()) < 2:
                    raise DataError(
                        f"The subgroup {group.sex}, {group.age} has too few patients with or "
                        f"without {treatment} to match. Widen its `ages`, or leave it out."
                    )
                targets, donors = x[~is_donor], x[is_donor]
                rng = generator(*keys.values(), treatment)
                found = genetic_match(targets, donors, spec.population, spec.generations, rng)
                weight[is_donor] += np.bincount(found.donor, found.weight, len(donors))
                for stage, matching in (("before", None), ("after", found)):
                    table = balance(targets, donors, matching).assign(covariate=list(covariates))
                    notes.add("balance", table, **keys, treatment=treatment, stage=stage)
            matched.append(pd.DataFrame(keys | {"row": patients.index, "weight": weight}))
    return pd.concat(matched, ignore_index=True)


def describe_balance(table: pd.DataFrame, notes: Notes) -> None:
    after = table[table["stage"] == "after"]
    gaps = after.groupby(["sex", "age", "treatment", "covariate"])["standardised_difference"].mean()
    for (sex, age), own in gaps[gaps.abs() > _POOR_BALANCE].abs().groupby(["sex", "age"]):
        *_, treatment, covariate = own.idxmax()
        notes.about(stratum=f"{sex}, {age}").warn(
            "poor balance",
            f"After matching to {treatment}, `{covariate}` is {own.max():.2f} standard deviations "
            "apart. The regression adjusts for what is left.",
        )
