"""How far our fits are from R's survreg, coxph, cox.zph and AER::tobit, on data that R ships.

Needs R with survival, AER and jsonlite.
"""

import json
import shutil
import subprocess
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hipcea.stats.likelihood import Fit
from hipcea.stats.nonparametric import fit_cox
from hipcea.stats.survival import fit_survival
from hipcea.stats.tobit import fit_tobit


def as_survreg(family: str, fit: Fit) -> Fit:
    """survreg states every family in log time, with a log scale that is minus our log shape."""
    jacobian = np.eye(len(fit.terms))
    if family == "exponential":
        jacobian *= -1
    if family in ("weibull", "loglogistic"):
        jacobian[-1] *= -1
    if family == "weibull":
        jacobian[:-1] *= -np.exp(-fit.estimate[-1])
    estimate = jacobian @ fit.estimate
    if family == "weibull":
        jacobian[:-1, -1] = -estimate[:-1]
    return Fit(fit.terms, estimate, jacobian @ fit.covariance @ jacobian.T, fit.loglik)


def compare(peer: dict[str, Any]) -> dict[str, Any]:
    X, y, method = pd.DataFrame(peer["X"]), pd.DataFrame(peer["y"]), peer["method"]
    hazards_gap = np.nan
    if method == "tobit":
        fit = fit_tobit(y.affairs, X, y.affairs == 0)
    elif method == "cox":
        fit, p = fit_cox(y.iloc[:, -2], y.status, X, y.get("start"))
        hazards_gap = np.abs(np.array(list(p.values())) - peer["ph"]).max()
    else:
        fit = as_survreg(method, fit_survival(method, y.time, y.status, X)[1])
    return {
        "data": peer["name"],
        "method": method,
        "rows": len(X),
        "log-likelihood": abs(fit.loglik - peer["loglik"]),
        "estimate, in SEs": np.abs((fit.estimate - peer["estimate"]) / peer["se"]).max(),
        "SE, relative": np.abs(fit.se / peer["se"] - 1).max(),
        "PH p-value": hazards_gap,
    }


if __name__ == "__main__":
    if not shutil.which("Rscript"):
        raise SystemExit("R is not installed. Install it with survival, AER and jsonlite.")
    command = ["Rscript", str(Path(__file__).with_suffix(".R"))]
    fits = json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)
    print("The largest difference from R in each fit:")
    table = pd.DataFrame(map(compare, fits))
    print(table.to_string(index=False, float_format="{:.0e}".format, na_rep=""))
