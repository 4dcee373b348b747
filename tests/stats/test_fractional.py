import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats

from hipcea.errors import FitError
from hipcea.stats.curves import power_basis
from hipcea.stats.fractional import CANDIDATES, choose_powers


def test_recovers_each_predictors_powers():
    rng = np.random.default_rng(1)
    V = rng.uniform([1, 1, 55, 1], [49, 9, 85, 9], (5000, 4))
    X = np.column_stack([np.ones(5000), V[:, 0] + rng.normal(0, 20, 5000)])
    a, b, c, _ = V.T
    y = X[:, 1] + np.log(a) + b * b * (1 - 0.4 * np.log(b)) + c + rng.normal(0, 0.05, 5000)
    assert choose_powers(iter([(y, X, V)]), alpha=0.01) == [(0,), (2, 2), (1,), (1,)]


@pytest.mark.parametrize(("outcome", "predictor"), [("foodexp", "income"), ("income", "foodexp")])
def test_turns_at_the_p_values_that_statsmodels_gives(outcome, predictor):
    data = sm.datasets.engel.load_pandas().data / 1000
    y, v, X = data[outcome], data[predictor].to_numpy(), np.ones((len(data), 1))

    def loglik(powers):
        return sm.OLS(y, np.hstack([X, power_basis(v, powers)])).fit().llf

    first, second = (max(CANDIDATES[degree], key=loglik) for degree in (1, 2))
    p_linear = stats.chi2.sf(2 * (loglik(second) - loglik((1,))), 3)
    p_first = max(stats.chi2.sf(2 * (loglik(second) - loglik(first)), 2), p_linear)
    for copies in (1, 5):  # imputations with nothing missing add no evidence
        datasets = [(y, X, v[:, None])] * copies
        assert choose_powers(datasets, 0.99 * p_linear) == [(1,)]
        assert choose_powers(datasets, 0.99 * p_first) != [second]
        assert choose_powers(datasets, 1.01 * p_first) == [second]


def test_imputed_outcomes_do_not_invent_curvature():
    """The truth is linear, and 80% of y is properly imputed from a cubic."""
    rng, curved = np.random.default_rng(1), 0
    for _ in range(40):
        v = rng.uniform(1, 9, 500)
        y, cubic = v + rng.normal(size=500), np.vander(v, 4)
        inverse = np.linalg.inv(cubic[:100].T @ cubic[:100])
        betas = rng.multivariate_normal(inverse @ cubic[:100].T @ y[:100], inverse, 20)
        filled = [np.r_[y[:100], cubic[100:] @ beta + rng.normal(size=400)] for beta in betas]
        curved += choose_powers((f, np.ones((500, 1)), v[:, None]) for f in filled) != [(1,)]
    assert curved <= stats.binom.ppf(0.99, 40, 0.05)


def test_a_predictor_that_reaches_zero_is_refused():
    with pytest.raises(FitError, match="above zero"):
        choose_powers([(np.arange(9), np.ones((9, 1)), np.arange(9)[:, None])])
