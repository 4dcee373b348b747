"""Simulated rows as plain arrays, their dates, and the linear predictors that config gives."""

import json
from collections.abc import Callable, Iterable, Mapping
from datetime import date
from typing import Any

import numpy as np

Records = dict[str, np.ndarray]
"""Rows, as an array for each column. Those named `ops` have a row for each operation."""
Table = Records  # This is its released name.
Fact = tuple[str, str, float]
"""A row of the truth table: a quantity, whom it is for as JSON, and its true value."""
Patient = Mapping[str, Any]
"""What a state diagram asks about: `sex`, `age`, a strategy's covariates and perhaps a `year`."""
TrueInputs = dict[str, Callable[[Patient], float]]
"""By the name of a quantity, what a state diagram should be given for it."""

YEAR = 365.25
NEVER = 10**6  # a day later than any other
SEXES = {"male": 1, "female": 0}


def day(when: date) -> int:
    """Dates are whole days since 1970, as in Arrow."""
    return (when - date(1970, 1, 1)).days


def rows(table: Records, which: np.ndarray) -> Records:
    """The rows that a mask, or an array of positions, picks."""
    index = np.flatnonzero(which) if which.dtype == bool else which
    return {name: column[index] for name, column in table.items()}


def stack(tables: Iterable[Records]) -> Records:
    """One table after another, with zeros where one lacks a column."""
    parts = list(tables)
    kinds = {name: column.dtype for part in parts for name, column in part.items()}
    return {
        name: np.concatenate(
            [each[name] if name in each else np.zeros(size(each), kind) for each in parts]
        )
        for name, kind in kinds.items()
    }


def size(table: Records) -> int:
    return len(next(iter(table.values())))


def yearly_keys(counts: Iterable[float], first: int = 0, last: int = 10**9) -> np.ndarray:
    """Keys for so many people in each year: 64 × their number within the year + the year."""
    return np.concatenate(
        [64 * np.arange(first, min(round(n), last)) + year for year, n in enumerate(counts)]
    )


# How each term that config may name is made from the columns. Any other term is a column itself.
_TERMS: dict[str, Callable[[Mapping[str, Any]], Any]] = {
    "intercept": lambda t: 1,
    "age": lambda t: (t["age"] - 70) / 10,
    "age_squared": lambda t: ((t["age"] - 70) / 10) ** 2,
    "male_age": lambda t: t["male"] * (t["age"] - 70) / 10,
    "under_50": lambda t: t["age"] < 50,
    "from_50": lambda t: (t["age"] >= 50) & (t["age"] < 60),
    "from_60": lambda t: t["age"] >= 60,
    "asa_1": lambda t: t["asa"] == 1,
    "asa_3": lambda t: t["asa"] >= 3,
    "bmi_30": lambda t: (t["bmi"] >= 30) & (t["bmi"] < 35),
    "bmi_35": lambda t: t["bmi"] >= 35,
    "deprivation": lambda t: 2 - t["decile"] // 2,
    "year": lambda t: (t["date"] - day(date(2009, 1, 1))) / YEAR,
    "years_after_2012": lambda t: np.maximum(t["date"] - day(date(2012, 4, 1)), 0) / YEAR,
    "revision_age": lambda t: t["revision"] * (t["age"] - 70) / 10,
    "pre_index": lambda t: t["pre_index"] - 0.35,
    "pre_ohs": lambda t: (t["pre_ohs"] - 18) / 8,
    "disability": lambda t: t["pre_disability"] == 2,
}


def linear(
    coefficients: Mapping[Any, float],
    table: Mapping[str, Any],
    ages: tuple[int, int] = (40, 95),
    **given: Any,
) -> np.ndarray:
    """The sum of coefficient × term, for each row.

    Age is held within `ages`, the range over which the coefficients make sense. A term in `given`
    takes that value, in place of the table's.
    """
    youngest, oldest = ages
    # This is called for single patients, for whom `np.clip` is slow to check its limits.
    columns = {**table, "age": np.minimum(np.maximum(table["age"], youngest), oldest)}
    total = np.zeros(np.shape(columns["age"]))
    # Sorted, so that the order of keys in config cannot change a rounding.
    for term, coefficient in sorted(coefficients.items()):
        if term in given:
            value = given[term]
        elif term in _TERMS:
            value = _TERMS[term](columns)
        else:
            value = columns[term]
        total = total + coefficient * value
    return total


def fact(quantity: str, value: Any, **profile: object) -> Fact:
    """One row of the truth table."""
    return quantity, json.dumps(profile), np.asarray(value, dtype=float).item()
