import numpy as np
import pytest
from pytest import approx

from hipcea.errors import FitError
from hipcea.stats.pooling import pool

ESTIMATES = [[1.0, 10.0], [2.0, 10.0], [3.0, 13.0]]
COVARIANCES = [[[v, 0.1], [0.1, 4.0]] for v in (0.4, 0.5, 0.6)]


def test_the_covariance_adds_the_variation_between_imputations():
    pooled = pool(ESTIMATES, COVARIANCES, 100)
    within, between = np.array([[0.5, 0.1], [0.1, 4]]), np.array([[1, 1.5], [1.5, 3]])
    assert pooled.estimate == approx([2, 11])
    assert pooled.covariance == approx(within + (1 + 1 / 3) * between)


@pytest.mark.parametrize(
    ("complete_df", "df", "missing_information"),
    [(20, 2.14935, 0.8332), (np.inf, 3.78125, 0.807708)],
)
def test_degrees_of_freedom_and_missing_information_are_mices(complete_df, df, missing_information):
    # mice 3.15: pool.scalar(1:3, c(.4, .5, .6), n = complete_df + 1, k = 1)
    pooled = pool(ESTIMATES, COVARIANCES, complete_df)
    assert pooled.df[0] == approx(df, rel=1e-4)
    assert pooled.missing_information[0] == approx(missing_information, rel=1e-4)


def test_one_analysis_passes_through():
    pooled = pool(ESTIMATES[:1], COVARIANCES[:1], 50)
    assert pooled.estimate.tolist() == ESTIMATES[0]
    assert pooled.covariance.tolist() == COVARIANCES[0]
    assert pooled.df.tolist() == [50, 50]
    assert pooled.missing_information.tolist() == [0, 0]


def test_identical_analyses_lose_nothing():
    pooled = pool([[1.0, 0.0]] * 3, [np.diag([2.0, 0.0])] * 3, np.inf)
    assert pooled.covariance.diagonal().tolist() == [2, 0]
    assert pooled.df.tolist() == [np.inf, np.inf]
    assert pooled.missing_information.tolist() == [0, 0]


def test_a_failed_analysis_is_not_averaged_in():
    with pytest.raises(FitError, match="finite estimates"):
        pool([[1.0], [np.nan]], [[[1.0]], [[1.0]]], 10)


def test_variances_are_not_taken_for_covariances():
    with pytest.raises(ValueError, match=r"\(m, k, k\)"):
        pool(ESTIMATES, [[1.0, 1.0]] * 3, 10)
