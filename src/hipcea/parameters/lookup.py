"""Finding the entry of a table that each row asks for."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hipcea.errors import ConfigError
from hipcea.parameters.kinds import level, like
from hipcea.settings.base import Section, Value


class Lookup(Section):
    """Finds each row's entry by its keys."""

    keys: list[str] = []
    entries: list[list[Value]] = [[]]
    bands: str | None = None

    def find(self, rows: pd.DataFrame) -> NDArray[np.intp]:
        """The number of each row's entry. A band holds the values from its start to the next's."""
        if not self.keys:
            return np.zeros(len(rows), dtype=np.intp)
        if absent := [key for key in self.keys if key not in rows]:
            raise ConfigError(f"It is looked up by {absent[0]}, which the strategies must set.")
        entries, wanted = pd.DataFrame(self.entries, columns=self.keys), rows[self.keys]
        wanted = wanted.assign(**{key: like(wanted[key], entries[key]) for key in self.keys})
        if self.bands:
            starts = np.unique(entries[self.bands])
            band = np.searchsorted(starts, wanted[self.bands], side="right") - 1
            wanted = wanted.assign(**{self.bands: wanted[self.bands].where(band < 0, starts[band])})
        numbers = {entry: number for number, entry in enumerate(_tuples(entries))}
        if len(numbers) < len(entries):
            twice = _in_words(entries[entries.duplicated()])
            raise ConfigError(f"It has more than one value for {twice}. Keep one of them.")
        found = np.array([numbers.get(row, -1) for row in _tuples(wanted)], dtype=np.intp)
        if (found < 0).any():
            first = _in_words(wanted[found < 0])
            raise ConfigError(
                f"It has no value for {first}. Add one, or leave that subgroup or strategy out."
            )
        return found


def _tuples(rows: pd.DataFrame) -> list[tuple[Value, ...]]:
    return list(zip(*(column.tolist() for _, column in rows.items()), strict=True))


def _in_words(rows: pd.DataFrame) -> str:
    """The keys of the first row."""
    return ", ".join(f"{key} {None if pd.isna(v) else level(v)}" for key, v in rows.iloc[0].items())
