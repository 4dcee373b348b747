"""Strategies' labels, put in place of their names as a release is read.

The sections then meet only labels, in the tables and the settings alike, so that none of them can
show a bare name or match a label with one.
"""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from hipcea.releases.labels import Labels
from hipcea.report.markup import distinct

_COLUMNS = ("strategy", "against")
_Scenarios = Mapping[str, dict[str, Any]]


def strategy_labels(scenarios: _Scenarios) -> dict[str, str]:
    """By name, for those of a study's strategies that are shown as something else. A label is the
    same in every scenario, and no two strategies share one."""
    labels: dict[str, str] = {}
    for settings in scenarios.values():
        words = Labels(settings)
        for name in settings["model"]["strategies"] if settings["model"] else ():
            labels.setdefault(name, words.strategy(name))
    shown = zip(labels, distinct(labels.values()), strict=True)
    return {name: label for name, label in shown if label != name}


def labelled_settings(settings: dict[str, Any], labels: Mapping[str, str]) -> dict[str, Any]:
    """One scenario's."""
    if not labels or not settings["model"]:
        return settings
    model, decision = settings["model"], settings["decision"]
    strategies = {labels.get(name, name): sets for name, sets in model["strategies"].items()}
    comparator = labels.get(decision["comparator"], decision["comparator"])
    return settings | {
        "model": model | {"strategies": strategies},
        "decision": decision | {"comparator": comparator},
    }


def labelled_table(table: pd.DataFrame, labels: Mapping[str, Mapping[str, str]]) -> pd.DataFrame:
    """`labels` are by study, and then by name."""
    for column in (name for name in _COLUMNS if name in table and "study" in table):
        names = table[column]
        if isinstance(names.dtype, pd.CategoricalDtype):
            all_labels = {label for by_name in labels.values() for label in by_name.values()}
            names = names.cat.add_categories(sorted(all_labels - set(names.cat.categories)))
        else:
            names = names.astype("string[pyarrow]")
        shown = names
        for study, by_name in labels.items():
            for name, label in by_name.items():
                is_named = (table["study"] == study) & (names == name)
                shown = shown.mask(is_named.fillna(False), label)
        table = table.copy(deep=False)
        table[column] = shown
    return table
