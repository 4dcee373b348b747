import numpy as np
import pytest

from hipcea.errors import FitError
from hipcea.stats.likelihood import maximise


def poisson(counts):
    """One log rate for each count."""
    return lambda b: (counts @ b - np.exp(b).sum(), counts - np.exp(b), -np.diag(np.exp(b)))


@pytest.mark.parametrize("start", [(0, 0), (-30, 20), np.log([4, 100])])
def test_finds_a_known_maximum_from_far_and_near(start):
    fit = maximise(poisson(np.array([4, 100])), np.array(start), ["a", "b"])
    assert np.exp(fit.estimate) == pytest.approx([4, 100], rel=1e-5)
    assert fit.se == pytest.approx([1 / 2, 1 / 10], rel=1e-5)


def test_climbs_where_the_surface_is_not_concave():
    def cauchy(x):
        return -np.log1p(x @ x), -2 * x / (1 + x * x), np.diag(2 * (x * x - 1) / (1 + x * x) ** 2)

    assert maximise(cauchy, np.array([50.0]), ["x"]).estimate == pytest.approx([0], abs=1e-5)


def test_a_term_that_runs_to_infinity_is_named():
    with pytest.raises(FitError, match="no finite maximum in `b`,"):
        maximise(poisson(np.array([4, 0])), np.zeros(2), ["a", "b"])


def test_a_ridge_is_not_a_maximum():
    def ridge(x):
        return -(x.sum() ** 2) / 2, -x.sum() * np.ones(2), -np.ones((2, 2))

    with pytest.raises(FitError, match="do not determine `a`, `b`"):
        maximise(ridge, np.ones(2), ["a", "b"])
