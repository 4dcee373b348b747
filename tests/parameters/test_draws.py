from dataclasses import replace

import numpy as np
import pytest
from printed import analysis
from pytest import approx
from scipy import stats

from hipcea.parameters.draws import draw, innovations, one_way
from hipcea.parameters.store import from_tables, to_tables


@pytest.fixture(scope="module")
def blocks():
    return analysis("spectron").blocks


@pytest.mark.parametrize(
    ("name", "distribution"),
    [
        ("operative_death", stats.beta(2, 98)),
        ("cost_revision", stats.gamma((5294 / 1487) ** 2, scale=1487**2 / 5294)),
        ("rerevision_hazard", stats.lognorm(np.log(1.04) ** 0.5, scale=0.016 / 1.04**0.5)),
    ],
)
def test_marginal_distributions(blocks, name, distribution):
    scores = np.array([[-2.0], [0], [1.5]])
    assert blocks[name].values(scores) == approx(distribution.ppf(stats.norm.cdf(scores)), rel=1e-4)


def test_draws_have_the_printed_correlations_within_and_between_blocks(blocks):
    values = draw(blocks, seed=1, draws=50_000)
    assert np.corrcoef(values["utility_post"].T)[0, 1] == approx(-0.838, abs=0.005)
    between = np.corrcoef(values["utility_pre"][:, 0], values["utility_post"][:, 0])[0, 1]
    assert between == approx(0.26, abs=0.015)


def test_a_block_s_draws_depend_on_its_name_and_the_seed_alone(blocks):
    whole = draw(blocks, 1, 20)["cost_revision"]
    assert (draw({"cost_revision": blocks["cost_revision"]}, 1, 20)["cost_revision"] == whole).all()
    assert (draw(blocks, 2, 20)["cost_revision"] != whole).all()


def test_one_way_moves_correlated_terms_with_it_and_nothing_else(blocks):
    varied, values = one_way(blocks)
    index = [term[:2] for term in varied].index(("utility_pre", "Intercept"))
    high = values["utility_pre"][2 * index + 1]
    assert high[:2] == approx([-0.456 + 1.96 * 0.04, -0.001 - 1.96 * 0.839 * 0.001], abs=1e-5)
    assert values["cost_revision"][2 * index + 1] == 5294


def test_one_way_uses_a_printed_range():
    varied, _ = one_way(analysis("resurfacing").blocks)
    assert ("cost_primary", "BHR", 6599, 19796) in varied


@pytest.mark.parametrize("study", ["spectron", "fixation", "brands", "resurfacing"])
def test_blocks_come_back_from_the_tables_whole(study):
    blocks = analysis(study).blocks
    read = from_tables(to_tables(({"study": study}, b) for b in blocks.values()), study=study)
    assert list(read) == list(blocks)
    for name, block in blocks.items():
        for field, value in vars(block).items():
            assert np.all(getattr(read[name], field) == value), (name, field)


@pytest.mark.parametrize("name", ["operative_death", "cost_revision"])
def test_a_block_that_a_scenario_changes_is_drawn_anew(blocks, name):
    draw(blocks, 1, 20_000)
    halved = replace(blocks[name], estimate=blocks[name].estimate / 2)
    drawn = draw({name: halved}, 1, 20_000)[name]
    assert drawn.mean() == approx(halved.estimate[0], rel=0.05)


def test_changing_what_was_drawn_leaves_later_draws_as_they_were(blocks):
    for make in (innovations, draw):
        first = make(blocks, 3, 20)
        expected = {name: values.copy() for name, values in first.items() if len(values) == 20}
        for name in expected:
            first[name][:] = 0
        again = make(blocks, 3, 20)
        assert expected and all((again[name] == expected[name]).all() for name in expected)
