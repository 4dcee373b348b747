import numpy as np
import pytest
import statsmodels.api as sm
from pytest import approx
from scipy.special import expit
from statsmodels.miscmodels.ordinal_model import OrderedModel
from statsmodels.tools.numdiff import approx_fprime

from hipcea.stats.ordered_logit import OrderedLogit


def sample(cuts, rows=1500):
    rng = np.random.default_rng(1)
    x = rng.normal(size=(rows, 3))
    y = np.digitize(x @ [1.0, -0.5, 0.0] + rng.logistic(size=rows), cuts)
    return x[y.argsort()], np.sort(y)


def posterior(x, y, precision=0.0):
    return OrderedLogit(x, np.bincount(y), np.arange(x.shape[1]), np.full(x.shape[1], precision))


@pytest.mark.parametrize("precision", [np.float32, np.float64])
def test_with_a_flat_prior_it_is_statsmodels_ordered_logit(precision):
    x, y = sample([-1, 0.5, 3])
    theirs = OrderedModel(y, x, distr="logit").fit(method="newton", disp=False)
    cuts = theirs.model.transform_threshold_params(theirs.params)[1:-1]
    model = posterior(x.astype(precision), y)
    mode = model.mode(model.null())
    se = np.sqrt(np.linalg.inv(mode.information).diagonal())
    assert (mode.parameters - [*theirs.params[:3], *cuts]) / se == approx(0, abs=0.01)
    assert model.evaluate(mode.parameters)[0] == approx(theirs.llf, abs=1e-3)
    assert se[:4] == approx(theirs.bse[:4], rel=0.01)


def test_with_two_levels_it_is_a_logit():
    x, y = sample([0.5])
    theirs = sm.Logit(y, np.column_stack([x, -np.ones(len(x))])).fit(disp=False)
    model = posterior(x, y)
    assert (model.mode(model.null()).parameters - theirs.params) / theirs.bse == approx(0, abs=0.01)


@pytest.mark.parametrize("rows", [200, 5000])  # With the second, a level takes several blocks.
@pytest.mark.parametrize("cuts", [[0.0], [-1.0, 1.0], [-2.0, -0.3, 0.1, 2.0]])
def test_analytic_derivatives_are_the_numerical_ones(cuts, rows):
    x, y = sample(cuts, rows)
    model = OrderedLogit(x, np.bincount(y), np.array([0, 2]), np.array([0.3, 2.0]))
    at = np.array([0.4, -0.7, *cuts])
    _, gradient, beyond = model.evaluate(at)
    slope = approx_fprime(at, lambda p: model.evaluate(p)[0], centered=True)
    curvature = approx_fprime(at, lambda p: model.evaluate(p)[1], centered=True)
    assert gradient == approx(slope, rel=1e-5)
    assert model.information(at, beyond) == approx(-curvature, rel=1e-5, abs=1e-6)


@pytest.mark.parametrize("scale", [0.01, 1, 100])
def test_a_poor_start_and_stale_information_leave_no_trace(scale):
    model = posterior(*sample([-1, 1]), precision=0.1)
    cold = model.mode(model.null())
    warm = model.mode(np.array([-6.0, 5.0, 4.0, 2.0, 2.01]), scale * cold.information)
    se = np.sqrt(np.linalg.inv(cold.information).diagonal())
    assert (warm.parameters - cold.parameters) / se == approx(0, abs=0.02)
    assert np.sqrt(np.linalg.inv(warm.information).diagonal()) == approx(se, rel=0.02)


@pytest.mark.slow
def test_draws_of_a_small_table_follow_its_dirichlet_posterior():
    counts = np.array([12, 3, 25])
    model = posterior(np.empty((40, 0)), np.arange(3).repeat(counts))
    mode, rng = model.mode(model.null()), np.random.default_rng(1)
    below = expit([model.draw(mode, rng) for _ in range(1500)])
    # A flat prior on the cuts weights the likelihood by 1 / (F (1 - F)) at each of them.
    exact = rng.dirichlet(counts + 1, 200_000).cumsum(axis=1)[:, :2]
    weight = 1 / (exact * (1 - exact)).prod(axis=1)
    for ours, theirs in ((below[:, 0], exact[:, 0]), (np.diff(below), np.diff(exact)[:, 0])):
        sd = np.sqrt(np.cov(theirs, aweights=weight))
        assert ours.mean() == approx(np.average(theirs, weights=weight), abs=0.1 * sd)
        assert ours.std() == approx(sd, rel=0.1)


def test_every_proposal_gets_an_index_for_every_row():
    x, y = sample([0.0], rows=2000)
    slopes = np.array([[1.0, 0.0, 0.0], [0.0, 2.0, -1.0]])
    expected = np.array([x[:, 0], 2 * x[:, 1] - x[:, 2]])
    assert posterior(x, y)._indices(slopes) == approx(expected)
