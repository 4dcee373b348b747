"""A cohort moving between states, for many profiles and draws at once.

Every array has the cycle as its first axis, of length one if it does not change with time. The
other axes are the caller's, and broadcast. A plain number holds everywhere.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hipcea.errors import ModelError
from hipcea.markov.timing import Timing

Array = NDArray[Any] | float
Move = tuple[str, str]
# Each cycle's share in the state that is left, share in the state that is entered, and probability.
_MoveByCycle = tuple[list[NDArray[Any]], list[NDArray[Any]], NDArray[Any]]

REST = None
"""In place of a probability: whatever the state's other moves leave."""

_ROUNDING = 1e-9


@dataclass(frozen=True)
class Rewards:
    """One outcome: paid once at time zero, for each cycle in a state, and on each move.

    `states` is by the state's name, and `moves` by the pair (from, to). Amounts are for one
    patient, undiscounted and in the outcome's units. A state or move that is not listed pays
    nothing.
    """

    initial: Array = 0.0
    states: Mapping[str, Array] = field(default_factory=dict)
    moves: Mapping[Move, Array] = field(default_factory=dict)


@dataclass(frozen=True)
class Model:
    """A state diagram with its numbers, as a diagram's `build` returns it.

    `initial` gives the share of the cohort that starts in each state. `transitions[a][b]` is the
    probability of moving from a to b in a cycle, and one move out of each state may be `REST`.
    Under a cap, moves that are listed first keep their probability, so list death first. `rewards`
    are by the name of the outcome.
    """

    initial: Mapping[str, Array]
    transitions: Mapping[str, Mapping[str, Array | None]]
    rewards: Mapping[str, Rewards]


@dataclass(frozen=True)
class Result:
    """What a run gives: each outcome's total for one patient, and how the cohort moved."""

    totals: dict[str, NDArray[np.float64]]
    trace: dict[str, NDArray[np.float64]]
    """The share in each state, at time zero and after each cycle."""
    probabilities: dict[Move, Array]
    capped: dict[Move, int]
    """The first cycle in which each capped move was capped."""


def run(model: Model, timing: Timing, discount: Mapping[str, float], cap: bool = False) -> Result:
    """Each outcome's total, with the caller's axes, and the trace, with (cycles + 1) before them.

    The shares in the states follow s(t) = s(t − 1)·P(t). A total is the initial reward, plus the
    sum over cycles of each state's share times its reward, and of each move's share of the cohort
    times its reward, all weighted and discounted as `timing` says.

    `discount` gives yearly rates by outcome, and one that it does not name is not discounted. With
    `cap`, a probability outside 0 to 1 is held within them instead of being refused.
    """
    probabilities, capped = _complete(model, cap)
    trace = _trace(model, probabilities, timing.cycles)
    # The share of the cohort that makes a move is the same for every outcome that it pays.
    paying = {move for rewards in model.rewards.values() for move in rewards.moves}
    movers = {move: trace[move[0]][:-1] * probabilities[move] for move in paying}
    totals = {}
    for outcome, rewards in model.rewards.items():
        before, after, moving = timing.weights(discount.get(outcome, 0.0))
        total = 0.0
        for state, reward in rewards.states.items():
            total = total + _sum(after, trace[state][1:], reward)
            if before.any():
                total = total + _sum(before, trace[state][:-1], reward)
        for move, reward in rewards.moves.items():
            total = total + _sum(moving, movers[move], reward)
        # Adding these gives a total every axis of the trace, even if its rewards lack some.
        zeros = np.zeros_like(next(iter(trace.values()))[:1])
        totals[outcome] = (zeros + rewards.initial + total)[0]
        if not np.isfinite(totals[outcome]).all():
            raise ModelError(f"Total {outcome} is not finite. Check the blocks behind its rewards.")
    return Result(totals, trace, probabilities, capped)


def _sum(weights: NDArray[np.float64], shares: NDArray[np.float64], reward: Array) -> Any:
    """Σ weight × share × reward over the cycles. A constant reward is applied last, for speed."""
    if np.shape(reward)[:1] in ((), (1,)):
        return np.tensordot(weights, shares, 1) * reward
    return np.tensordot(weights, shares * reward, 1)


def _complete(model: Model, cap: bool) -> tuple[dict[Move, Array], dict[Move, int]]:
    """Fill in each state's remainder, and refuse or cap what is no probability."""
    probabilities: dict[Move, Array] = {}
    capped: dict[Move, int] = {}
    for state, moves in model.transitions.items():
        remainder: Array = 1.0
        for target, probability in moves.items():
            if target not in model.transitions:
                raise ModelError(f"State `{state}` leads to `{target}`, which is no state.")
            if probability is None:
                continue
            if cycle := _first_outside(probability, remainder if cap else 1.0):
                if not cap or np.isnan(probability).any():
                    raise ModelError(
                        f"The probability of moving from `{state}` to `{target}` is outside 0 to 1 "
                        f"in cycle {cycle}. Check the blocks behind it, or set `model.cap: true`."
                    )
                capped[state, target] = cycle
                probability = np.clip(probability, 0.0, remainder)
            probabilities[state, target] = probability
            remainder = remainder - probability
        taking_the_rest = [target for target, probability in moves.items() if probability is None]
        if len(taking_the_rest) > 1:
            raise ModelError(f"Only one move out of `{state}` can take the rest.")
        if cycle := _first_outside(remainder, 1.0 if taking_the_rest else 0.0):
            raise ModelError(
                f"The probabilities of leaving `{state}` do not sum to one in cycle {cycle}. "
                "Check the blocks behind them, or set `model.cap: true` if they exceed it."
            )
        probabilities |= {(state, target): remainder for target in taking_the_rest}
    return probabilities, capped


def _first_outside(values: Array, ceiling: Array) -> int:
    """The first cycle, counting from one, with a value not in [0, ceiling]; else zero."""
    inside = np.atleast_1d((values >= -_ROUNDING) & (values <= ceiling + _ROUNDING))
    if inside.all():
        return 0
    by_cycle = inside.reshape(len(inside), -1).all(axis=1)
    return int(np.argmin(by_cycle)) + 1


def _trace(
    model: Model, probabilities: Mapping[Move, Array], cycles: int
) -> dict[str, NDArray[np.float64]]:
    """The share in each state, at time zero and after each cycle."""
    shares = model.initial.values()
    if _first_outside(1.0 - sum(shares), 0.0) or any(_first_outside(each, 1.0) for each in shares):
        raise ModelError("The starting shares must lie within 0 to 1, and sum to one.")
    arrays = [*probabilities.values(), *model.initial.values()]
    for rewards in model.rewards.values():
        arrays += [rewards.initial, *rewards.states.values(), *rewards.moves.values()]
    shapes = [np.shape(array) for array in arrays if np.ndim(array)]
    if len({len(shape) for shape in shapes}) > 1 or {s[0] for s in shapes} - {1, cycles}:
        raise ModelError("Every array needs the same number of axes, with the cycle first.")
    shape = np.broadcast_shapes(*(shape[1:] for shape in shapes))
    trace = {state: np.zeros((cycles + 1, *shape)) for state in model.transitions}
    for state, share in model.initial.items():
        trace[state][:1] = share
    # Lists of each cycle's view are made once, since indexing costs as much as a small sum.
    by_cycle = {
        state: [shares[at, ...] for at in range(cycles + 1)] for state, shares in trace.items()
    }
    # The first move into a state sets its share, and any later ones add to it.
    first_moves: dict[str, _MoveByCycle] = {}
    later_moves: list[_MoveByCycle] = []
    for (state, target), probability in probabilities.items():
        move = by_cycle[state], by_cycle[target], np.broadcast_to(probability, (cycles, *shape))
        if target in first_moves:
            later_moves.append(move)
        else:
            first_moves[target] = move
    movers = np.empty(shape)
    for cycle in range(cycles):
        for leaving, arriving, chance in first_moves.values():
            np.multiply(leaving[cycle], chance[cycle], arriving[cycle + 1])
        for leaving, arriving, chance in later_moves:
            np.multiply(leaving[cycle], chance[cycle], movers)
            arriving[cycle + 1] += movers
    return trace
