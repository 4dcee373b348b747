"""What a user types in the study `tiny` is what the model runs, or is refused by name."""

import re
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from typed_case import TypedCase, cost

from hipcea.errors import ConfigError, ModelError
from hipcea.parameters.draws import draw

EXAMPLE_DIAGRAM = (Path(__file__).parents[2] / "docs/examples/one_revision.py").read_text()
OWN_DIAGRAM = """
model: {structure: mine.py, options: {causes: null}}
blocks: {operative_death: null, rerevision_hazard: null, utility_pre: null, utility_post: null,
         price: null}
"""


@pytest.fixture
def case(tmp_path):
    return TypedCase(tmp_path)


def typed(name, **published):
    return {"blocks": {name: {"published": published}}}


def warned(case, pattern):
    return [warning for warning in case.warnings if re.search(pattern, warning)]


def test_the_untouched_study(case):
    """The figures are from statsmodels' Poisson fit and the cohort's arithmetic."""
    case.run()
    assert case.result("cost") == approx(3463.71, abs=0.005)
    assert case.result("revised_10y") == approx(0.3031, abs=5e-5)
    assert case.estimate("revision", "bhr") == approx(-0.545, abs=5e-4)
    assert case.best() == "THR"
    assert case.warnings == warned(case, "delivery")  # its file lacks some optional columns


def test_one_strategy_gives_its_own_results_and_nothing_to_decide(case):
    case.run("model: {strategies: {BHR: null}}")
    assert case.result("cost") == approx(3463.71, abs=0.005)
    assert set(case.table("acceptability").probability) == {1}
    assert set(case.table("information").value) == {0}
    assert set(case.table("incremental").status) == {"frontier"}
    assert case.table("tornado").empty and case.table("variance_shares").empty


@pytest.mark.slow
def test_a_fixed_difference_in_price_has_no_shares_of_variance(case):
    prices = "[{procedure: THR, value: 1000}, {procedure: BHR, value: 1000.1}]"
    case.run(
        "blocks: {revision: {fit: {formula: revised ~ age + male}}}",
        f"blocks: {{price: {{published: {{table: {prices}}}}}}}",
    )
    assert case.table("incremental").incremental_cost.max() == approx(0.1)
    assert case.table("variance_shares").empty


@pytest.mark.slow
def test_a_horizon_of_five_years_has_no_ten_year_figure(case):
    case.run("model: {cycles: 5}")
    assert np.isnan(case.result("revised_10y"))
    assert case.result("revised_5y") == case.result("revised") > 0


@pytest.mark.slow
def test_a_block_that_the_horizon_never_reaches_is_warned_of(case):
    assert warned(case.run("model: {cycles: 1}"), "rerevision_hazard.*No result depends on it")


@pytest.mark.slow
def test_a_subgroup_outside_a_fit_s_data_is_warned_of(case):
    case.run("model: {subgroups: [{sex: male, age: 20}]}")
    assert warned(case, "outside the data: revision.*`age` is 20")


@pytest.mark.parametrize(
    ("patch", "message"),
    [
        (typed("utility_post", value=80), "blocks.utility_post is 80, but a utility is from"),
        (typed("life_table", value=2), "blocks.life_table is 2, but a probability"),
        (typed("cost_revision", value=-1), "blocks.cost_revision is -1, but a cost"),
        (typed("rerevision_hazard", value=-0.1), "rerevision_hazard is -0.1, but a hazard"),
        ({"blocks": {"price": {"kind": "utility"}}}, "blocks.price is 1000 for THR, but a util"),
        (typed("cost_revision", se="20%"), "in the value's own unit"),
        (typed("cost_revision", value="9,000"), "`9,000` could be 9000 or 9"),
        (typed("cost_revision", value=None), "cost_revision.published: still to be filled in"),
        (typed("price", rows={"THR": None, "X": None}), "to be filled in: the value for THR; X"),
        ("model: {draws: 1000000000}", "1,000,000,000 draws are past the limit of 1,000,000"),
        ("model: {cycles: 1000000}", "1,000,000 cycles are past the limit of 200"),
        ("model: {subgroups: [{sex: male, age: 284}]}", "`age` is 284, past the limit of 120"),
        (
            {"model": {"strategies": {f"s{n}": {"procedure": "THR"} for n in range(199)}}},
            "201 strategies are past the limit of 200",
        ),
        (
            {
                "model": {
                    "draws": 10**6,
                    "subgroups": [{"sex": "male", "age": n + 1} for n in range(11)],
                }
            },
            "is 22,000,000, past the limit",
        ),
        ("model: {profile: {age: 60}}", "`age` comes from `subgroups`"),
        ("model: {options: {causes: [revision, revision]}}", "would count twice"),
        ("blocks: {life_table: {descriptive: true}}", "named life_table.*is `descriptive`"),
    ],
)
def test_what_is_refused_before_any_job_starts(case, patch, message):
    with pytest.raises(ConfigError, match=message):
        case.plan(patch)


@pytest.mark.parametrize(
    ("patch", "message"),
    [
        ("model: {profile: {asa: 2}}", "model.profile sets asa, which no block of the model uses"),
        ("model: {profile: {procedure: THR}}", "since every strategy sets procedure"),
        (typed("price", rows={"thr": 900}), "row for procedure thr.*Did you mean THR"),
        (typed("price", rows={"THR": -50}), "price is -50 for THR, but a price is negative only"),
        (typed("price", rows={"THR": {"value": 9, "low": 10, "high": 20}}), "not within its"),
    ],
)
def test_what_is_warned_of_before_any_job_starts(case, patch, message):
    [warning] = case.plan(patch).run.warnings
    assert re.search(message, warning)


@pytest.mark.slow
def test_an_equation_s_predictions_are_held_to_its_kind(case):
    equation = {"value": None, "formula": "male"}
    with pytest.raises(ModelError, match="Block utility_post gives 80 for female, 70"):
        case.run(typed("utility_post", **equation, estimates={"Intercept": 80, "male": 2}))
    case.run(typed("utility_post", **equation, estimates={"Intercept": 1.02, "male": 0}))
    assert warned(case, "utility_post.*gives 1.02")


def test_a_fitted_block_is_held_to_the_kind_that_it_states(case):
    with pytest.raises(ModelError, match=r"Block cost_revision gives .* but a probability"):
        case.run(
            cost("cost ~ age"), "blocks: {cost_revision: {kind: probability, published: null}}"
        )


@pytest.mark.slow
def test_figures_may_have_a_currency_sign_or_a_per_cent_sign(case):
    case.run(typed("cost_revision", value="£9,000"), typed("life_table", value="2%"))
    assert case.result("cost") == approx(3463.71, abs=0.005)


def test_one_row_changes_and_a_scenario_keeps_it(case):
    dearer = {"scenarios": {"dearer": typed("price", rows={"BHR": 3500})}}
    case.run(typed("price", rows={"THR": 1200}), dearer)
    assert (
        case.result("cost") == case.result("cost", scenario="dearer") == approx(3663.71, abs=0.01)
    )
    assert case.result("cost", "BHR", scenario="dearer") - case.result("cost", "BHR") == approx(500)
    assert case.estimate("price", "THR", "citation").endswith("in its place or beside it: THR")


def test_a_file_takes_the_place_of_a_table_and_a_table_of_a_file(case):
    from_file = typed("price", file="prices.csv")
    with pytest.raises(ConfigError, match=r"config/prices\.csv does not exist"):
        case.plan(from_file)
    case.write("config/prices.csv", "procedure,value\nTHR,1500\nBHR,3000\n")
    rows = [{"procedure": "THR", "value": 1}, {"procedure": "BHR", "value": 2}]
    case.run(from_file, {"scenarios": {"typed": typed("price", table=rows)}})
    assert case.result("cost") == approx(3963.71, abs=0.005)
    assert case.result("cost", scenario="typed") == approx(2464.71, abs=0.005)


def tie(name, other, value=0.9):
    rho = {"label": "Correlation", "published": {"value": value, "citation": "Made up"}}
    return {"blocks": {"rho": rho, name: {"correlated_with": {"block": other, "by": "rho"}}}}


def test_a_correlation_between_blocks_that_share_no_term_is_refused(case):
    with pytest.raises(ConfigError, match=r"price is `correlated_with` cost_revision.*share none"):
        case.run(typed("price", distribution="gamma", se=300), tie("price", "cost_revision"))


def test_two_blocks_tied_to_each_other_are_refused(case):
    with pytest.raises(ConfigError, match="circle: cost_revision to price to cost_revision"):
        case.plan(tie("price", "cost_revision"), tie("cost_revision", "price"))


def test_each_link_of_a_chain_has_the_stated_correlation(case):
    uncertain = [typed(n, distribution="normal", se=0.01) for n in ("utility_pre", "utility_post")]
    chain = tie("utility_pre", "utility_post"), tie("utility_post", "cost_revision")
    case.run(cost("cost ~ 1"), *uncertain, *chain, until="assemble_parameters")
    values = draw(case.blocks(), seed=1, draws=20_000)
    names = ("utility_pre", "utility_post", "cost_revision")
    found = np.corrcoef([values[name][:, 0] for name in names])
    assert [found[0, 1], found[1, 2], found[0, 2]] == approx([0.9, 0.9, 0.81], abs=0.01)


def test_a_correlation_with_a_fixed_block_is_warned_of(case):
    assert warned(case.run(tie("cost_revision", "utility_pre")), "are not both drawn")


@pytest.mark.slow
def test_a_very_skewed_beta_runs_with_a_warning(case):
    case.run(typed("operative_death", value=0.0001, se=0.005, distribution="beta"))
    assert case.result("revised_10y") == approx(0.3031 / 0.99 * 0.9999, abs=1e-4)
    assert warned(case, "operative_death.*50 times its value")


@pytest.mark.slow
def test_only_a_scenario_that_changes_no_result_is_warned_of(case):
    ratio = {"label": "Ratio", "published": {"value": 1, "citation": "Made up"}}
    scenarios = {
        "idle": {
            "model": {"options": {"excess_mortality": True}},
            "blocks": {"relative_mortality": ratio},
        },
        "wider": typed("cost_revision", se=1000),
        "richer": {"decision": {"thresholds": [30000]}},
    }
    [warning] = warned(case.run({"scenarios": scenarios}), "scenario changes nothing")
    assert "idle" in warning


def test_strategies_that_no_block_tells_apart_are_warned_of(case):
    case.run("model: {strategies: {Other: {procedure: THR}}}")
    assert warned(case, "THR and Other have the same results")


def test_every_lacking_block_is_named_at_once(case):
    lacking = ["life_table", "operative_death", "rerevision_hazard", "utility_pre", "utility_post"]
    with pytest.raises(ConfigError) as error:
        case.plan({"blocks": dict.fromkeys([*lacking, "cost_revision"])})
    assert set(re.findall(r"named (\w+)", str(error.value))) == {*lacking, "cost_revision"}
    assert "cost_revision (cost: A revision)" in str(error.value)


def test_so_are_those_of_a_user_s_diagram_but_for_one_that_it_can_do_without(case):
    optional = """    try:
        evidence.at_surgery("discount")
    except Exception:
        pass
    death = """
    case.write("config/mine.py", EXAMPLE_DIAGRAM.replace("    death = ", optional))
    with pytest.raises(ConfigError) as error:
        case.plan(OWN_DIAGRAM, {"blocks": {"life_table": None, "cost_revision": None}})
    assert re.findall(r"named (\w+)", str(error.value)) == ["life_table", "cost_revision"]


def test_a_diagram_s_further_reward_is_reported(case):
    further = '"bed_days": Rewards(moves={revising: 12.0}), "revised": Rewards('
    case.write("config/mine.py", EXAMPLE_DIAGRAM.replace('"revised": Rewards(', further))
    outcomes = case.run(OWN_DIAGRAM).table("outcomes").query("age == 70 and strategy == 'THR'")
    assert set(outcomes.outcome) == {"bed_days"}
    for row in outcomes.itertuples():
        assert row.value == approx(12 * case.result("revised", analysis=row.analysis))
    [drawn] = outcomes.query("analysis == 'probabilistic'").itertuples()
    assert drawn.low < drawn.value < drawn.high


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"revised": Rewards(', '"operated": Rewards(', "mine.py:\n  it has no reward `revised`"),
        ('{"primary": 0.8', '{"primry": 0.8', "`primry` is not among its transitions' states"),
        ("def unharmed", "def harmless", "must define `unharmed`"),
        ("REST, Model", "REST, Modle", r"mine.py, line 3: ImportError"),
    ],
)
def test_a_faulty_diagram_is_refused_by_name(case, old, new, message):
    case.write("config/mine.py", EXAMPLE_DIAGRAM.replace(old, new))
    with pytest.raises(ConfigError, match=message):
        case.plan(OWN_DIAGRAM)


def test_a_diagram_s_own_qalys_above_one_a_year_are_warned_of(case):
    case.write("config/mine.py", EXAMPLE_DIAGRAM.replace("0.8", "80"))
    assert warned(case.run(OWN_DIAGRAM), "A year in `primary` gives 80 QALYs")
