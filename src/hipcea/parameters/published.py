"""Blocks typed in from a paper."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from hipcea.errors import ConfigError
from hipcea.parameters.block import Block, Part
from hipcea.parameters.design import Design
from hipcea.parameters.equations import Equation, Lookup, Regression, RiskTable, Survival, Table
from hipcea.settings import expressions
from hipcea.settings.blocks import PublishedSpec


def published_block(name: str, spec: PublishedSpec, define: Mapping[str, str]) -> Block:
    about = {"origin": "assumed" if spec.assumed else "literature", "citation": spec.citation}
    try:
        if spec.formula is None:
            return _table(name, spec, about)
        return _equation(name, spec, define, about | {"formula": spec.formula})
    except ConfigError as error:
        raise ConfigError(f"blocks.{name}.published: {error}") from None


def _table(name: str, spec: PublishedSpec, about: dict[str, str]) -> Block:
    rows = pd.DataFrame({"value": spec.value, "se": spec.se} | row for row in spec.table or [{}])
    numbers = rows.reindex(columns=["value", "se", "low", "high"]).astype(float)
    entries = [[row[key] for key in spec.keys] for row in spec.table] or [[]]
    terms = [", ".join(map(str, entry)) or "value" for entry in entries]
    se = numbers["se"].fillna((numbers["high"] - numbers["low"]) / (2 * 1.959964))
    lookup = Lookup(keys=spec.keys, entries=entries, bands=spec.bands)
    equation = RiskTable(lookup=lookup, powers=spec.powers) if spec.powers else Table(lookup=lookup)
    limits = numbers[["low", "high"]].set_axis(terms).dropna()
    return Block(
        name,
        terms,
        numbers["value"].to_numpy(),
        np.diag(np.zeros(len(terms)) if spec.distribution == "fixed" else se**2),
        spec.distribution,
        [Part(equation=equation, size=len(terms))],
        ranges={term: list(map(float, pair)) for term, pair in limits.iterrows()},
        about=about,
    )


def _equation(
    name: str, spec: PublishedSpec, define: Mapping[str, str], about: dict[str, str]
) -> Block:
    design, shape = (
        Design(formula=formula, define=expressions.definitions(formula, define))
        for formula in (str(spec.formula), spec.shape)
    )
    # Any row names the columns, since a typed formula has no factors.
    row = pd.DataFrame([dict.fromkeys(design.columns + shape.columns, 1.0)])
    own = list(design.matrix(row))
    equation: Equation = Regression(design=design, link=spec.link)
    if spec.family:
        equation = Survival(design=design, family=spec.family, knots=spec.breaks, shape=shape)
        own = equation.curve.terms(own, list(shape.matrix(row)))
    levels = list(dict.fromkeys(term.partition(": ")[0] for term in spec.estimates))
    terms = [f"{level}: {term}" for level in levels for term in own] if spec.by else own
    if set(terms) != spec.estimates.keys():
        raise ConfigError(f"`estimates` must give exactly these terms: {', '.join(terms)}.")

    correlation = np.eye(len(terms))
    for index, below in enumerate(spec.correlations, start=1):
        correlation[index, :index] = correlation[:index, index] = below
    order = [list(spec.estimates).index(term) for term in terms]
    se = np.array([spec.se[term] if isinstance(spec.se, dict) else 0.0 for term in terms])
    return Block(
        name,
        terms,
        np.array([spec.estimates[term] for term in terms]),
        correlation[np.ix_(order, order)] * np.outer(se, se),
        spec.distribution,
        [
            Part(where=where, equation=equation, size=len(own))
            for where in ([{spec.by: level} for level in levels] if spec.by else [{}])
        ],
        about=about,
    )
