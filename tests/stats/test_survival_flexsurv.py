"""Every fit of flexsurv 2.3.2 to the German breast cancer data."""

import json

import numpy as np
import pandas as pd
import pytest

from hipcea.stats.survival import fit_survival

FAMILIES = {"exp": "exponential", "weibullPH": "weibull", "lnorm": "lognormal"}
FAMILIES |= {"llogis": "loglogistic"}
DELAYED = ["exp", "weibullPH", "lnorm", "llogis", "weibullPH_shape_group", "spline_hazard_k1"]
DELAYED += ["gompertz"]
FITS = [
    *DELAYED,
    *("weibull", "gengamma", "gompertz_shape_group", "spline_hazard_k1_gamma1_group"),
    *("spline_hazard_k2", "spline_hazard_k3"),
    *(f"spline_{scale}_k{k}" for scale in ("odds", "normal") for k in (1, 2, 3)),
    *(f"{data}_{name}" for data in ("entry2", "staggered") for name in DELAYED),
]


@pytest.fixture(scope="module")
def flexsurv(reference):
    return json.loads((reference / "survival/flexsurv_bc.json").read_text())


def our_name(name, family):
    if name in ("rate", "scale", "meanlog", "mu", "gamma0"):
        return "Intercept"
    if family != "gompertz":
        name = name.replace("shape", "log_shape")
    name = {"sdlog": "log_sigma", "sigma": "log_sigma"}.get(name, name)
    return name.replace("(", ":").removesuffix(")")


def test_no_fit_is_left_out(flexsurv):
    assert sorted(FITS) == sorted(flexsurv["fits"])


@pytest.mark.parametrize("name", FITS)
def test_matches_flexsurv(reference, flexsurv, name):
    expected = flexsurv["fits"][name]
    bc = pd.read_csv(reference / "survival/bc.csv")
    bc["entry"] = {"all": 0, "entry2": 2, "staggered": 0.5 * (bc.index % 4)}[expected["data"]]
    bc = bc[bc.recyrs > bc.entry]
    X = pd.DataFrame({"Intercept": 1.0} | {f"group{g}": bc.group == g for g in ("Medium", "Poor")})
    words = name.removeprefix(expected["data"] + "_").split("_")
    spline = words[0] == "spline"
    family = "_".join(words[:2]) if spline else FAMILIES.get(words[0], words[0])
    Z = X if name.endswith("_group") else None

    curve, fit = fit_survival(
        family, bc.recyrs, bc.censrec, X, Z, bc.entry, int(words[2][1]) if spline else 0
    )

    estimate, covariance = fit.estimate, fit.covariance
    if name == "weibull":  # flexsurv's is in log time: each coefficient is −β / shape
        jacobian = np.diag([-np.exp(-estimate[3])] * 3 + [1])
        estimate = jacobian @ estimate
        jacobian[:3, 3] = -estimate[:3]
        covariance = jacobian @ covariance @ jacobian.T
    order = [fit.terms.index(our_name(term, family)) for term in expected["names"]]
    assert fit.loglik == pytest.approx(expected["loglik"], abs=1e-5)
    assert (np.abs(estimate[order] - expected["coef"]) < 0.01 * np.array(expected["se"])).all()
    assert np.sqrt(np.diag(covariance))[order] == pytest.approx(expected["se"], rel=0.01)
    assert curve.knots == pytest.approx(expected["knots_log_time"] or ())

    poor = np.tile([1, 0, 1], (5, 1))
    H = curve.cumulative_hazard(
        fit.estimate, flexsurv["conventions"]["survival_times"], poor, None if Z is None else poor
    )
    assert np.exp(-H[:, 0]) == pytest.approx(expected["survival"]["Poor"], abs=2e-4)
