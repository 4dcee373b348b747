"""Values of every block's terms: the estimates, random draws, and one-way limits."""

from collections.abc import Iterable, Mapping
from functools import lru_cache

import numpy as np

from hipcea.errors import ConfigError
from hipcea.parameters import student
from hipcea.parameters.batches import balanced_normals
from hipcea.parameters.block import Block
from hipcea.parameters.equations import Matrix
from hipcea.parameters.extrapolation import drift_labels
from hipcea.settings.model import Sampling
from hipcea.streams import stream

Blocks = Mapping[str, Block]
Values = dict[str, Matrix]
"""By block, an array of shape (draws, terms); a block that does not vary has one row."""

_ROUNDING = 1e-9
_MOST_KEPT = 100  # sets of normals


def estimates(blocks: Blocks) -> Values:
    """Every block's estimates, as a single draw."""
    return {name: block.estimate[None] for name, block in blocks.items()}


def innovations(
    blocks: Blocks, seed: int, draws: int, sampling: Sampling = "independent"
) -> Values:
    """The independent standard normals behind each uncertain block's draws.

    A block's stream follows from its name alone, so scenarios are paired with the base case. A
    drift's follows from its label, since it is one quantity in every block that has it.
    """
    normals = {}
    for name, block in blocks.items():
        if not block.se.any():
            continue
        normals[name] = _normals(seed, ("draws", name), draws, len(block.terms), sampling)
        for place, label in drift_labels(block.parts).items():
            normals[name][:, [place]] = _normals(seed, ("drift", label), draws, 1, sampling)
    return normals


def _normals(
    seed: int, names: tuple[str, str], draws: int, terms: int, sampling: Sampling
) -> Matrix:
    """From the stream with these names, of shape (draws, terms). The caller may change them."""
    return _kept_normals(seed, names, draws, terms, sampling).copy(order="K")


@lru_cache(maxsize=_MOST_KEPT)
def _kept_normals(
    seed: int, names: tuple[str, str], draws: int, terms: int, sampling: Sampling
) -> Matrix:
    """Every scenario of a study asks for the same ones."""
    rng = stream(seed, *names)
    if sampling == "balanced":
        return balanced_normals(rng, draws, terms)
    return rng.standard_normal((terms, draws)).T


def draw(blocks: Blocks, seed: int, draws: int, sampling: Sampling = "independent") -> Values:
    """Random values of every block. For those behind a model's results, use `Analysis.draws`."""
    normals, values = innovations(blocks, seed, draws, sampling), estimates(blocks)
    for name in normals:
        block = blocks[name]
        scores = _tied_normals(name, blocks, normals) @ block.factor().T
        if any(part.df for part in block.parts):
            # Tied blocks share their chi-squares, or their correlation would be weakened.
            names = "chi-square", _first_of_tie(name, blocks)
            chi_square_scores = _normals(seed, names, draws, len(block.parts), sampling)
            if sampling == "balanced":
                # A pair of draws shares them too, or it would no longer be a mirror image.
                chi_square_scores[1::2] = chi_square_scores[:-1:2]
            scores = scores * student.scales(block, chi_square_scores)
        values[name] = block.values(scores)
    return values


def _first_of_tie(name: str, blocks: Blocks) -> str:
    """The block at the end of this one's chain of `correlated_with`, or else itself."""
    chain = [name]
    while (tie := blocks[chain[-1]].correlated_with) and tie.block in blocks.keys() - set(chain):
        chain.append(tie.block)
    return chain[-1]


def _tied_normals(
    name: str, blocks: Blocks, normals: Values, chain: tuple[str, ...] = ()
) -> Matrix:
    """A block's innovations, correlated with those that its partner is itself drawn from."""
    tie = blocks[name].correlated_with
    if not tie or tie.block not in normals:
        return normals[name]
    if name in chain:  # the config now refuses a circle, but an older release may hold one
        return normals[name]
    rho = float(blocks[tie.by].estimate[0])
    if abs(rho) > 1:
        raise ConfigError(f"Block {tie.by} is a correlation: it must be within ±1.")
    partner = _tied_normals(tie.block, blocks, normals, (*chain, name))
    tied = normals[name].copy()
    for place, partner_place in tied_terms(blocks[name], blocks[tie.block]):
        tied[:, place] = rho * partner[:, partner_place] + np.sqrt(1 - rho**2) * tied[:, place]
    return tied


def tied_terms(block: Block, partner: Block) -> list[tuple[int, int]]:
    """The places of the terms that a correlation joins: namesakes, or each block's only one."""
    if len(block.terms) == len(partner.terms) == 1:
        return [(0, 0)]
    drifts = drift_labels(block.parts)
    return [
        (place, partner.terms.index(term))
        for place, term in enumerate(block.terms)
        if term in partner.terms and place not in drifts
    ]


def tied_blocks(blocks: Blocks, name: str) -> list[str]:
    """The other blocks that are correlated with this one, directly or through others."""
    return list(_tied_directions(blocks, name, np.zeros(len(blocks[name].terms))))[1:]


def _tied_directions(blocks: Blocks, name: str, direction: Matrix) -> Values:
    """The expected innovations of every block that is tied to this one, given its own."""
    links = []
    for first, block in blocks.items():
        tie = block.correlated_with
        if tie and tie.block in blocks and block.se.any() and blocks[tie.block].se.any():
            rho = blocks[tie.by].estimate[0]
            links += [(first, tie.block, rho), (tie.block, first, rho)]
    directions, waiting = {name: direction}, [name]
    while waiting:
        known = waiting.pop()
        for source, target, rho in links:
            if source == known and target not in directions:
                directions[target] = np.zeros(len(blocks[target].terms))
                for target_place, source_place in tied_terms(blocks[target], blocks[source]):
                    directions[target][target_place] = rho * directions[source][source_place]
                waiting.append(target)
    return directions


def moved_along(blocks: Blocks, name: str, direction: Matrix) -> Values:
    """Two rows, low and high, for this block and each that is tied to it.

    `direction` is a unit vector over the block's innovations, which go to their 95% limits along
    it. A tied term that has a printed range goes the matching part of the way to that limit.
    """
    values = {}
    for moving, expected in _tied_directions(blocks, name, direction).items():
        block = blocks[moving]
        shares_of_limit = np.outer([-1, 1], block.factor() @ expected)
        moved = block.values(shares_of_limit * student.limits(block))
        values[moving] = np.where(np.abs(shares_of_limit) > _ROUNDING, moved, block.estimate)
        if moving == name:
            continue
        for term, (low, high) in block.ranges.items():
            place = block.terms.index(term)
            scale = [low, block.estimate[place], high]
            values[moving][:, place] = np.interp(shares_of_limit[:, place], [-1, 0, 1], scale)
    return values


def one_way(
    blocks: Blocks, names: Iterable[str] | None = None
) -> tuple[list[tuple[str, str, float, float]], Values]:
    """Each uncertain term with its limits, and two rows of values for each: low, then high.

    The limits are the printed range, or else the 95% interval. Correlated terms, in its block or
    in one that is tied to it, move to their expected values given it: an intercept shifted alone
    is a model that the data rule out. By default the terms are those of every block.
    """
    varied, changes = [], []
    for name in blocks if names is None else names:
        block = blocks[name]
        factor, curves = block.factor(), block.curves
        for index, term in enumerate(block.terms):
            if term not in block.ranges and not block.se[index]:
                continue
            moved = moved_along(blocks, name, factor[index])
            pair = moved[name]
            pair[:, index] = block.ranges.get(term, pair[:, index])
            for curve in curves:
                if index in curve:
                    _keep_rising(pair, curve, index)
            varied.append((name, term, float(pair[0, index]), float(pair[1, index])))
            changes.append(moved)
    values = estimates(blocks)
    for name in {name for moved in changes for name in moved}:
        values[name] = np.tile(blocks[name].estimate, (2 * len(varied), 1))
    for number, moved in enumerate(changes):
        for name, pair in moved.items():
            values[name][2 * number : 2 * number + 2] = pair
    return varied, values


def _keep_rising(values: Matrix, curve: list[int], moved: int) -> None:
    """A cumulative risk that is set to its limit takes along any year that it would pass."""
    earlier, later = curve[: curve.index(moved)], curve[curve.index(moved) + 1 :]
    values[:, earlier] = np.minimum(values[:, earlier], values[:, [moved]])
    values[:, later] = np.maximum(values[:, later], values[:, [moved]])
