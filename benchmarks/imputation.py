"""A sweep of chained equations on the variables of Pennington 2013, Table 3, beside R's mice.

Run it alone to see how the time grows with rows.
"""

import shutil
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import expit

from hipcea.stats.imputation import impute

ROWS = 30_203
SWEEPS = 10

# Name: method, share missing, and either each level's share or a mean and SD.
# fmt: off
BEFORE = {
    "weight": ("normal", 0.65, (79, 16)), "bmi": ("normal", 0.36, (28.6, 5)),
    "oxford_pre": ("pmm", 0.008, (18, 8)), "assisted": ("logit", 0.05, [0.85, 0.15]),
    "duration": ("ordered", 0.008, [0.12, 0.69, 0.12, 0.07]),
    "previous": ("logit", 0.008, [0.92, 0.08]),
    "health_pre": ("ordered", 0.04, [0.05, 0.27, 0.44, 0.2, 0.04]),
    "disabled_pre": ("logit", 0.15, [0.47, 0.53]),
    "mobility_pre": ("ordered", 0.02, [0.075, 0.92, 0.005]),
    "self_care_pre": ("ordered", 0.02, [0.44, 0.547, 0.013]),
    "activity_pre": ("ordered", 0.02, [0.06, 0.74, 0.2]),
    "pain_pre": ("ordered", 0.02, [0.01, 0.55, 0.44]),
    "anxiety_pre": ("ordered", 0.02, [0.58, 0.37, 0.05]),
    "vas_pre": ("ordered", 0.11, [0.2] * 5), "white": ("logit", 0.09, [0.02, 0.98]),
    "stay": ("lognormal", 0.02, (1.7, 0.4)), "diagnoses": ("lognormal", 0, (1.3, 0.45)),
    "deprivation": ("ordered", 0.01, [0.2] * 5), "alone": ("logit", 0.02, [0.74, 0.26]),
}
AFTER = {
    "oxford_post": ("pmm", 0.34, (39, 10)),
    "satisfied": ("ordered", 0.35, [0.44, 0.34, 0.15, 0.05, 0.02]),
    "success": ("ordered", 0.35, [0.87, 0.08, 0.025, 0.015, 0.01]),
    "health_post": ("ordered", 0.35, [0.08, 0.33, 0.38, 0.18, 0.03]),
    "disabled_post": ("logit", 0.45, [0.72, 0.28]),
    "mobility_post": ("ordered", 0.35, [0.618, 0.38, 0.002]),
    "self_care_post": ("ordered", 0.35, [0.825, 0.17, 0.005]),
    "activity_post": ("ordered", 0.35, [0.59, 0.38, 0.03]),
    "pain_post": ("ordered", 0.36, [0.575, 0.39, 0.035]),
    "anxiety_post": ("ordered", 0.36, [0.815, 0.167, 0.018]),
    "vas_post": ("ordered", 0.38, [0.2] * 5),
}
# fmt: on
COMORBIDITIES = [0.09, 0.38, 0.013, 0.046, 0.083, 0.093, 0.02, 0.009, 0.006, 0.056, 0.086]
METHODS = {name: method for name, (method, _, _) in (BEFORE | AFTER).items()}


def patients(rows: int) -> pd.DataFrame:
    """Simulated patients, of whom the old and frail most often return no second questionnaire."""
    rng = np.random.default_rng(2013)
    frailty = rng.normal(size=rows)
    age = np.clip(70 + 2 * frailty + 7 * rng.normal(size=rows), 55, 84).round()
    fixation = np.digitize((70 - age) / 7 + rng.logistic(size=rows), [-0.4, 1.8])
    asa = np.digitize(frailty + rng.logistic(size=rows), [-2, 2])
    data = {"age": age, "cementless": fixation == 1, "hybrid": fixation == 2}
    data |= {"asa_2": asa == 1, "asa_3": asa == 2}
    for name, share in {"male": 0.4, "centre": 0.1, "consultant": 0.8, "supine": 0.1}.items():
        data[name] = rng.random(rows) < share
    for number, share in enumerate(COMORBIDITIES):
        data[f"comorbidity_{number}"] = rng.random(rows) < 2 * share * expit(frailty)
    for kind in ("cementless", "hybrid"):
        data |= {f"{kind}_{name}": data[kind] * data[name] for name in ("age", "male")}
    outcome = 0.5 * frailty + 0.87 * rng.normal(size=rows)
    silent = rng.random(rows) < expit(-0.85 + (age - 70) / 20 + 0.6 * (asa == 2))
    for items, factor, lost in ((BEFORE, frailty, np.zeros(rows, bool)), (AFTER, outcome, silent)):
        for name, (method, share, shape) in items.items():
            latent = 0.7 * factor + 0.71 * rng.normal(size=rows)
            if method in ("ordered", "logit"):
                values = 1.0 + np.digitize(latent, np.quantile(latent, np.cumsum(shape)[:-1]))
            elif method == "pmm":
                values = np.clip(shape[0] - shape[1] * latent, 0, 48).round()
            else:
                values = shape[0] + shape[1] * latent
                values = np.expm1(values.clip(0)).round() if method == "lognormal" else values
            skipped = rng.random(rows) < (share - lost.mean()) / (1 - lost.mean())
            data[name] = np.where(lost | skipped, np.nan, values)
    return pd.DataFrame(data).astype(float)


def mice(
    data: pd.DataFrame,
    methods: dict[str, str],
    imputations: int,
    sweeps: int,
    start: pd.DataFrame | None = None,
) -> tuple[list[pd.DataFrame], float] | None:
    """The completed data and CPU seconds of R's mice, or None if it is not installed."""
    if not shutil.which("Rscript"):
        return None
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        data.to_csv(folder / "data.csv", index=False)
        pd.Series(methods, name="method").to_csv(folder / "methods.csv", index_label="variable")
        if start is not None:
            start.to_csv(folder / "start.csv", index=False)
        script = Path(__file__).resolve().with_suffix(".R")
        command = ["Rscript", script, str(imputations), str(sweeps)]
        seconds = subprocess.run(command, cwd=folder, check=True, stdout=subprocess.PIPE).stdout
        if not seconds:
            return None
        completed = [pd.read_csv(folder / f"completed{i + 1}.csv") for i in range(imputations)]
        return completed, float(seconds)


def timed(data: pd.DataFrame, seed: int = 1) -> tuple[pd.DataFrame, float]:
    """One imputation, and its CPU seconds a sweep with the set-up and starting draws shared out."""
    began = time.process_time()
    (result,) = impute(data, METHODS, SWEEPS, [np.random.default_rng(seed)])
    return result.data, (time.process_time() - began) / SWEEPS


def imputation() -> tuple[float, float | None, str]:
    data = patients(ROWS)
    ours, seconds = timed(data)
    # One sweep from random values has not converged, so mice starts from another of our
    # imputations. It redraws every cell from its own models, and moves the means if they differ.
    peer = mice(data, METHODS, 1, 1, start=timed(data, seed=2)[0])
    if peer is None:
        return seconds, None, "R mice"
    (theirs,), peer_seconds = peer
    for name in data.columns[data.isna().any()]:
        a, b = (completed.loc[data[name].isna(), name] for completed in (ours, theirs))
        se = np.sqrt((a.var() + b.var()) * (1 / len(a) + 1 / data[name].count()))
        if not abs(a.mean() - b.mean()) < 4 * se:
            raise AssertionError(f"{name}: imputed mean {a.mean():.3f}, mice's {b.mean():.3f}")
    return seconds, peer_seconds, "R mice"


BENCHMARKS = {"imputation": imputation}

if __name__ == "__main__":
    print("| Rows | CPU s a sweep |\n|---|---|")
    for rows in (ROWS, 43_524, 3 * ROWS, 10 * ROWS):
        print(f"| {rows:,} | {timed(patients(rows))[1]:.2f} |")
