"""Fitted blocks' predictions beside the simulated world's truth."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from hipcea.errors import ConfigError
from hipcea.parameters.block import Block
from hipcea.parameters.store import select
from hipcea.tables import stack

_STEP = 1e-4  # of a standard error, for the delta method's derivatives


def recover(
    blocks: Mapping[str, Block], truth: pd.DataFrame, wanted: Mapping[str, Mapping[str, Any]]
) -> pd.DataFrame:
    """`wanted` gives each block's `registry`, `quantity`, and the covariates `where` it applies."""
    tables = []
    for name, source in wanted.items():
        facts = select(truth, registry=source["registry"], quantity=source["quantity"])
        if facts.empty:
            known = ", ".join(select(truth, registry=source["registry"])["quantity"].unique())
            raise ConfigError(f"Block {name}: `truth` must be one of {known}.")
        rows = []
        for text, value in zip(facts["profile"], facts["truth"], strict=True):
            if source["where"].items() <= (profile := json.loads(text)).items():
                term = ", ".join(f"{key}={own}" for key, own in profile.items()) or "value"
                try:
                    rows.append((name, term, value, *predict(blocks[name], profile)))
                except ConfigError:
                    continue  # the study has no such subgroup or strategy
        tables.append(pd.DataFrame(rows, columns=["block", "term", "truth", "estimate", "se"]))
    return stack(tables)


def predict(block: Block, profile: Mapping[str, Any]) -> tuple[float, float]:
    """A prediction and its standard error; over a span of years, of the cumulative hazard."""
    rows = pd.DataFrame([{"male": float(profile.get("sex") == "male")} | dict(profile)])
    if span := "to_year" in profile:
        years = range(int(profile["from_year"]) + 1, int(profile["to_year"]) + 1)
        rows = rows.merge(pd.DataFrame({"year": years}), how="cross")
    shifts = _STEP * (block.factor() * block.se[:, None]).T
    values = block.predictor(rows)(block.estimate + np.vstack([0 * block.estimate, shifts]))
    values = -np.log1p(-values).sum(axis=0) if span else values[0]
    return float(values[0]), float(np.linalg.norm(values[1:] - values[0]) / _STEP)
