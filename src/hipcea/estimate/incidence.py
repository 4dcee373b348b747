"""A cohort's follow-up, described with no model."""

import numpy as np
import pandas as pd

from hipcea.stats.nonparametric import cumulative_incidence, kaplan_meier, log_rank
from hipcea.tables import Notes


def describe_incidence(
    cohort: pd.DataFrame, outcome: str | None, group: str | None, notes: Notes
) -> None:
    """On a grid, since the times of the steps themselves would be patients' own."""
    if not (outcome and group):
        return
    cohort = cohort.dropna(subset=group)
    for level, rows in cohort.groupby(group):
        time, event = rows[f"{outcome}_years"].to_numpy(), rows[outcome].to_numpy() == 1
        grid = np.arange(0, time.max(), 0.5)
        curve = kaplan_meier(time, event, grid)
        # Follow-up ends before the window does only for an event or a death.
        cause = np.where(event, 1, 2 * (time < rows["observable_years"] - 1e-9))
        notes.add(
            "incidence",
            curve[["time", "at_risk"]],
            group=str(level),
            failure=1 - curve["survival"],
            low=1 - curve["high"],
            high=1 - curve["low"],
            incidence=cumulative_incidence(time, cause, grid),
        )
    if cohort[group].nunique() > 1 and cohort[outcome].any():
        statistic, p = log_rank(cohort[f"{outcome}_years"], cohort[outcome], cohort[group])
        notes.add("tests", test="log-rank", term=group, statistic=statistic, p=p)
