"""Whether a column holds numbers or text, and reading one as the other where that is exact."""

from collections.abc import Iterable
from typing import Any, Literal

import numpy as np
import pandas as pd

from hipcea.errors import ConfigError

Kind = Literal["number", "text"]
Level = bool | int | float | str

_NUMBERS = {"integer", "floating", "mixed-integer-float", "boolean", "decimal", "empty"}


def kind_of(values: Any) -> Kind:
    """Whether a column, a list or a single value is text or numbers. Flags are numbers."""
    if isinstance(values, set | dict):
        values = list(values)
    if np.isscalar(values) or values is None:
        return "text" if isinstance(values, str) else "number"
    if isinstance(getattr(values, "dtype", None), pd.CategoricalDtype):
        values = values.dtype.categories
    return "number" if pd.api.types.infer_dtype(values) in _NUMBERS else "text"


def plain(values: pd.Series) -> pd.Series:
    """Numbers as doubles, so that no power of a small integer overflows, and text as objects."""
    if values.dtype == float:
        return values
    if isinstance(values.dtype, np.dtype) and values.dtype.kind in "biuf":
        # This is what `astype` gives, in half the time.
        return pd.Series(values.to_numpy(float), values.index, name=values.name, copy=False)
    if kind_of(values) == "number":
        return values.astype(float)
    return values if values.dtype == object else values.astype(object).where(values.notna(), None)


def as_kind(values: pd.Series, kind: Kind) -> pd.Series:
    """The text "2" as the number 2, or the reverse. Config can give either for the other."""
    values = plain(values)
    if kind == "text":
        if pd.api.types.infer_dtype(values) == "string":
            return values
        return values.map(lambda value: str(level(value)), na_action="ignore").astype(object)
    if values.dtype == float:
        return values
    numbers = pd.to_numeric(values, errors="coerce").astype(float)
    if (numbers.isna() & values.notna()).any():
        raise ConfigError(
            f"`{values.name}` is given as text, but the formula has it as a number. Correct its "
            "value under `model.strategies` or `model.profile`."
        )
    return numbers


def like(values: pd.Series, levels: Iterable[Level]) -> pd.Series:
    """A column as the same kind as these levels, where it can be read so."""
    try:
        return as_kind(values, kind_of(list(levels)))
    except ConfigError:
        return values


def level(value: Any) -> Level:
    """A value as it is stored and named: 2 for 2.0, but 22.25 as it is."""
    if isinstance(value, str):
        return str(value)
    if isinstance(value, bool | np.bool_):
        return bool(value)
    return int(value) if float(value).is_integer() else float(value)


def listed(levels: Iterable[Level], most: int = 12) -> str:
    """Levels for a message."""
    texts = [str(each) for each in levels]
    return ", ".join(texts[:most]) + (" and others" if len(texts) > most else "")
