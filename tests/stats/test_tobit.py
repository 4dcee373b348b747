import json

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats
from statsmodels.tools.numdiff import approx_fprime, approx_hess

from hipcea.errors import FitError
from hipcea.stats.tobit import fit_tobit


@pytest.fixture(scope="module")
def engel():
    data = sm.datasets.engel.load_pandas().data
    return np.log(data.foodexp), pd.DataFrame({"Intercept": 1, "income": data.income / 1000})


def test_matches_r_on_the_real_proms_file(reference):
    expected = json.loads((reference / "proms/expected-1819.json").read_text())["tobit_log_post"]
    proms = pd.read_csv(reference / "proms/Hip Replacement Provider 1819.csv.gz", na_values="*")
    proms = proms.dropna(subset=["Gender", "Post-Op Q EQ5D Index"])
    index = proms["Post-Op Q EQ5D Index"]
    X = pd.DataFrame(
        {
            "(Intercept)": 1,
            "age40": proms["Age Band"].str[:2].astype(int) + 5 - 40,
            "male": proms["Gender"] == 1,
            "revision": proms["Revision Flag"],
        }
    )
    for robust, key in ((False, "se"), (True, "robust_se")):
        fit = fit_tobit(np.log(1 - index.clip(upper=0.883)), X, index == 1, robust)
        assert fit.se[:-1] == pytest.approx([expected[key][term] for term in X], rel=1e-3)
    estimates = [*(expected["estimate"][term] for term in X), expected["log_sigma"]]
    assert fit.estimate == pytest.approx(estimates, abs=1e-5)
    assert fit.loglik == pytest.approx(expected["log_likelihood"], abs=1e-5)


def test_with_nothing_censored_it_is_ols(engel):
    y, X = engel
    ols, fit = sm.OLS(y, X).fit(cov_type="HC0"), fit_tobit(y, X, y < 0)
    assert fit.terms == ["Intercept", "income", "log_sigma"]
    assert fit.estimate[:2] == pytest.approx(ols.params.to_numpy())
    assert fit.se[:2] == pytest.approx(ols.bse.to_numpy(), rel=1e-5)


def test_sandwich_matches_numerical_derivatives(engel):
    y, X = engel[0].clip(lower=6.2), engel[1]

    def rows(theta):
        normal = stats.norm(X @ theta[:2], np.exp(theta[2]))
        return np.where(y == 6.2, normal.logcdf(y), normal.logpdf(y))

    fit = fit_tobit(y, X, y == 6.2)
    scores = approx_fprime(fit.estimate, rows, centered=True)
    bread = np.linalg.inv(approx_hess(fit.estimate, lambda theta: rows(theta).sum()))
    assert scores.sum(axis=0) == pytest.approx(np.zeros(3), abs=1e-3)
    assert fit.covariance == pytest.approx(bread @ scores.T @ scores @ bread, rel=1e-3)


def test_a_group_that_is_always_censored_is_named(engel):
    y, X = engel[0].clip(lower=6.2), engel[1]
    with pytest.raises(FitError, match="no finite maximum in `poor`"):
        fit_tobit(y, X.assign(poor=(y == 6.2) & (X.index % 2 == 0)), y == 6.2)
