"""The mean design row of each subgroup's own patients, given each strategy."""

import numpy as np
import pandas as pd

from hipcea.errors import FitError
from hipcea.estimate.request import Entry
from hipcea.estimate.sample import members
from hipcea.parameters.design import Design
from hipcea.parameters.equations import Averages, Lookup
from hipcea.settings import expressions
from hipcea.settings.blocks import Value
from hipcea.tables import FEWEST


def averages(
    design: Design, cohort: pd.DataFrame, entry: Entry, where: dict[str, Value]
) -> Averages:
    """Over the whole cohort, not the rows fitted, so that every strategy gets the same patients."""
    keys = [key for key in next(iter(entry.strategies.values())) if key in design.columns]
    settings = dict.fromkeys(
        tuple(strategy[key] for key in keys)
        for strategy in entry.strategies.values()
        if all(strategy.get(key, value) == value for key, value in where.items())
    )
    set_here = {*keys, *entry.profile}
    needed = expressions.columns(design.formula, design.define, complete=True)
    cohort = cohort[list({"sex", "age", *design.columns})]
    cohort = cohort.dropna(subset=[column for column in needed if column not in set_here])
    entries, frames = [], []
    for group in entry.subgroups:
        if (where.get("sex", group.sex), where.get("age", group.age)) != (group.sex, group.age):
            continue
        patients = members(cohort, group, entry.fit.within)
        if len(patients) < FEWEST:
            raise FitError(
                f"Too few patients stand for the subgroup {group.sex}, {group.age}. "
                "Widen `within` or its `ages`, or leave it out."
            )
        for setting in settings:
            entries.append([group.sex, group.age, *setting])
            frames.append(patients.assign(**entry.profile, **dict(zip(keys, setting, strict=True))))
    lookup = Lookup(keys=["sex", "age", *keys], entries=entries)
    if not frames:
        return Averages(lookup=lookup, rows=[])
    matrix = design.matrix(pd.concat(frames, ignore_index=True))
    means = matrix.groupby(np.repeat(range(len(frames)), [len(frame) for frame in frames])).mean()
    return Averages(lookup=lookup, rows=means.to_numpy().tolist())
