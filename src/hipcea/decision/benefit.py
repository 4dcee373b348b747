"""Net benefit over draws. Arrays have the axes (..., strategy, draw)."""

import numpy as np

Matrix = np.ndarray


def net_benefit(cost: Matrix, qalys: Matrix, thresholds: Matrix) -> Matrix:
    """With a leading axis for the threshold."""
    return np.multiply.outer(thresholds, qalys) - cost


def acceptability(benefit: Matrix) -> Matrix:
    """The share of draws in which each strategy is best. Tied strategies split a draw."""
    best = benefit == benefit.max(axis=-2, keepdims=True)
    return (best / best.sum(axis=-2, keepdims=True)).mean(axis=-1)


def is_best(benefit: Matrix) -> Matrix:
    means = benefit.mean(axis=-1)
    return means == means.max(axis=-1, keepdims=True)


def value_of_information(benefit: Matrix) -> tuple[Matrix, Matrix]:
    """The mean regret of the strategy that is best on average, and its Monte Carlo error."""
    chosen = benefit.mean(axis=-1).argmax(axis=-1)[..., None, None]
    regret = benefit.max(axis=-2) - np.take_along_axis(benefit, chosen, axis=-2)[..., 0, :]
    return regret.mean(axis=-1), mcse(regret)


def mcse(values: Matrix) -> Matrix:
    return values.std(axis=-1, ddof=1) / np.sqrt(values.shape[-1])
