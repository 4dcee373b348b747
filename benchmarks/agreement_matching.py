"""Matches and balance beside R's Matching package. Prints Markdown tables."""

import sys
from types import SimpleNamespace

import numpy as np
from matching import patients, r_matching

from hipcea.stats.balance import balance
from hipcea.stats.matching import genetic_match

POPULATION, GENERATIONS = 50, 20
SEEDS = range(1, 6)


def pairs(result: dict) -> SimpleNamespace:
    return SimpleNamespace(**{key: np.array(result[key]) for key in ("target", "donor", "weight")})


def plain(name: str, groups: tuple[np.ndarray, np.ndarray]) -> str:
    ours = genetic_match(*groups, 1, 1, np.random.default_rng(1))
    theirs = r_matching("match", *groups)
    a, b = (
        set(zip(m.target, m.donor, m.weight.round(9), strict=True)) for m in (ours, pairs(theirs))
    )
    gap = np.abs(balance(*groups, ours)["t_p"] - theirs["t_p"]).max()
    return f"| {name} | {len(a):,} | {len(b):,} | {len(a & b):,} | {gap:.4f} |"


def searched(name: str, groups: tuple[np.ndarray, np.ndarray]) -> list[str]:
    """Both sides' matches are scored by `balance`, and ours gets no more candidates than theirs."""
    runs = {"Mahalanobis": [(1, genetic_match(*groups, 1, 1, np.random.default_rng(1)))]}
    for seed in SEEDS:
        theirs = r_matching(
            "search", *groups, population=POPULATION, generations=GENERATIONS, seed=seed
        )
        generations = theirs["candidates"] // POPULATION
        ours = genetic_match(*groups, POPULATION, generations, np.random.default_rng(seed))
        runs.setdefault("GenMatch", []).append((theirs["candidates"], pairs(theirs)))
        runs.setdefault("hipcea", []).append((ours.candidates, ours))
    rows = []
    for method, results in runs.items():
        tables = [balance(*groups, matching) for _, matching in results]
        p = [table[["t_p", "ks_p"]].min(axis=None) for table in tables]
        difference = [table["standardised_difference"].abs().max() for table in tables]
        rows.append(
            f"| {name} | {method} | {np.mean([count for count, _ in results]):.0f} "
            f"| {np.median(p):.2g} ({min(p):.2g} to {max(p):.2g}) | {np.median(difference):.3f} |"
        )
    return rows


def main() -> None:
    lalonde = r_matching("lalonde")
    if lalonde is None:
        sys.exit("This needs Rscript with the packages Matching, rgenoud and jsonlite.")
    data = {
        "lalonde, 445": (np.array(lalonde["targets"]), np.array(lalonde["donors"])),
        "Simulated, 1,000": patients(1_000),
    }
    print("| Data | Our Mahalanobis pairs | Match's | Same pair and weight | Largest gap in t p |")
    print("|---|---|---|---|---|")
    for name, groups in data.items():
        print(plain(name, groups))
    print(f"\nMedians over {len(SEEDS)} seeds.\n")
    print("| Data | Method | Candidates | Smallest p (range) | Largest standardised difference |")
    print("|---|---|---|---|---|")
    for name, groups in data.items():
        print(*searched(name, groups), sep="\n")


if __name__ == "__main__":
    main()
