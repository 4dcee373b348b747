"""What must hold of any model, whatever its inputs. Each check gives its worst discrepancy."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from hipcea.errors import ModelError
from hipcea.markov import engine
from hipcea.markov.engine import Rewards
from hipcea.model.run import Analysis
from hipcea.parameters.draws import Blocks, draw
from hipcea.parameters.equations import Matrix
from hipcea.tables import Notes

_ROUNDING = 1e-9
# The moments get draws of their own, and a bound that a million honest comparisons would not pass.
_MOMENT_DRAWS, _STANDARD_ERRORS = 4000, 7.0


def check_model(analysis: Analysis, seed: int, notes: Notes) -> None:
    for name, check in CHECKS.items():
        require(name, check(analysis), _ROUNDING, notes)
    worst = moments(analysis.blocks, draw(analysis.blocks, seed, _MOMENT_DRAWS))
    require("draws match the table's means and covariances", worst, _STANDARD_ERRORS, notes)
    if idle := idle_blocks(analysis, seed):
        raise ModelError(
            f"Scenario {notes.keys['scenario']}: no result depends on {', '.join(idle)}. "
            "Remove the block, or mark it `descriptive: true`."
        )
    require("every block moves some result", len(idle), 0, notes)


def require(check: str, discrepancy: float, tolerance: float, notes: Notes) -> None:
    if not discrepancy <= tolerance:
        raise ModelError(
            f"Scenario {notes.keys['scenario']} fails the check that {check}: it is out by "
            f"{discrepancy:.3g}, where {tolerance:.3g} is allowed. Correct the state diagram."
        )
    notes.add("checks", check=check, discrepancy=discrepancy, tolerance=tolerance)


def _gap(found: Matrix, expected: Matrix | float) -> float:
    return float(np.max(np.abs(found - expected) / np.maximum(np.abs(expected), 1)))


def _sum_to_one(analysis: Analysis) -> float:
    return _gap(np.sum(list(analysis.run().trace.values()), axis=0), 1.0)


def _dead_stay_dead(analysis: Analysis) -> float:
    moves = analysis.run().probabilities
    return _gap(np.asarray(moves.get(("dead", "dead"), 0.0)), 1.0)


def _plain_rewards(analysis: Analysis) -> float:
    """Catches a living state that has no utility, and a dead one that has."""
    model = analysis.model()
    cost, qalys = model.rewards["cost"], model.rewards["qalys"]
    free = Rewards(0.0, dict.fromkeys(cost.states, 0.0), dict.fromkeys(cost.moves, 0.0))
    healthy = Rewards(states=dict.fromkeys(qalys.states, 1.0))
    plain = replace(model, rewards={**model.rewards, "cost": free, "qalys": healthy})
    totals = engine.run(plain, analysis.timing, {}, analysis.spec.cap).totals
    return max(_gap(totals["qalys"], totals["life_years"]), _gap(totals["cost"], 0.0))


def _life_expectancy(analysis: Analysis) -> float:
    evidence = analysis.unharmed()
    alive = np.cumprod(1 - evidence.by_age("life_table"), axis=0)
    expected = alive.sum(axis=0)
    if analysis.spec.timing == "half_cycle":  # those who die are given half of their last year
        expected += (1 - alive[-1]) / 2
    return _gap(analysis.run(analysis.model(evidence)).totals["life_years"], expected)


def _identical_arms(analysis: Analysis) -> float:
    arms = list(analysis.spec.strategies.values())
    totals = analysis.with_strategies(arms[-1:] * len(arms)).totals()
    return max(_gap(total, total[:, :1]) for total in totals.values())


def _exchanged_arms(analysis: Analysis) -> float:
    arms = list(analysis.spec.strategies.values())
    exchanged, own = analysis.with_strategies(arms[::-1]).totals(), analysis.totals()
    return max(_gap(exchanged[name][:, ::-1], own[name]) for name in own)


CHECKS: dict[str, Callable[[Analysis], float]] = {
    "states sum to one": _sum_to_one,
    "the dead never return": _dead_stay_dead,
    "utilities of one give life years, and zero costs give zero": _plain_rewards,
    "with no revision or extra deaths, life expectancy is the life table's": _life_expectancy,
    "identical arms give identical results": _identical_arms,
    "exchanged arms exchange their results": _exchanged_arms,
}


def moments(blocks: Blocks, values: dict[str, Matrix]) -> float:
    """The worst gap between the draws' moments and the table's, in Monte Carlo errors."""
    worst = 0.0
    for name, block in blocks.items():
        if (varies := block.se > 0).any():
            z = (values[name] - block.estimate)[:, varies] / block.se[varies]
            products = z.T @ z / len(z)
            error = np.sqrt(((z**2).T @ z**2 / len(z) - products**2) / len(z))
            gaps = (products - block.correlation[np.ix_(varies, varies)]) / error
            worst = max(worst, np.abs(gaps).max(), np.abs(z.mean(axis=0)).max() * len(z) ** 0.5)
    return float(worst)


def idle_blocks(analysis: Analysis, seed: int) -> list[str]:
    """Blocks that can be nudged with no effect on any result, or on any other block's draws."""
    blocks = analysis.blocks
    ties = {block.correlated_with.by for block in blocks.values() if block.correlated_with}
    values = {name: np.tile(block.estimate, (len(blocks) + 1, 1)) for name, block in blocks.items()}
    for index, name in enumerate(blocks, start=1):
        # Unequal nudges, since ratios within a block would hide equal ones.
        size = np.random.default_rng(seed).uniform(1e-4, 1e-3, len(blocks[name].terms))
        estimate = blocks[name].estimate
        values[name][index] = np.where(estimate == 0, size / 1000, estimate * (1 - size))
    totals = np.array(list(analysis.totals(values).values()))
    moved = ~np.isclose(totals[..., 1:], totals[..., :1], rtol=1e-12, atol=0).all(axis=(0, 1, 2))
    return [name for name, own in zip(blocks, moved, strict=True) if not own and name not in ties]
