"""The life table, and patients' deaths against it."""

from dataclasses import replace

import numpy as np
import pandas as pd

from hipcea.errors import ConfigError, DataError
from hipcea.estimate.regression import column_scale, in_own_units
from hipcea.estimate.request import Estimate, Request
from hipcea.estimate.times import event_times
from hipcea.parameters.block import Block, Part
from hipcea.parameters.equations import Lookup, Regression, Table
from hipcea.parameters.published import published_block
from hipcea.settings.blocks import FitSpec, PublishedSpec
from hipcea.stats.likelihood import check_design


def life_table(request: Request) -> Estimate:
    """The yearly risk of death, qx, by sex and age, in the latest period of a life table.

    Returns a term for each sex and age. Its variance is that of qx over the last `periods`, and the
    terms are independent. The oldest age's risk holds from then on, as ONS stops at 100.
    """
    risks = request.rows.pivot(index=["sex", "age"], columns="period", values="qx")
    recent = risks.sort_index(axis=1).iloc[:, -request.spec.periods :]
    latest, variance = recent.iloc[:, -1], recent.var(axis=1).fillna(0)
    if latest.isna().any():
        raise DataError("The life table's periods cover different ages. Give one period alone.")
    entries = [[sex, int(age)] for sex, age in latest.index]
    return Estimate(
        Table(lookup=Lookup(keys=["sex", "age"], entries=entries, bands="age")),
        [f"{sex}, {age}" for sex, age in entries],
        latest.to_numpy(),
        np.diag(variance.where(latest > 0, 0)),
        distribution="lognormal" if variance.any() else "fixed",
    )


def mortality_ratio(request: Request) -> Estimate:
    """O / E = xβ, for observed and expected deaths in cells of sex, age at surgery and year since.

    E is the cell's patients times the life table's risk at the age that they have reached, and x is
    (cells, terms). Returns β, of shape (terms,) and with no units, by weighted least squares, with
    its HC1 covariance (MacKinnon and White 1985).

    Cells are weighted by their expected deaths. Unweighted, a cell of three patients, where one
    death is a ratio of 20, would count as much as a cell of three thousand.
    """
    from statsmodels.regression.linear_model import WLS

    spec, rows = request.spec, request.rows
    if "observable_years" not in rows:
        raise ConfigError(
            "A mortality ratio needs to know how long each patient could have been followed. "
            "Follow the cohort by dates, or give `observable_years` under its `columns`."
        )
    time, died = event_times(request, spec.outcome)
    cells = []
    for year in range(int(spec.entry) + 1, int(spec.exit or 0) + 1):
        # Only those who could have been followed to the year's end, whether or not they lived.
        at_risk = (time > year - 1) & (rows["observable_years"] >= year)
        cohort = rows[["sex", "male", "age"]].assign(year=year, died=died & (time <= year))[at_risk]
        cells.append(cohort.groupby(["sex", "male", "age", "year"])["died"].agg(["sum", "size"]))
    table = pd.concat(cells).reset_index()
    design, x = request.on(table).design()
    check_design(x.to_numpy(), list(x))
    attained = table.assign(age=table["age"] + table["year"] - 1)
    expected = table["size"] * _general_population(request).predict(attained)
    ratio, scale = (table["sum"] / expected).to_numpy(), column_scale(x)
    fit = WLS(ratio, x.to_numpy() / scale, expected).fit(cov_type="HC1")
    deaths = int(table["sum"].sum())
    return Estimate(
        Regression(design=design), list(x), *in_own_units(fit, scale), fit.df_resid, deaths
    )


def _general_population(request: Request) -> Block:
    """The study's life table as a block, whether it is typed or read from a file."""
    if cited := request.entry.life_table:
        return published_block("life_table", PublishedSpec(**cited["published"]), cited["define"])
    assert request.life_table is not None
    latest = request.entry.model_copy(update={"fit": FitSpec(cohort="ons", method="life_table")})
    table = life_table(replace(request, rows=request.life_table, entry=latest))
    part = Part(equation=table.equation, size=len(table.terms))
    return Block("life_table", table.terms, table.estimate, table.covariance, "fixed", [part])
