import numpy as np
import pytest
from pytest import approx
from scipy.linalg import sqrtm
from scipy.spatial.distance import cdist
from scipy.special import expit

from hipcea.stats.balance import balance
from hipcea.stats.matching import Matcher, genetic_match


def groups(rows=600, seed=1):
    """Older, sicker patients are more often targets. Whole numbers make ties and repeated rows."""
    rng = np.random.default_rng(seed)
    frailty = rng.normal(size=rows)
    x = np.column_stack(
        [
            (70 + frailty + 2 * rng.normal(size=rows)).round(),
            rng.poisson(np.exp(0.4 * frailty)),
            (frailty + rng.normal(size=rows)).round(),
            rng.random((rows, 3)) < expit(frailty - 1)[:, None],
        ]
    )
    target = rng.random(rows) < expit(0.7 + 0.6 * frailty)
    return x[target], x[~target]


def search(targets, donors, population=12, generations=4):
    return genetic_match(targets, donors, population, generations, np.random.default_rng(1))


def dense(matching, targets, donors):
    weights = np.zeros((len(targets), len(donors)))
    np.add.at(weights, (matching.target, matching.donor), matching.weight)
    return weights


def shared_among_nearest(distance):
    nearest = distance <= distance.min(axis=1, keepdims=True) + 1e-10
    return nearest / nearest.sum(axis=1, keepdims=True)


def p_values(targets, donors, matching):
    return sorted(balance(targets, donors, matching)[["t_p", "ks_p"]].to_numpy().ravel().round(12))


def test_tied_donors_share_a_target_and_donors_are_reused():
    result = search([[70], [80], [80]], [[69], [71], [71], [78], [60]])
    assert result.target.tolist() == [0, 0, 0, 1, 2]
    assert result.donor.tolist() == [0, 1, 2, 3, 3]
    assert result.weight == approx([1 / 3, 1 / 3, 1 / 3, 1, 1])


def test_the_first_candidate_is_mahalanobis_matching():
    x, y = groups()
    expected = shared_among_nearest(cdist(x, y, "mahalanobis"))
    assert np.allclose(dense(search(x, y, 1, 1), x, y), expected)


def test_the_matches_are_the_nearest_under_the_reported_weights():
    x, y = groups()
    result, both = search(x, y), np.vstack([x, y])
    root = np.linalg.inv(sqrtm(np.corrcoef(both.T))) / both.std(axis=0, ddof=1)
    distance = cdist(x, y, "mahalanobis", VI=root.T * result.covariate_weights @ root)
    assert np.allclose(dense(result, x, y), shared_among_nearest(distance))
    assert result.candidates == 12 * 4


def test_the_search_scores_the_balance_that_is_reported():
    x, y = groups()
    matcher, candidates = Matcher(x, y), np.random.default_rng(1).uniform(0.2, 1, (10, 6))
    for weights, log_p in zip(candidates, matcher.log_p(candidates), strict=True):
        reported = balance(x, y, matcher.match(weights))[["t_p", "ks_p"]].to_numpy()
        assert np.exp(log_p.T) == approx(reported)


@pytest.mark.parametrize("seed", range(4))
def test_balance_is_never_worse_than_mahalanobis_and_a_real_search_betters_it(seed):
    x, y = groups(seed=seed)
    plain = p_values(x, y, search(x, y, 1, 1))
    assert p_values(x, y, search(x, y, 2, 1)) >= plain
    assert p_values(x, y, search(x, y, 30, 10))[0] > plain[0]


def test_the_order_of_rows_changes_nothing():
    x, y = groups()
    rng = np.random.default_rng(2)
    i, j = rng.permutation(len(x)), rng.permutation(len(y))
    original, shuffled = search(x, y), search(x[i], y[j])
    assert np.array_equal(original.covariate_weights, shuffled.covariate_weights)
    assert np.array_equal(dense(original, x, y)[np.ix_(i, j)], dense(shuffled, x, y))


def test_constant_and_collinear_covariates_add_no_distance():
    x, y = groups()
    wide = [
        np.column_stack([g, np.full(len(g), 0.1), 1 - g[:, 3], g[:, 0] + g[:, 1]]) for g in (x, y)
    ]
    assert np.allclose(dense(search(*wide, 1, 1), x, y), dense(search(x, y, 1, 1), x, y))
    assert np.isfinite(balance(*wide, search(*wide))).all(axis=None)


def test_with_nothing_to_tell_donors_apart_all_are_used():
    x, y = np.ones((3, 2)), np.ones((4, 2))
    assert dense(search(x, y), x, y).tolist() == [[0.25] * 4] * 3


def test_a_covariate_that_separates_the_groups_shows_as_imbalance():
    x, y = (np.column_stack([g, np.full(len(g), k)]) for k, g in enumerate(groups()))
    result = search(x, y)
    assert np.bincount(result.target, result.weight) == approx(np.ones(len(x)))
    assert balance(x, y, result)["t_p"].iloc[-1] == 0
