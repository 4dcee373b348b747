"""Design matrices that come out the same at fitting and at prediction, from stored text alone."""

import re
from collections.abc import Mapping
from typing import Self

import numpy as np
import pandas as pd

from hipcea.errors import ConfigError
from hipcea.settings import expressions
from hipcea.settings.base import Section
from hipcea.settings.blocks import Value


def derive(rows: pd.DataFrame, expression: str, define: Mapping[str, str]) -> pd.DataFrame:
    """The columns and definitions that an expression needs, row for row."""
    needed = expressions.columns(expression, define)
    if absent := [name for name in needed if name not in rows]:
        raise ConfigError(
            f"`{expression}` needs `{'`, `'.join(absent)}`, which is neither a column nor under "
            f"`define`. Correct it, or give it a value under `model.profile`. "
            f"The columns are {', '.join(rows.columns)}."
        )
    values = {name: rows[name] for name in needed}
    for name, text in expressions.definitions(expression, define).items():
        value = eval(text, {"np": np}, values)  # config is trusted like code
        values[name] = value.astype(float) if value.dtype == bool else value
    return pd.DataFrame(values, index=rows.index)


class Design(Section):
    formula: str
    define: dict[str, str] = {}
    levels: dict[str, list[Value]] = {}
    """Each factor's levels. The first is the reference."""
    dropped: list[str] = []
    """Columns that the fit left out."""

    @classmethod
    def learn(cls, formula: str, define: Mapping[str, str], rows: pd.DataFrame) -> Self:
        """Text columns are factors, and so is any that is written `C(name)`."""
        data = derive(rows, formula, define)
        coded = re.findall(r"\bC\((\w+)", formula)
        levels: dict[str, list[Value]] = {
            name: [v if isinstance(v, str) else int(v) for v in sorted(data[name].unique())]
            for name in sorted(expressions.names(formula))
            if name in coded or not pd.api.types.is_numeric_dtype(data[name])
        }
        return cls(formula=formula, define=expressions.definitions(formula, define), levels=levels)

    @property
    def columns(self) -> list[str]:
        return expressions.columns(self.formula, self.define)

    def matrix(self, rows: pd.DataFrame) -> pd.DataFrame:
        from formulaic import model_matrix  # slow to import, and most jobs only pass blocks on
        from formulaic.errors import FormulaicError

        data = derive(rows, self.formula, self.define)
        for name, levels in self.levels.items():
            if unknown := sorted(map(str, data[name][~data[name].isin(levels)].unique())):
                raise ConfigError(
                    f"`{name}` is {', '.join(unknown)}, but the fit saw only "
                    f"{', '.join(map(str, levels))}. Correct the strategy or the cohort."
                )
            data[name] = pd.Categorical(data[name], levels)
        try:
            matrix = model_matrix(self.formula, data, na_action="raise", context={})
        except (FormulaicError, ValueError) as error:
            cause = str(error).splitlines()[0]
            raise ConfigError(f"Cannot evaluate `{self.formula}`: {cause} Correct it.") from None
        if matrix.model_spec.transform_state:
            raise ConfigError(
                f"`{self.formula}` has a transform that depends on the data, so it would predict "
                "wrongly. Write it under `define` with fixed numbers, such as `age - 70`."
            )
        return pd.DataFrame(matrix, dtype=float).drop(columns=self.dropped)
