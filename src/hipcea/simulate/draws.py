"""Random draws that belong to a patient rather than to a place in a sequence.

A draw is a hash of the row's key and the draw's name. So changing one hazard, the extract date or
the scale leaves every other draw as it was, and people can be generated in any batches.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit, ndtr, ndtri

from hipcea.settings.simulation import Spread
from hipcea.streams import stream


@lru_cache(maxsize=4096)
def _salt(seed: int, registry: str, name: str) -> int:
    return int(stream(seed, "simulate", registry, name).integers(2**63))


@dataclass(frozen=True)
class Draws:
    """One value for each key. The same name and key always give the same value."""

    seed: int
    registry: str
    keys: np.ndarray

    def uniform(self, name: str) -> np.ndarray:
        """Strictly between 0 and 1, by SplitMix64 (Steele, Lea and Flood, OOPSLA 2014)."""
        z = self.keys.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
        z += np.uint64(_salt(self.seed, self.registry, name))
        for shift, factor in (30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB):
            z ^= z >> np.uint64(shift)
            z *= np.uint64(factor)
        z ^= z >> np.uint64(31)
        return ((z >> np.uint64(12)).view(np.int64) + 0.5) * 2.0**-52

    def chance(self, name: str, probability: ArrayLike) -> np.ndarray:
        """True with this probability."""
        return self.uniform(name) < probability

    def odds(self, name: str, logit: ArrayLike) -> np.ndarray:
        """True with these log odds."""
        return self.chance(name, expit(logit))

    def normal(self, name: str) -> np.ndarray:
        return ndtri(self.uniform(name))

    def exponential(self, name: str) -> np.ndarray:
        return -np.log(self.uniform(name))

    def between(self, name: str, spread: Spread, low: float, high: float) -> np.ndarray:
        """A normal value, truncated to the range."""
        if spread.sd == 0:
            return np.full(len(self.keys), spread.mean)
        first, last = ndtr((np.array([low, high]) - spread.mean) / spread.sd)
        return spread.mean + spread.sd * ndtri(first + (last - first) * self.uniform(name))

    def integer(self, name: str, count: ArrayLike) -> np.ndarray:
        """A whole number from 0 to count − 1."""
        return (self.uniform(name) * count).astype(np.int64)

    def pick(self, name: str, weights: Iterable[float] | np.ndarray) -> np.ndarray:
        """An index, by one list of weights or by a column of weights for each key."""
        edges = np.cumsum(np.array(list(weights), dtype=float), axis=0)
        edges = edges.reshape(len(edges), -1 if edges.size else 0)
        return (self.uniform(name) * edges[-1] > edges[:-1]).sum(axis=0)

    def identifier(self, name: str) -> np.ndarray:
        """Up to twelve digits, distinct for distinct keys, and unrelated between names."""
        return (self.keys * 15_485_863 + _salt(self.seed, self.registry, name) % 10**12) % 10**12


@dataclass(frozen=True)
class Source:
    """A registry's randomness under one seed."""

    seed: int
    registry: str

    def __call__(self, keys: np.ndarray) -> Draws:
        return Draws(self.seed, self.registry, keys)


@dataclass(frozen=True)
class KeptDraws(Draws):
    """For keys that are asked about many times. Each draw is made once, and is read-only."""

    _kept: dict[tuple[str, str], np.ndarray] = field(default_factory=dict)

    def uniform(self, name: str) -> np.ndarray:
        return self._once(super().uniform, name)

    def normal(self, name: str) -> np.ndarray:
        return self._once(super().normal, name)

    def _once(self, make: Callable[[str], np.ndarray], name: str) -> np.ndarray:
        key = make.__name__, name
        if key not in self._kept:
            self._kept[key] = make(name)
            self._kept[key].setflags(write=False)
        return self._kept[key]


@dataclass(frozen=True)
class KeptSource(Source):
    """It gives the same `KeptDraws` for as long as it is given the same keys."""

    _latest: list[KeptDraws] = field(default_factory=list)

    def __call__(self, keys: np.ndarray) -> Draws:
        if not self._latest or not np.array_equal(self._latest[0].keys, keys):
            self._latest[:] = [KeptDraws(self.seed, self.registry, keys)]
        return self._latest[0]


# The truth is a property of the config, so its Monte Carlo never uses the run's seed.
REFERENCE = Source(0, "truth")
