import numpy as np
import pytest
from scipy import stats

from hipcea.errors import ConfigError
from hipcea.stats.curves import Curve, log_gamma_hazard

T = np.array([0, 0.01, 1, 2.5, 40])
ONES = np.ones((len(T), 1))


@pytest.mark.parametrize(
    ("curve", "theta", "distribution"),
    [
        (Curve("exponential"), [np.log(0.1)], stats.expon(scale=10)),
        (Curve("weibull"), [np.log(0.01), np.log(2)], stats.weibull_min(2, scale=10)),
        (Curve("gompertz"), [np.log(0.01), 0.1], stats.gompertz(0.1, scale=10)),
        (Curve("gompertz"), [np.log(0.1), 0], stats.expon(scale=10)),
        (Curve("lognormal"), [np.log(10), np.log(2)], stats.lognorm(2, scale=10)),
        (Curve("loglogistic"), [np.log(10), np.log(2)], stats.fisk(2, scale=10)),
        (Curve("gengamma"), [np.log(10), np.log(2), 0], stats.lognorm(2, scale=10)),
        (Curve("gengamma"), [np.log(10), np.log(0.5), 0.5], stats.gamma(4, scale=2.5)),
        (Curve("gengamma"), [np.log(10), np.log(2), -1], stats.invweibull(0.5, scale=10)),
        (Curve("spline_hazard", (0, 1)), [np.log(0.01), 2], stats.weibull_min(2, scale=10)),
        (Curve("spline_odds", (0, 1)), [np.log(0.01), 2], stats.fisk(2, scale=10)),
        (Curve("spline_normal", (0, 1)), [-np.log(10), 1], stats.lognorm(1, scale=10)),
    ],
)
def test_matches_scipys_distributions(curve, theta, distribution):
    hazard = curve.cumulative_hazard(np.array([theta]), T, ONES, ONES)
    assert hazard[:, 0] == pytest.approx(-distribution.logsf(T), rel=1e-8, abs=1e-15)


@pytest.mark.parametrize("Q", [0.0099, -0.0099, 0.002])
def test_the_expansion_near_the_log_normal_meets_the_gamma_function(Q):
    w, k = np.linspace(-4, 4, 9), Q**-2
    tail = stats.gamma(k).logsf if Q > 0 else stats.gamma(k).logcdf
    assert log_gamma_hazard(w, Q) == pytest.approx(-tail(k * np.exp(Q * w)), rel=1e-7)


def test_stepped_hazards_by_arithmetic():
    t, ones = np.array([0, 0.5, 2.5]), np.ones((3, 1))
    piecewise = Curve("piecewise", (1, 2)).cumulative_hazard(np.log([0.1, 2, 3]), t, ones)
    assert piecewise[:, 0] == pytest.approx([0, 0.05, 0.1 + 0.2 + 0.15])
    # The hazard is 0.1 times the mid-year time.
    fractional = Curve("fractional", (0,)).cumulative_hazard(np.array([np.log(0.1), 1]), t, ones)
    assert fractional[:, 0] == pytest.approx([0, 0.025, 0.05 + 0.15 + 0.125])


def test_each_row_and_draw_has_its_own_scale_and_shape():
    X = np.array([[1, 0], [1, 1]])
    theta = np.log([[0.1, 2, 1, 2], [0.2, 1, 3, 1]])
    hazard = Curve("weibull").cumulative_hazard(theta, np.array([2, 3]), X, X)
    assert hazard == pytest.approx(np.array([[0.1 * 2, 0.2 * 8], [0.2 * 9, 0.2 * 27]]))


def test_term_names():
    x = ["Intercept", "age"]
    assert Curve("weibull").terms(x, x) == [*x, "log_shape", "log_shape:age"]
    assert Curve("gompertz").terms(x, x) == [*x, "shape", "shape:age"]
    assert Curve("piecewise", (0.5, 2)).terms(x, x[:1]) == [*x, "after_0.5", "after_2"]
    assert Curve("fractional", (2, 2)).terms(x, x[:1]) == [*x, "time^2", "time^2*log_time"]
    with pytest.raises(ConfigError, match="no shape"):
        Curve("exponential").terms(x, x)


@pytest.mark.parametrize(
    "arguments", [("weibul",), ("weibull", (1,)), ("piecewise", (2, 1)), ("spline_odds", ())]
)
def test_impossible_curves_are_refused(arguments):
    with pytest.raises(ConfigError):
        Curve(*arguments)
