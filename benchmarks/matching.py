"""One candidate's match and balance in a genetic search, beside R's Matching::GenMatch.

Run it alone to see how the time grows with rows.
"""

import json
import shutil
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import expit
from threadpoolctl import threadpool_limits

from hipcea.stats.matching import genetic_match

ROWS = 5_000


def patients(rows: int, seed: int = 2013) -> tuple[np.ndarray, np.ndarray]:
    """Simulated targets and donors on 15 covariates like those of Pennington 2013, section 6.

    A third are donors, and they are older and sicker.
    """
    rng = np.random.default_rng(seed)
    frailty, pain, noise = rng.normal(size=(3, rows))
    age = rng.integers(65, 75, rows)
    oxford = np.clip(18 - 2 * frailty - 8 * pain, 0, 48).round()
    utility = np.where(pain + 0.3 * frailty + 0.6 * noise > 0.2, 0.0, 0.63)
    utility += rng.choice([-0.18, -0.11, -0.07, 0, 0.035, 0.06, 0.1], rows) - 0.036 * pain.round()
    comorbidities = rng.poisson(0.85 * np.exp(0.4 * frailty))
    bmi = np.digitize(28.6 + frailty + 5 * rng.normal(size=rows), [30, 35])
    asa = np.digitize(frailty + rng.logistic(size=rows), [-2, 2])
    deprivation = np.digitize(0.3 * frailty + rng.logistic(size=rows), [-1.4, -0.4, 0.4, 1.4])
    disabled = rng.random(rows) < expit(0.2 + 0.5 * frailty + pain)
    consultant, centre = rng.random(rows) < 0.8, rng.random(rows) < 0.2 * expit(-frailty)
    x = np.column_stack(
        [age, oxford, utility.round(3), comorbidities, bmi == 1, bmi == 2, asa == 0, asa == 2]
        + [deprivation == fifth for fifth in range(1, 5)]
        + [disabled, consultant, centre]
    )
    odds = -0.5 + 0.1 * (age - 69.5) + 0.25 * frailty - 0.3 * consultant + 0.3 * centre
    donor = rng.random(rows) < expit(odds)
    return x[~donor], x[donor]


def r_matching(task: str, *groups: np.ndarray, **settings: int) -> dict | None:
    """What matching.R returns for this task, or None if Matching is not installed."""
    if not shutil.which("Rscript"):
        return None
    with tempfile.TemporaryDirectory() as folder:
        for name, group in zip(("targets", "donors"), groups, strict=False):
            pd.DataFrame(group).to_csv(Path(folder, f"{name}.csv"), index=False)
        command = [
            "Rscript",
            Path(__file__).resolve().with_suffix(".R"),
            task,
            json.dumps(settings),
        ]
        output = subprocess.run(command, cwd=folder, check=True, stdout=subprocess.PIPE).stdout
    return json.loads(output) if output else None


def timed(targets: np.ndarray, donors: np.ndarray, population: int, generations: int) -> float:
    """CPU seconds a candidate, with the set-up, the breeding and the final match shared out."""
    # A job has one thread. More would add the time that they spend waiting for work.
    with threadpool_limits(1):
        began = time.process_time()
        result = genetic_match(targets, donors, population, generations, np.random.default_rng(1))
        return (time.process_time() - began) / result.candidates


def matching() -> tuple[float, float | None, str]:
    groups = patients(ROWS)
    seconds = timed(*groups, population=50, generations=20)
    theirs = r_matching("match", *groups)
    if theirs is None:
        return seconds, None, "R Matching"
    ours = genetic_match(*groups, 1, 1, np.random.default_rng(1))
    pairs = set(zip(theirs["target"], theirs["donor"], strict=True))
    if differ := pairs ^ set(zip(ours.target, ours.donor, strict=True)):
        raise AssertionError(f"{len(differ)} Mahalanobis pairs differ from Matching::Match's")
    search = r_matching("search", *groups, population=16, generations=2, seed=1)
    return seconds, search["seconds"] / search["candidates"], "R Matching"


BENCHMARKS = {"matching": matching}

if __name__ == "__main__":
    print("| Patients | CPU ms a candidate |\n|---|---|")
    for rows in (2_500, ROWS, 8_000, 10 * ROWS):
        print(f"| {rows:,} | {1000 * timed(*patients(rows), 50, 20):.1f} |")
