import numpy as np
from pytest import approx

from hipcea.stats.genetic import evolve


def test_it_closes_on_an_optimum_that_the_first_generation_misses():
    best = np.linspace(-4, 0, 8)

    def log_p(weights):
        error = np.log(weights) - best
        return -((error - error.mean(axis=1, keepdims=True))[:, None] ** 2)

    first, _ = evolve(log_p, 8, 1000, 1, np.random.default_rng(1))
    found, candidates = evolve(log_p, 8, 50, 20, np.random.default_rng(1))
    assert candidates == 1000
    assert np.log(found) == approx(best, abs=0.2)
    assert np.log(first) != approx(best, abs=0.5)


def test_a_tie_on_the_smallest_p_value_goes_to_the_next_and_never_to_the_sum():
    seen = []

    def log_p(weights):
        seen.extend(weights)
        return np.array([[[-9, -3, -1]], [[0, -9.1, 0]], [[-2.9, -2.9, -9 - 1e-13]]])

    found, _ = evolve(log_p, 3, 3, 1, np.random.default_rng(1))
    assert found.tolist() == seen[2].tolist()


def test_equal_weights_are_tried_and_kept_when_nothing_beats_them():
    def log_p(weights):
        return np.where((weights == 1).all(axis=1)[:, None, None], np.zeros((2, 4)), -np.inf)

    found, _ = evolve(log_p, 4, 10, 5, np.random.default_rng(1))
    assert found.tolist() == [1, 1, 1, 1]
