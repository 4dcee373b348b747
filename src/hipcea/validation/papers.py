"""The published basis beside the paper's own results."""

import pandas as pd

from hipcea.parameters.store import select
from hipcea.settings.study import DecisionSpec

_KEYS = ["scenario", "sex", "age", "strategy"]


def compare(summary: pd.DataFrame, printed: pd.DataFrame, decision: DecisionSpec) -> pd.DataFrame:
    """A row for each printed figure whose scenario and subgroup were run."""
    ours = select(summary, analysis="deterministic").set_index(_KEYS).select_dtypes("float")
    benefit = (decision.thresholds[0] * ours["qalys"] - ours["cost"]).unstack("strategy")
    ours["incremental_net_benefit"] = benefit.sub(benefit[decision.comparator], axis=0).stack()
    table = printed.melt(_KEYS, var_name="outcome", value_name="paper").merge(
        ours.reset_index().melt(_KEYS, var_name="outcome", value_name="ours")
    )
    table["difference"] = table["ours"] - table["paper"]
    table["relative"] = table["difference"] / table["paper"].abs().where(table["paper"] != 0)
    return table
