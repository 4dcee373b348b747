"""Time each benchmark beside its peer, in CPU seconds on one thread. Name some, or none for all."""

import csv
import os
import sys
from importlib import import_module
from pathlib import Path


def main() -> None:
    # Before numpy loads, and for R to inherit.
    os.environ |= dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    rows = []
    for module in ("imputation", "matching", "survival", "psa"):
        for name, benchmark in import_module(module).BENCHMARKS.items():
            if name in (sys.argv[1:] or [name]):
                ours, theirs, peer = benchmark()
                beside = (
                    f"{theirs:.3g} s, {theirs / ours:.1f}×" if theirs else "not installed: skipped"
                )
                print(f"{name}: {ours:.3g} s; {peer}: {beside}", flush=True)
                rows.append((name, ours, theirs, peer))
    Path("results").mkdir(exist_ok=True)
    with Path("results/benchmarks.csv").open("w", newline="") as file:
        csv.writer(file).writerows([("name", "ours_s", "peer_s", "peer"), *rows])


if __name__ == "__main__":
    main()
