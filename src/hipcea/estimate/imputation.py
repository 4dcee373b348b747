"""Imputing a cohort, and describing how that went."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from hipcea.errors import DataError
from hipcea.estimate.sample import Sample
from hipcea.parameters.design import Design, derive
from hipcea.settings import expressions
from hipcea.settings.study import ImputationSpec
from hipcea.stats.imputation import impute, mixing
from hipcea.tables import Notes

# Chains this short are noisy: five of ten sweeps with no drift reach an R-hat of 1.75.
_POORLY_MIXED, _ENOUGH_CHAINS = 2.0, 5


def impute_cohort(
    cohort: pd.DataFrame,
    spec: ImputationSpec,
    define: Mapping[str, str],
    generators: Mapping[int, np.random.Generator],
    notes: Notes,
) -> pd.DataFrame:
    """The incomplete columns, filled in once for each numbered generator."""
    incomplete = derive(cohort, " + ".join(spec.methods), {}).astype(float)
    for column in spec.quintiles:
        incomplete[column] = np.ceil(5 * incomplete[column].rank(pct=True))
    needed = expressions.columns(spec.predictors, define, complete=True)
    gaps = derive(cohort, " + ".join(needed), {}).isna().any()
    if gaps.any():
        raise DataError(
            f"`{gaps.idxmax()}` is among the imputation's `predictors` but has missing values. "
            "Move it to `methods`, or exclude the rows that lack it."
        )
    predictors = Design.learn(spec.predictors, define, cohort).matrix(cohort)
    data = incomplete.join(predictors.drop(columns="Intercept", errors="ignore"))
    frames = []
    results = impute(data, dict(spec.methods), spec.sweeps, generators.values(), cohort["id"])
    for number, result in zip(generators, results, strict=True):
        frames.append(result.data[list(spec.methods)].astype("float32").assign(imputation=number))
        notes.add("chains", result.means, imputation=number)
        if result.dropped and number == 1:
            notes.warn("predictors dropped", f"Collinear: {', '.join(result.dropped)}.")
    return pd.concat(frames, ignore_index=True)


def describe_imputation(sample: Sample, chains: pd.DataFrame, notes: Notes) -> None:
    if sample.imputed.empty:
        return
    r_hat = mixing(chains)
    count = sample.imputed["imputation"].nunique()
    for variable in sample.imputed.columns.drop("imputation"):
        missing = sample.cohort[variable].isna().to_numpy()
        filled = sample.imputed[variable].to_numpy(float).reshape(count, -1)
        notes.add(
            "missing",
            variable=variable,
            patients=len(missing),
            missing=missing.sum(),
            observed_mean=filled[0, ~missing].mean(),
            imputed_mean=filled[:, missing].mean() if missing.any() else np.nan,
            r_hat=r_hat.get(variable, np.nan),
        )
    if count >= _ENOUGH_CHAINS and (poor := list(r_hat.index[r_hat > _POORLY_MIXED])):
        notes.warn(
            "poor imputation mixing",
            f"R-hat is above {_POORLY_MIXED} for {', '.join(poor)}. Raise `effort.sweeps`.",
        )
