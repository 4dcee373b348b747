"""Values of every block's terms: the estimates, random draws, and one-way limits."""

from collections.abc import Mapping

import numpy as np

from hipcea.errors import ConfigError
from hipcea.parameters.block import Block
from hipcea.parameters.equations import Matrix
from hipcea.streams import stream

Blocks = Mapping[str, Block]
Values = dict[str, Matrix]
"""By block, an array of shape (draws, terms); a block that does not vary has one row."""

_Z_95 = 1.959964


def estimates(blocks: Blocks) -> Values:
    return {name: block.estimate[None] for name, block in blocks.items()}


def innovations(blocks: Blocks, seed: int, draws: int) -> Values:
    """The independent standard normals behind each uncertain block's draws.

    A block's stream follows from its name alone, so scenarios are paired with the base case.
    """
    return {
        name: stream(seed, "draws", name).standard_normal((len(block.terms), draws)).T
        for name, block in blocks.items()
        if block.se.any()
    }


def draw(blocks: Blocks, seed: int, draws: int) -> Values:
    normals, values = innovations(blocks, seed, draws), estimates(blocks)
    for name, own in normals.items():
        block = blocks[name]
        if (tie := block.correlated_with) and tie.block in normals:
            rho, other = float(blocks[tie.by].estimate[0]), blocks[tie.block]
            if abs(rho) > 1:
                raise ConfigError(f"Block {tie.by} is a correlation: it must be within ±1.")
            # Each term's innovation is tied to that of the other block's term of the same name.
            own = own.copy()
            for term in set(block.terms) & set(other.terms):
                mine, theirs = block.terms.index(term), other.terms.index(term)
                shared = normals[tie.block][:, theirs]
                own[:, mine] = rho * shared + np.sqrt(1 - rho**2) * own[:, mine]
        values[name] = block.values(own @ block.factor().T)
    return values


def one_way(blocks: Blocks) -> tuple[list[tuple[str, str, float, float]], Values]:
    """Each uncertain term with its limits, and two rows of values for each: low, then high.

    The limits are the printed range, or else the 95% interval. Correlated terms move to their
    expected values given it: an intercept shifted alone is a model that the data rule out.
    """
    varied, changes = [], []
    for name, block in blocks.items():
        correlation = block.correlation
        for index, term in enumerate(block.terms):
            if term not in block.ranges and not block.se[index]:
                continue
            moved = block.values(np.outer([-_Z_95, _Z_95], correlation[index]))
            pair = np.where(correlation[index] != 0, moved, block.estimate)
            pair[:, index] = block.ranges.get(term, pair[:, index])
            varied.append((name, term, float(pair[0, index]), float(pair[1, index])))
            changes.append(pair)
    values = estimates(blocks)
    for name in {name for name, *_ in varied}:
        values[name] = np.tile(blocks[name].estimate, (2 * len(varied), 1))
    for number, ((name, *_), pair) in enumerate(zip(varied, changes, strict=True)):
        values[name][2 * number : 2 * number + 2] = pair
    return varied, values
