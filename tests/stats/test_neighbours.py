import numpy as np
import pytest

from hipcea.stats.neighbours import Neighbours

POINTS = {
    "continuous": lambda rng, n: rng.normal(size=(n, 6)),
    "many ties": lambda rng, n: rng.integers(-2, 3, (n, 6)).astype(float),
    "closer than single precision": lambda rng, n: (
        rng.integers(-1, 2, (n, 1)) * 50 + rng.normal(0, 1e-4, (n, 6))
    ),
    "outliers": lambda rng, n: rng.standard_cauchy((n, 6)),
}


@pytest.mark.slow
@pytest.mark.parametrize("use_tree", [False, True])
@pytest.mark.parametrize("spread", [0.1, 3])
@pytest.mark.parametrize("donors", [2, 17, 400])
@pytest.mark.parametrize("points", POINTS)
def test_both_searches_find_what_measuring_every_distance_finds(
    points, donors, spread, use_tree, monkeypatch
):
    monkeypatch.setattr("hipcea.stats.neighbours._FEWEST_FOR_TREE", 1)
    rng = np.random.default_rng(1)
    x, y = POINTS[points](rng, 330), POINTS[points](rng, donors)
    candidates = np.exp(rng.normal(0, spread, (21, 6)))
    candidates[0] = 1
    squares, neighbours = (x[:, None] - y) ** 2, Neighbours(x, y, use_tree)
    for weights, pruned in zip(candidates, neighbours.nearest_each(candidates), strict=True):
        distance = squares @ weights
        expected = np.flatnonzero(distance <= distance.min(axis=1, keepdims=True) * (1 + 1e-9))
        for target, donor in (pruned, neighbours.nearest(weights)):
            assert np.array_equal(np.sort(target * donors + donor), expected)


def test_a_donor_is_found_whose_whole_gap_is_in_a_weight_that_has_fallen():
    # The last donor is the furthest under equal weights, so it is on no shortlist. Under the last
    # candidate it is at 100 × 0.001, and the next nearest is at 1.
    donors = np.array([[1 + step / 100, 0] for step in range(20)] + [[0, 10]])
    candidates = np.array([[1.0, 1]] * 19 + [[1, 0.001]])
    matches = Neighbours(np.zeros((1, 2)), donors).nearest_each(candidates)
    assert [list(donor) for _, donor in matches] == [[0]] * 19 + [[20]]
