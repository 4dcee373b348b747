"""Survival fits to 300,000 hips with six covariates, beside lifelines and R's survreg.

Name the benchmarks to run, or none for all: `python benchmarks/survival.py spline cox`.
"""

import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any

import lifelines
import numpy as np
import pandas as pd

from hipcea.stats.nonparametric import fit_cox
from hipcea.stats.survival import fit_survival

ROWS = 300_000
COVARIATES = ["age", "male", "cementless", "hybrid", "obese", "asa3"]
FORMULA = " + ".join(COVARIATES)

Timing = tuple[float, float | None, str]


@cache
def hips() -> pd.DataFrame:
    """A bathtub hazard, dated to the day, with about 3% revised in up to twelve years."""
    rng = np.random.default_rng(2013)
    fixation = rng.choice(3, ROWS, p=[0.5, 0.35, 0.15])
    shares = {"male": 0.4, "obese": 0.3, "asa3": 0.15}
    data = pd.DataFrame(
        {"age": rng.uniform(-1.5, 1.5, ROWS), "cementless": fixation == 1, "hybrid": fixation == 2}
        | {name: rng.random(ROWS) < share for name, share in shares.items()}
    ).astype(float)
    risk = np.exp(data[COVARIATES] @ [-0.3, 0.2, 0.4, 0.1, 0.2, 0.2])
    early, late = (
        (rng.exponential(size=ROWS) / (scale * risk)) ** (1 / shape)
        for scale, shape in ((0.005, 0.6), (0.0003, 1.8))
    )
    failure, end = np.minimum(early, late), rng.uniform(0, 12, ROWS)
    years = np.ceil(np.minimum(failure, end) * 365.25) / 365.25
    return data.assign(Intercept=1.0, years=years, revised=(failure < end).astype(int))


def timed(work: Callable[..., Any], *arguments: Any, **options: Any) -> tuple[float, Any]:
    start = time.process_time()
    result = work(*arguments, **options)
    return time.process_time() - start, result


def ours(family: str, knots: Any = 0) -> tuple[float, Any]:
    data = hips()
    X = data[["Intercept", *COVARIATES]]
    return timed(fit_survival, family, data.years, data.revised, X, knots=knots)


def agree(name: str, loglik: float, peer_loglik: float) -> None:
    if not abs(loglik - peer_loglik) < 0.01:
        raise RuntimeError(f"{name}: our log-likelihood is {loglik}, and the peer's {peer_loglik}")


def beside_lifelines(name: str, ours_s: float, loglik: float, fit: Callable[..., Any]) -> Timing:
    data = hips()[[*COVARIATES, "years", "revised"]]
    peer_s, peer = timed(fit, data, "years", "revised")
    agree(name, loglik, peer.log_likelihood_)
    return ours_s, peer_s, "lifelines"


def spline() -> Timing:
    ours_s, (curve, fit) = ours("spline_hazard", 2)
    peer = lifelines.CoxPHFitter(baseline_estimation_method="spline", n_baseline_knots=3)
    peer.knots = np.exp(curve.knots)  # as an argument, they would add a column of zeros
    # lifelines diverges from its own start, so it is given ours: a constant hazard. Here and
    # below, its default tolerance stops short of the maximum.
    log_rate = np.log(hips().revised.sum() / hips().years.sum())
    start = np.r_[np.zeros(len(COVARIATES)), log_rate, 1, 0, 0]
    precise = partial(peer.fit, initial_point=start, fit_options={"ftol": 1e-11})
    return beside_lifelines("spline", ours_s, fit.loglik, precise)


def piecewise() -> Timing:
    # Off the grid of days, so that no event falls on a break, where conventions differ.
    breaks = list(np.arange(1, 12) + 1e-6)
    ours_s, (_, fit) = ours("piecewise", breaks)
    peer = lifelines.CoxPHFitter(baseline_estimation_method="piecewise", breakpoints=breaks)
    precise = partial(peer.fit, fit_options={"gtol": 1e-6})
    return beside_lifelines("piecewise", ours_s, fit.loglik, precise)


def cox() -> Timing:
    """Both sides also test proportional hazards."""

    def fit_and_test(data: pd.DataFrame, *columns: str) -> lifelines.CoxPHFitter:
        peer = lifelines.CoxPHFitter().fit(data, *columns)
        lifelines.statistics.proportional_hazard_test(peer, data, time_transform="km")
        return peer

    ours_s, (fit, _) = timed(fit_cox, hips().years, hips().revised, hips()[COVARIATES])
    return beside_lifelines("cox", ours_s, fit.loglik, fit_and_test)


def weibull() -> Timing:
    ours_s, (_, fit) = ours("weibull")
    if not shutil.which("Rscript"):
        return ours_s, None, "R survreg"
    with tempfile.TemporaryDirectory() as folder:
        hips().to_csv(file := Path(folder, "hips.csv"), index=False)
        command = ["Rscript", str(Path(__file__).with_suffix(".R")), str(file), FORMULA]
        printed = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout
    if not printed:
        return ours_s, None, "R survreg"
    peer_s, loglik = map(float, printed.split())
    agree("weibull", fit.loglik, loglik)
    return ours_s, peer_s, "R survreg"


BENCHMARKS: dict[str, Callable[[], Timing]] = {
    "spline": spline,
    "piecewise": piecewise,
    "weibull": weibull,
    "cox": cox,
}

if __name__ == "__main__":
    for name in sys.argv[1:] or BENCHMARKS:
        print(name, *BENCHMARKS[name](), flush=True)
