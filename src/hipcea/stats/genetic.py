"""An evolutionary search for the weights whose worst p-values are best."""

from collections.abc import Callable

import numpy as np

from hipcea.stats.neighbours import Array

_RANGE = np.log(1000)  # the largest weight over the smallest
_SPREAD = 1.6  # SD of the log weights in the first population
_PARENTS = 0.15  # of the population


def evolve(
    log_p: Callable[[Array], Array],
    size: int,
    population: int,
    generations: int,
    rng: np.random.Generator,
) -> tuple[Array, int]:
    """The best `size` weights found, and the number of candidates evaluated.

    `log_p` takes a generation's weights, and gives log p-values by candidate, test and weight.
    Candidates are ranked lexically: on the smallest, then on the next smallest, and so on. Equal
    weights are the first candidate, and the best so far always survive, so the result is never
    worse than they are.
    """
    genes = rng.normal(0, _SPREAD, (population, size))
    genes[0] = 0
    parents: list[tuple[list[float], Array, Array]] = []
    evaluated = 0
    for generation in range(generations):
        if generation:
            elite, worst = (np.array([parent[i] for parent in parents]) for i in (1, 2))
            genes = _breed(elite, worst, population, generation / generations, rng)
        genes = np.maximum(genes - genes.max(axis=1, keepdims=True), -_RANGE)
        # Rounded, so that two equal p-values pass the decision on to the next pair.
        for gene, result in zip(genes, log_p(np.exp(genes)).round(9), strict=True):
            parents.append((np.sort(result, axis=None).tolist(), gene, result.min(axis=0)))
            evaluated += 1
        parents.sort(key=lambda parent: parent[0], reverse=True)
        del parents[max(round(_PARENTS * population), 2) :]
    return np.exp(parents[0][1]), evaluated


def _breed(
    elite: Array, worst: Array, count: int, progress: float, rng: np.random.Generator
) -> Array:
    """Children of the log weights in `elite`, best first; `worst` has their log p by covariate."""
    shape = (count, elite.shape[1])
    mother, father = (len(elite) * rng.random((2, count)) ** 2).astype(int)
    # Crossover: a point on the line through the parents, or a little beyond either.
    share = rng.uniform(-0.3, 0.7, (count, 1))
    children = elite[mother] + share * (elite[father] - elite[mother])
    # Steps span a range of sizes, and shrink as the search goes on.
    step = np.exp(rng.uniform(np.log(0.1), 0, (count, 1))) * (1.5 - progress)
    children += step * rng.normal(size=shape) * (rng.random(shape) < 0.6)
    # In half the children, weight moves to the covariates that the mother balances worst.
    need = np.sqrt(np.minimum(-worst[mother], 1e6))
    need = (need - need.mean(axis=1, keepdims=True)) / (need.std(axis=1, keepdims=True) + 1e-9)
    return children + step * rng.uniform(-1, 1, (count, 1)).clip(0) * need
