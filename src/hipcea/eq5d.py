"""Scoring EQ-5D answers."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike, NDArray


def score(answers: ArrayLike, utilities: Mapping[str, float]) -> NDArray[np.float64]:
    """The utility of each row of five answers; missing where any answer is.

    `utilities` is a value set's table of states, from `ValueSet.utilities`.
    """
    given = np.asarray(answers, dtype=float)
    complete = ~np.isnan(given).any(axis=-1)
    states = (np.where(complete[..., None], given, 0) @ 10.0 ** np.arange(4, -1, -1)).astype(int)
    table = np.full(55556, np.nan)
    table[[int(state) for state in utilities]] = list(utilities.values())
    return table[states]
