"""Imputation beside R's mice and the full data, on NHS Digital's public hip PROMs file.

Takes the file's path, or finds it under HIPCEA_REFERENCE_DATA. Answers of patients who gave them
all are removed at random given the observed ones. Prints a Markdown table.
"""

import os
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import statsmodels.api as sm
from imputation import mice
from scipy.special import expit

from hipcea import eq5d
from hipcea.settings.value_sets import UK
from hipcea.stats.imputation import impute
from hipcea.stats.pooling import Pooled, pool

ROWS, SWEEPS = 4_000, 10
# Twenty imputations give the missing information only to about 0.08, but take mice six minutes.
OURS, THEIRS = 200, 20
ITEMS = ["Mobility", "Self-Care", "Activity", "Discomfort", "Anxiety"]
PRE, POST = ([f"{when}_{number}" for number in range(1, 6)] for when in ("pre", "post"))
METHODS = dict.fromkeys(PRE + POST, "ordered") | {"oxford_post": "pmm", "disabled": "logit"}


def read(path: Path) -> pd.DataFrame:
    """The primary operations that have every answer. The file codes a missing one as 9 or *."""
    file = pd.read_csv(path, na_values="*").query("`Revision Flag` == 0")
    columns = [f"{when}-Op Q {item}" for when in ("Pre", "Post") for item in ITEMS]
    data = file[columns].set_axis(PRE + POST, axis=1).replace(9, np.nan)
    data["disabled"] = file["Pre-Op Q Disability"].map({1: 1, 2: 0})
    data["male"] = file["Gender"].map({1: 1, 2: 0})
    data["age"] = file["Age Band"].str[:2].astype(float) + 5
    data["depression"] = file["Depression"] == 1
    data["oxford_pre"] = file["Hip Replacement Pre-Op Q Score"]
    data["oxford_post"] = file["Hip Replacement Post-Op Q Score"]
    return data.astype(float).dropna()


def remove(full: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    """Lose about a third of second questionnaires, most from the worst off, and some answers."""
    data = full.copy()
    odds = -0.9 - 0.09 * (data["oxford_pre"] - 18) + 0.8 * data["depression"]
    data.loc[rng.random(len(data)) < expit(odds), [*POST, "oxford_post"]] = np.nan
    for name in METHODS:
        share = (0.15 if name == "disabled" else 0.03) * data["age"] / 70
        data.loc[rng.random(len(data)) < share, name] = np.nan
    return data


def analyse(completed: list[pd.DataFrame]) -> tuple[list[str], Pooled]:
    """Means, and a regression of the second utility, each with robust errors, pooled."""
    estimates, covariances = [], []
    for data in completed:
        pre, post = (eq5d.score(data[answers], UK.utilities()) for answers in (PRE, POST))
        means = {
            "Mean utility after": post,
            "Mean utility before": pre,
            "Share at full health after": 1.0 * (post == 1),
            "Mean Oxford score after": data["oxford_post"].to_numpy(),
        }
        x = data[["male", "disabled", "depression"]].assign(utility_before=pre)
        fit = sm.OLS(post, sm.add_constant(x)).fit(cov_type="HC1")
        estimates.append([*(y.mean() for y in means.values()), *fit.params[1:]])
        variances = [*(y.var(ddof=1) / len(y) for y in means.values()), *fit.bse[1:] ** 2]
        covariances.append(np.diag(variances))
    names = [*means, *(f"Slope on {name.replace('_', ' ')}" for name in x)]
    return names, pool(estimates, covariances, fit.df_resid)


def main() -> None:
    if len(sys.argv) > 1:
        path = Path(sys.argv[1])
    elif folder := os.environ.get("HIPCEA_REFERENCE_DATA"):
        path = Path(folder, "proms", "Hip Replacement Provider 1819.csv.gz")
    else:
        sys.exit("Give the path of the hip PROMs file, or set HIPCEA_REFERENCE_DATA.")
    rng = np.random.default_rng(1)
    full = read(path).sample(ROWS, random_state=rng)
    data = remove(full, rng)
    ours = [each.data for each in impute(data, METHODS, SWEEPS, rng.spawn(OURS))]
    theirs = mice(data, METHODS, THEIRS, SWEEPS)
    if theirs is None:
        sys.exit("This needs Rscript with the package mice.")
    sides = {"Full data": [full], "Complete cases": [data.dropna()], "hipcea": ours}
    results = [analyse(completed) for completed in (*sides.values(), theirs[0])]
    print(f"Estimate (SE) in {ROWS:,} patients; {OURS} imputations by hipcea, {THEIRS} by mice.\n")
    print("| |", " | ".join(sides), "| mice | Missing information: hipcea | mice |")
    print("|---" * 7 + "|")
    for i, name in enumerate(results[0][0]):
        cells = [f"{r.estimate[i]:.4f} ({r.covariance[i, i] ** 0.5:.4f})" for _, r in results]
        cells += [f"{r.missing_information[i]:.2f}" for _, r in results[-2:]]
        print("|", " | ".join([name, *cells]), "|")


if __name__ == "__main__":
    main()
