"""The textbook hip model (Briggs, Claxton and Sculpher 2006) over 1,000 draws, beside heormodel.

Both sides get the same draws, and build and check their own transition probabilities. heormodel
has one discount rate, so both use 6% throughout.
"""

import time
from importlib.util import find_spec

import numpy as np
import pandas as pd

from hipcea.markov.engine import REST, Model, Rewards, run
from hipcea.markov.timing import Timing

CYCLES, DRAWS, RATE = 60, 1000, 0.06
STATES = ("operation", "primary", "revision", "revised", "dead")
PRICES = {"standard": 394, "np1": 579}
YEARS = np.arange(CYCLES + 1)
DEATH = np.array([0.0067, 0.0193, 0.0535, 0.1548])[np.digitize(60 + YEARS[1:], (65, 75, 85))]


def parameters() -> pd.DataFrame:
    rng = np.random.default_rng(2006)
    return pd.DataFrame(
        {
            "scale": rng.lognormal(-7.693, 0.2, DRAWS),
            "shape": rng.lognormal(0.374, 0.047, DRAWS),
            "np1": rng.lognormal(-1.344, 0.383, DRAWS),
            "operative": rng.beta(2, 98, DRAWS),
            "again": rng.beta(4, 96, DRAWS),
            "cost": rng.gamma(12.67, 417.7, DRAWS),
            "primary": rng.beta(119.6, 21.1, DRAWS),
            "revision": rng.beta(69.7, 162.6, DRAWS),
            "revised": rng.beta(87.1, 29, DRAWS),
        }
    )


def ours(draws: pd.DataFrame) -> np.ndarray:
    d = {name: column.to_numpy()[None, None] for name, column in draws.items()}
    hazard = d["scale"] * np.diff(YEARS[:, None, None] ** d["shape"], axis=0)
    risk = -np.expm1(-hazard * np.concatenate([np.ones_like(d["np1"]), d["np1"]], axis=1))
    death = DEATH[:, None, None]
    model = Model(
        {"operation": 1.0},
        {
            "operation": {"dead": d["operative"], "primary": REST},
            "primary": {"dead": death, "revision": risk, "primary": REST},
            "revision": {"dead": d["operative"] + death, "revised": REST},
            "revised": {"dead": death, "revision": d["again"], "revised": REST},
            "dead": {"dead": REST},
        },
        {
            "cost": Rewards(np.reshape([*PRICES.values()], (1, 2, 1)), {"revision": d["cost"]}),
            "qaly": Rewards(states={state: d[state] for state in STATES[1:4]}),
        },
    )
    totals = run(model, Timing.named("end", CYCLES), {"cost": RATE, "qaly": RATE}).totals
    return np.transpose([totals["cost"], totals["qaly"]]).reshape(-1, 2)


def peer(draws: pd.DataFrame) -> np.ndarray:
    from heormodel.models.markov import CohortSpec, MarkovModel

    def spec(d: pd.Series, strategy: str) -> CohortSpec:
        hazard = d["scale"] * np.diff(YEARS ** d["shape"]) * (d["np1"] if strategy == "np1" else 1)
        p = np.zeros((CYCLES, 5, 5))
        p[:, :4, 4] = np.outer(DEATH, [0, 1, 1, 1]) + d["operative"] * np.array([1, 0, 1, 0])
        p[:, 1, 2], p[:, 3, 2] = -np.expm1(-hazard), d["again"]
        p[:, range(5), [1, 1, 3, 3, 4]] = 1 - p.sum(axis=2)
        cost = np.array([PRICES[strategy], 0, d["cost"], 0, 0])
        return CohortSpec(p, cost, np.array([0, d["primary"], d["revision"], d["revised"], 0]))

    model = MarkovModel(
        states=STATES,
        interventions=tuple(PRICES),
        transitions_and_rewards=spec,
        n_cycles=CYCLES,
        discount_rate=RATE,
        cycle_correction="none",
    )
    outcomes = model.evaluate(draws.rename_axis("iteration")).data
    order = pd.MultiIndex.from_product([draws.index, PRICES], names=["iteration", "intervention"])
    return outcomes.reorder_levels(order.names).loc[order, ["cost", "qaly"]].to_numpy()


def timed(side, draws: pd.DataFrame) -> tuple[np.ndarray, float]:
    """The best of five, which leaves imports out."""
    times = []
    for _ in range(5):
        start = time.process_time()
        results = side(draws)
        times.append(time.process_time() - start)
    return results, min(times)


def psa() -> tuple[float, float | None, str]:
    draws = parameters()
    results, seconds = timed(ours, draws)
    if not find_spec("heormodel"):
        return seconds, None, "heormodel"
    theirs, peer_seconds = timed(peer, draws)
    np.testing.assert_allclose(results, theirs, rtol=1e-9)
    return seconds, peer_seconds, "heormodel"


BENCHMARKS = {"psa": psa}
