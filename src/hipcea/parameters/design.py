"""Design matrices that come out the same at fitting and at prediction, from stored text alone."""

import re
from collections.abc import Mapping
from typing import Any, Self

import pandas as pd

from hipcea.errors import ConfigError
from hipcea.parameters.evaluation import Evaluator
from hipcea.parameters.format_1 import format_1_matrix
from hipcea.parameters.formulas import design_matrix, factors
from hipcea.parameters.kinds import Kind, Level, as_kind, kind_of
from hipcea.parameters.learning import Memory
from hipcea.parameters.support import Support
from hipcea.settings import expressions
from hipcea.settings.base import Section


def derive(
    rows: pd.DataFrame, expression: str, define: Mapping[str, str], memory: Memory | None = None
) -> pd.DataFrame:
    """The columns and definitions that an expression needs, row for row.

    Whatever the definitions learn is taken from these rows, unless `memory` already has it.
    """
    columns = _columns(rows, expression, define)
    if not (needed := expressions.definitions(expression, define)):
        return columns.copy()
    evaluator = Evaluator(columns, needed, memory or Memory(learning=True, exact=True))
    values = {name: evaluator.column(evaluator.values[name]) for name in needed}
    derived = {name: v.to_numpy() for name, v in values.items() if _is_column(v, len(rows))}
    return columns.assign(**derived)


def covariate_matrix(rows: pd.DataFrame, formula: str, define: Mapping[str, str]) -> pd.DataFrame:
    """A formula's columns less the intercept, for work that stores no design, such as matching."""
    needed = expressions.definitions(formula, define)
    memory = Memory(learning=True, exact=True)
    matrix = design_matrix(formula, Evaluator(_columns(rows, formula, define), needed, memory), {})
    return matrix.set_axis(rows.index).drop(columns="Intercept", errors="ignore")


class Design(Section):
    """A formula with all that it learned from the rows that it was fitted to."""

    formula: str
    define: dict[str, str] = {}
    levels: dict[str, list[Level]] = {}
    """Each factor's levels. The first is the reference, unless its contrast names another."""
    dropped: list[str] = []
    """Columns that the fit left out."""
    inputs: dict[str, Kind] | None = None
    """The kind of each column that it reads. A design stored in format 1 has None."""
    terms: list[str] = []
    """The names of the matrix's columns, with those that are `dropped`."""
    learned: dict[str, Any] = {}
    """Means, quantiles and the state of each transform, by the text of the call."""
    support: dict[str, Support] = {}
    """Where the data were, by column."""

    @classmethod
    def learn(
        cls,
        formula: str,
        define: Mapping[str, str],
        rows: pd.DataFrame,
        memory: Memory | None = None,
    ) -> Self:
        """The design of a formula, with its levels, knots and summaries taken from these rows.

        Text columns are factors, and so is anything that is written `C(...)`. An empty `memory` may
        be passed, to find afterwards which values were rounded.
        """
        return cls._built(formula, define, rows, memory or Memory(learning=True))

    @classmethod
    def typed(cls, formula: str, define: Mapping[str, str]) -> Self:
        """The design of a formula from a paper, which has no data to learn from."""
        # A column is text if the formula treats it so. Any row will do to name the terms.
        row: dict[str, Level] = {}
        for name, use in expressions.uses(formula, define).items():
            row[name] = str(next(iter(use.compared_with), "")) if use.as_text else 1.0
        design = cls._built(formula, define, pd.DataFrame([row]), Memory(unchecked=True))
        sexes = {"sex": Support(levels=["female", "male"])} if "sex" in row else {}
        return design.model_copy(update={"support": sexes})

    @classmethod
    def _built(
        cls, formula: str, define: Mapping[str, str], rows: pd.DataFrame, memory: Memory
    ) -> Self:
        factors(formula)  # a formula that cannot be read says so before any column is missed
        columns, needed = _columns(rows, formula, define), expressions.definitions(formula, define)
        _refuse_missing(columns, formula, define)
        levels: dict[str, list[Level]] = {}
        matrix = design_matrix(formula, Evaluator(columns, needed, memory), levels)
        return cls(
            formula=formula,
            define=needed,
            levels=levels,
            inputs={name: kind_of(column) for name, column in columns.items()},
            terms=list(matrix),
            learned=memory.values,
        )

    @property
    def columns(self) -> list[str]:
        """The columns that the formula reads, directly or through its definitions."""
        return expressions.columns(self.formula, self.define)

    def variables(self, term: str) -> set[str]:
        """The columns and definitions that the formula names in one of the matrix's columns."""
        found: set[str] = set()
        for text in factors(self.formula):
            if re.search(rf"(^|:){re.escape(text)}($|[:\[])", term):
                found |= {text} if text in self.columns else expressions.names(text)
        return found

    def read(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Those of its columns that the rows have, each as the kind that it was at fitting."""
        kinds = self.inputs or {}
        columns = {name: as_kind(rows[name], kind) for name, kind in kinds.items() if name in rows}
        return pd.DataFrame(columns, index=rows.index, copy=False)

    def refuse_unseen(self, rows: pd.DataFrame) -> None:
        """Refuse a level that the cohort never had, in whichever of its columns the rows have."""
        for name, kind in (self.inputs or {}).items():
            if name in rows:
                values = as_kind(rows[name], kind)
                if name in self.support:
                    self.support[name].refuse_unseen(values)

    def matrix(self, rows: pd.DataFrame) -> pd.DataFrame:
        """The design matrix, of shape (rows, terms less `dropped`).

        Each row of it depends on that row alone.
        """
        if self.inputs is None:
            columns = _columns(rows, self.formula, self.define)
            needed = expressions.definitions(self.formula, self.define)
            matrix = format_1_matrix(self.formula, needed, self.levels, columns)
            return matrix.drop(columns=self.dropped)
        _refuse_absent(rows, self.formula, self.define)
        columns = self.read(rows)
        _refuse_missing(columns, self.formula, self.define)
        self.refuse_unseen(columns)
        evaluator = Evaluator(columns, self.define, Memory(self.learned))
        matrix = design_matrix(self.formula, evaluator, dict(self.levels))
        if list(matrix) != self.terms:
            raise ConfigError(
                f"`{self.formula}` gives the terms {', '.join(matrix)} here, but was fitted with "
                f"{', '.join(self.terms)}. Write it so that its terms do not depend on the rows."
            )
        matrix.index = rows.index
        return matrix.drop(columns=self.dropped) if self.dropped else matrix


def _columns(rows: pd.DataFrame, expression: str, define: Mapping[str, str]) -> pd.DataFrame:
    _refuse_absent(rows, expression, define)
    needed = expressions.columns(expression, define)
    return pd.DataFrame({name: rows[name] for name in needed}, index=rows.index, copy=False)


def _refuse_absent(rows: pd.DataFrame, expression: str, define: Mapping[str, str]) -> None:
    needed = expressions.columns(expression, define)
    if absent := [name for name in needed if name not in rows]:
        raise ConfigError(
            f"`{expression}` needs `{'`, `'.join(absent)}`, which is neither a column nor under "
            f"`define`. Correct it, or give it a value under `model.profile`, or average over the "
            "patients' own values with `standardise: true`. "
            f"The columns are {', '.join(rows.columns)}."
        )


def _refuse_missing(columns: pd.DataFrame, formula: str, define: Mapping[str, str]) -> None:
    """A comparison with a missing value is false, so the row would pass for the reference."""
    for name in expressions.columns(formula, define, complete=True):
        if pd.isna(columns[name].to_numpy()).any():
            remedy = "Give it one, or say what stands in for it with `fillna`."
            if name == "male":
                remedy = (
                    "A subgroup with `sex: all` has none: give a subgroup for each sex, or set "
                    "`male` to the share of men under `model.profile`."
                )
            raise ConfigError(f"`{formula}` needs `{name}`, which has no value. {remedy}")


def _is_column(value: Any, rows: int) -> bool:
    return isinstance(value, pd.Series) and len(value) == rows
