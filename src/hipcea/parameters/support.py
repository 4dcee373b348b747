"""Where a block's data were, in one column: its levels, or else its range."""

import pandas as pd

from hipcea.errors import ConfigError
from hipcea.parameters.kinds import Level, level, listed
from hipcea.settings.base import Section
from hipcea.tables import FEWEST


class Support(Section):
    """One column's levels or range. It names none that would describe one patient."""

    levels: list[Level] | None = None
    """Those of the rows that were fitted. A quantity has none."""
    excluded: list[Level] = []
    """Levels of the cohort that the block's own exclusions removed."""
    absent: list[Level] = []
    """Its other levels that were not fitted, for want of complete rows or of any in the stratum."""
    low: float | None = None
    high: float | None = None

    def refuse_unseen(self, values: pd.Series) -> None:
        """Refuse a level that nobody had. Through a definition, it would pass for the reference."""
        if self.levels is None:
            return
        known = [*self.levels, *self.excluded, *self.absent]
        present = [value for value in values.unique() if not pd.isna(value)]
        unseen = [each for each in map(level, present) if each not in known]
        if unseen:
            remedy = "Correct the strategy or the cohort."
            if values.name == "sex":
                remedy = "Give a subgroup for each sex, or `standardise` the fit."
            raise ConfigError(
                f"`{values.name}` is {listed(unseen)}, but the fit saw only {listed(self.levels)} "
                f"(a level of fewer than {FEWEST} patients does not count). {remedy}"
            )
