"""The published basis against the papers' results."""

import pandas as pd
import pytest
from printed import analysis
from pytest import approx

from hipcea.model.results import summarise
from hipcea.settings.files import PACKAGED


def beside(study, scenario="base"):
    model = analysis(study, scenario)
    paper = pd.read_csv(PACKAGED / f"published/{study}_results.csv").query("scenario == @scenario")
    table = summarise(model, model.totals()).merge(
        paper, on=["sex", "age", "strategy"], suffixes=("", "_paper")
    )
    assert len(table) == len(paper)
    return table


def best(table):
    benefit = 20_000 * table.qalys - table.cost
    return set(table.strategy[benefit.groupby([table.sex, table.age]).idxmax()])


@pytest.mark.parametrize("scenario", ["base", "exponential"])
def test_spectron(scenario):
    table = beside("spectron", scenario)
    assert table.cost.to_numpy() == approx(table.cost_paper, rel=0.06)
    under_90 = table[table.age <= 80]
    assert under_90.qalys.to_numpy() == approx(under_90.qalys_paper, rel=0.035)


def test_spectron_saves_money_in_the_paper_s_subgroups():
    costs = beside("spectron").pivot(index=["sex", "age"], columns="strategy")
    ours, paper = (costs[c, "Spectron"] < costs[c, "Charnley"] for c in ("cost", "cost_paper"))
    assert list(ours) == list(paper)
    assert ours.sum() == 7


def test_fixation():
    table = beside("fixation")
    assert table.cost.to_numpy() == approx(table.cost_paper, rel=0.03)
    assert table.qalys.to_numpy() == approx(table.qalys_paper, abs=0.12)
    assert best(table) == {"hybrid"}


def test_brands():
    table = beside("brands")
    assert table.cost.to_numpy() == approx(table.cost_paper, rel=0.02)
    assert table.qalys.to_numpy() == approx(table.qalys_paper, rel=0.04)
    assert best(table) == {"CPT Trilogy"}


def test_brands_start_at_their_printed_initial_costs():
    printed = pd.read_csv(PACKAGED / "published/brands_outcomes.csv")
    initial = analysis("brands").model().rewards["cost"].initial
    assert initial.ravel() == approx(printed.initial_cost, abs=0.5)


def test_resurfacing():
    table = beside("resurfacing")
    assert table.cost.to_numpy() == approx(table.cost_paper, rel=0.08)
    assert table.qalys.to_numpy() == approx(table.qalys_paper, rel=0.025)
    assert table.life_years.to_numpy() == approx(table.life_years_paper, abs=0.1)
