"""A cohort as the fits see it: completed, scored, and cut to the rows that a block can use."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cache

import duckdb
import numpy as np
import pandas as pd

from hipcea.cohorts.select import attrition, first_exclusion, sql_mistake
from hipcea.eq5d import score
from hipcea.settings.study import Subgroup
from hipcea.settings.value_sets import DIMENSIONS


@dataclass(frozen=True)
class Sample:
    cohort: pd.DataFrame
    imputed: pd.DataFrame = field(default_factory=pd.DataFrame)
    """The imputed columns for each `imputation`, in the cohort's row order."""
    matches: pd.DataFrame = field(default_factory=pd.DataFrame)
    """Each `row`'s `weight` in the matched sample of a subgroup and an imputation."""
    utilities: Mapping[str, float] | None = None
    life_table: pd.DataFrame = field(default_factory=pd.DataFrame)

    def completed(self) -> Iterator[tuple[int, pd.DataFrame]]:
        """Each imputation in turn, or the cohort once. EQ-5D is scored after imputing."""
        numbers = np.unique(self.imputed["imputation"]) if len(self.imputed) else [1]
        for number in numbers:
            rows = self.cohort.copy(deep=False)
            if len(self.imputed):
                filled = self.imputed[self.imputed["imputation"] == number]
                for column in filled.columns.drop("imputation"):
                    rows[column] = filled[column].to_numpy(float)
            for moment in ("pre", "post") if self.utilities else ():
                answers = rows[[f"{moment}_{dimension}" for dimension in DIMENSIONS]]
                rows[f"{moment}_utility"] = score(answers, self.utilities or {})
            yield int(number), rows


def exclude(rows: pd.DataFrame, exclusions: Mapping[str, str]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The rows that pass, and the attrition."""
    conditions = " ".join(exclusions.values())
    used = rows[[column for column in rows if column in conditions]].assign(_=0)
    try:
        query = _connection().from_df(used).project(f"{first_exclusion(exclusions)} AS step")
    except duckdb.Error as error:
        raise sql_mistake(error) from None
    steps = query.fetchnumpy()["step"]
    counts = {step: int(count) for step, count in enumerate(np.bincount(steps))}
    return rows[steps > len(exclusions)], attrition(exclusions, counts)


@cache
def _connection() -> duckdb.DuckDBPyConnection:
    return duckdb.connect(config={"threads": 1, "enable_external_access": False})


def members(rows: pd.DataFrame, subgroup: Subgroup, within: float | None = None) -> pd.DataFrame:
    """The patients who stand for a subgroup: by default, those within a year of its age."""
    first, last = subgroup.age - (within or 1), subgroup.age + (within or 1)
    if within is None and subgroup.ages:
        first, last = subgroup.ages
    same_sex = (rows["sex"] == subgroup.sex) | (subgroup.sex == "all")
    return rows[same_sex & rows["age"].between(first, last)]
