"""EQ-5D value sets, as coefficients or as a lookup file."""

import csv
from itertools import product
from pathlib import Path
from typing import Literal, Self

from pydantic import model_validator

from hipcea.errors import ConfigError
from hipcea.settings.base import Section

DIMENSIONS = ("mobility", "self_care", "activity", "pain", "anxiety")
LEVELS = {"3L": 3, "5L": 5}
_PREFIXES = ("MO", "SC", "UA", "PD", "AD")

# Dolan, Medical Care 1997;35:1095, as in NHS Digital's guide to PROMs methodology (v12).
# fmt: off
UK_3L = {
    "FullHealth": 1.0, "AtLeastOne2Or3": -0.081, "AtLeastOne3": -0.269,
    "MO2": -0.069, "MO3": -0.314, "SC2": -0.104, "SC3": -0.214, "UA2": -0.036, "UA3": -0.094,
    "PD2": -0.123, "PD3": -0.386, "AD2": -0.071, "AD3": -0.236,
}
# fmt: on


class ValueSet(Section):
    """How five answers become a utility. The default is the UK's 3L set."""

    instrument: Literal["3L", "5L"]
    """The instrument that the set scores. It must be the one that the sources declare."""
    coefficients: dict[str, float] | None = None
    """Terms to add, negative for a loss: `FullHealth`, `MO2` to `AD5`, and for 3L
    `AtLeastOne2Or3`, `AtLeastOne3`, `D1`, `I2`, `I2square`, `I3` and `I3square`."""
    file: str | None = None
    """Instead, a CSV file with a `state` column (11111 and so on) that lists every state."""
    column: str = "value"
    """The column of `file` that holds the utilities."""

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if (self.coefficients is None) == (self.file is None):
            raise ValueError("give either `coefficients` or `file`")
        return self

    def utilities(self) -> dict[str, float]:
        """The utility of every state of the instrument, in the order 11111, 11112, ..."""
        levels = "12345"[: LEVELS[self.instrument]]
        states = ["".join(answers) for answers in product(levels, repeat=5)]
        if self.coefficients is None:
            return self._look_up(states)
        terms = {state: _terms(state, self.instrument) for state in states}
        known = {term for counts in terms.values() for term in counts}
        if unknown := sorted(self.coefficients.keys() - known):
            raise ConfigError(
                f"value_set.coefficients: {', '.join(unknown)} is no term of the "
                f"{self.instrument} instrument. Correct the term or `instrument`."
            )
        if not {"FullHealth", f"MO{levels[-1]}"} <= self.coefficients.keys():
            raise ConfigError(
                f"value_set.coefficients: a {self.instrument} set needs `FullHealth` and "
                f"`MO{levels[-1]}`. Add them, or correct `instrument`."
            )
        return {
            state: round(sum(self.coefficients.get(t, 0) * n for t, n in counts.items()), 10)
            for state, counts in terms.items()
        }

    def _look_up(self, states: list[str]) -> dict[str, float]:
        try:
            with Path(str(self.file)).open(encoding="utf-8-sig", newline="") as file:
                pairs = [(r["state"].strip(), float(r[self.column])) for r in csv.DictReader(file)]
        except (OSError, KeyError, ValueError, TypeError) as error:
            raise ConfigError(
                f"value_set.file: cannot read {self.file} ({type(error).__name__}: {error}). "
                f"It must be a comma-separated UTF-8 file with columns `state` and `{self.column}`."
            ) from None
        if sorted(state for state, _ in pairs) != states:
            raise ConfigError(
                f"value_set.file: {self.file} has {len(pairs)} rows, but must list each of the "
                f"{len(states)} {self.instrument} states once. Correct the file or `instrument`."
            )
        return dict(sorted(pairs))


def _terms(state: str, instrument: str) -> dict[str, int]:
    terms = {"FullHealth": 1} | {p + a: 1 for p, a in zip(_PREFIXES, state, strict=True)}
    if instrument == "3L":
        twos, threes = state.count("2"), state.count("3")
        # The counts beyond the first are the US model's (Shaw, Johnson and Coons 2005).
        more_twos, more_threes = max(twos - 1, 0), max(threes - 1, 0)
        terms |= {
            "AtLeastOne2Or3": int(twos + threes > 0),
            "AtLeastOne3": int(threes > 0),
            "D1": max(twos + threes - 1, 0),
            "I2": more_twos,
            "I2square": more_twos**2,
            "I3": more_threes,
            "I3square": more_threes**2,
        }
    return terms


UK = ValueSet(instrument="3L", coefficients=UK_3L)
