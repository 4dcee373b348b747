import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from pytest import approx

from hipcea.errors import FitError
from hipcea.estimate.columns import used_columns
from hipcea.estimate.fit import fit_block, fit_blocks
from hipcea.estimate.request import Entry
from hipcea.estimate.sample import Sample
from hipcea.tables import Notes

ARMS = {"a": {"arm": "a"}, "b": {"arm": "b"}}
WOMEN = [{"sex": "female", "age": 70}]


def fit(sample, notes=None, study=(), **spec):
    sample = sample if isinstance(sample, Sample) else Sample(pd.DataFrame(sample))
    entry = Entry(block="b", fit={"cohort": "c"} | spec, **dict(study))
    return fit_block(entry, sample, notes or Notes(), diagnose=False)


def at(block, **row):
    return block.predict(pd.DataFrame([row]))[0]


def test_delayed_entry_counts_only_time_after_it():
    hips, notes = {"r": [1, 1, 1, 0, 0], "r_years": [2.0, 6, 7, 9, 4]}, Notes()
    block = fit(hips, notes, method="survival", family="exponential", formula="r ~ 1", entry=5)
    assert np.exp(block.estimate) == approx([2 / (1 + 2 + 4)])
    assert (block.about["rows"], block.about["events"]) == (3, 2)
    assert list(notes.tables()["attrition"].excluded) == [2, 0]


def test_other_causes_and_events_after_exit_are_censored():
    hips = {"r": [1, 1, 1, 0], "r_years": [1.0, 2, 8, 3], "loose": [1, 0, 1, np.nan]}
    block = fit(
        hips, method="survival", family="exponential", formula="r ~ 1", cause="loose", exit=5
    )
    assert at(block, year=3) == approx(1 - np.exp(-1 / (1 + 2 + 5 + 3)))


def test_an_interval_with_no_events_is_merged_with_a_warning():
    hips, notes = {"r": [1, 1, 0], "r_years": [0.5, 2.5, 3]}, Notes()
    block = fit(hips, notes, method="survival", family="piecewise", breaks=[1, 2], formula="r ~ 1")
    assert len(block.terms) == 2
    assert "intervals merged" in list(notes.tables()["warnings"].name)


NO_EVENTS = {"r": [1, 1, 0, 0], "r_years": [1.0, 2, 3, 4], "brand": list("aaab")}


def test_a_brand_with_no_events_is_an_error_that_names_the_block():
    spec = {"cohort": "c", "method": "survival", "family": "exponential", "formula": "r ~ brand"}
    sample = Sample(pd.DataFrame(NO_EVENTS))
    with pytest.raises(FitError, match=r"Block late: `brand\[T.b\]` has no events"):
        fit_blocks({"late": Entry(block="late", fit=spec)}, sample, Notes({"cohort": "c"}))
    notes = Notes({"cohort": "c"})
    described = Entry(block="late", fit=spec, descriptive=True)
    assert fit_blocks({"late": described}, sample, notes) == {}
    assert list(notes.tables()["warnings"].name) == ["not fitted"]


def test_an_optional_term_with_no_events_is_dropped_with_a_warning():
    notes = Notes()
    spec = {"family": "exponential", "formula": "r ~ brand", "optional": ["brand"]}
    block = fit(NO_EVENTS, notes, method="survival", **spec)
    assert at(block, brand="b", year=1) == approx(1 - np.exp(-2 / 10))
    assert {"term dropped", "few events per term"} == set(notes.tables()["warnings"].name)


def test_a_missing_category_is_counted_out_not_taken_for_the_reference():
    rows, notes = {"y": [1.0, 3, 10, 12, 99], "arm": ["a", "a", "b", "b", None]}, Notes()
    block = fit(rows, notes, {"define": {"b": "arm == 'b'"}}, method="ols", formula="y ~ b")
    assert block.estimate == approx([2, 9])
    assert list(notes.tables()["attrition"].excluded) == [1]


@pytest.mark.parametrize("unit", [1e-18, 1, 1e18])
@pytest.mark.parametrize("errors", [{}, {"errors": "robust"}])
def test_least_squares_does_not_depend_on_a_covariate_s_units(unit, errors):
    # The means are 2 and 12. The residuals are ±1 and ±2, so either way the variance of their
    # difference is 2 / 2 + 8 / 2, over a distance of 2 units.
    rows = {"y": [1.0, 3, 10, 14], "x": unit * np.array([0.0, 0, 2, 2])}
    block = fit(rows, method="ols", formula="y ~ x", **errors)
    assert block.estimate * [1, unit] == approx([2, 5])
    assert block.covariance[1, 1] * unit**2 == approx(5 / 2**2)


@pytest.mark.parametrize("unit", [1e-18, 1e-6, 1e18])
@pytest.mark.parametrize(
    ("method", "y", "slope", "variance"),
    [
        # The odds are 1 to 2 and 2 to 1, and the variance is Woolf's.
        ("logit", [1, 0, 0, 1, 1, 0], np.log(4), 1 + 1 / 2 + 1 / 2 + 1),
        # The means are 2 and 8, and Pearson's dispersion is 4 × 0.5² / 4.
        ("gamma", [1.0, 2, 3, 4, 8, 12], np.log(4), 0.25 * (1 / 3 + 1 / 3)),
    ],
)
def test_a_link_model_does_not_depend_on_a_covariate_s_units(method, y, slope, variance, unit):
    block = fit({"y": y, "x": unit * np.repeat([0.0, 1], 3)}, method=method, formula="y ~ x")
    assert block.estimate[1] * unit == approx(slope)
    assert block.covariance[1, 1] * unit**2 == approx(variance)


def test_imputations_are_pooled_with_the_variance_between_them():
    imputed = pd.DataFrame({"imputation": [1] * 3 + [2] * 3, "y": [1, 2, 3, 1, 2, 9]})
    block = fit(Sample(pd.DataFrame({"y": [1, 2, None]}), imputed), method="ols", formula="y ~ 1")
    within, between = (1 / 3 + 19 / 3) / 2, 2
    assert block.estimate == approx([3])
    assert block.covariance == approx(within + 1.5 * between)


def test_a_subgroup_is_averaged_over_its_own_patients_at_the_profile():
    rows = pd.DataFrame(
        {
            "sex": ["female"] * 5 + ["male"],
            "age": [69, 70, 71, 72, 80, 70],
            "arm": list("ababab"),
            "score": [1.0, 2, 6, 50, 60, 70],
            "asa": [1, 3, 2, 1, 3, 3],
        }
    ).eval("y = 10 * (arm == 'b') + score ** 2 + 100 * asa")
    entry = {"subgroups": WOMEN, "strategies": ARMS, "profile": {"asa": 2}}
    spec = {"formula": "y ~ arm + I(score ** 2) + asa", "standardise": True, "within": 1}
    block = fit(rows, None, entry, method="ols", **spec)
    assert at(block, sex="female", age=70, arm="b") == approx(10 + (1 + 4 + 36) / 3 + 200)


def test_matched_weights_equal_repeating_each_match_and_clustering_on_the_patient():
    rng = np.random.default_rng(1)
    rows = pd.DataFrame({"y": rng.normal(size=200), "arm": rng.choice(["a", "b"], 200)})
    rows, uses = rows.assign(sex="female", age=70), rng.integers(1, 5, 200)
    matches = rows[["sex", "age"]].assign(imputation=1, row=rows.index, weight=uses)
    entry = {"subgroups": WOMEN, "strategies": ARMS}
    spec = {"method": "ols", "formula": "y ~ arm", "matched": True, "standardise": True}
    block = fit(Sample(rows, matches=matches), None, entry, **spec)
    long = rows.loc[rows.index.repeat(uses)]
    peer = smf.ols("y ~ arm", long).fit(cov_type="cluster", cov_kwds={"groups": long.index})
    assert block.estimate == approx(peer.params)
    assert block.se == approx(peer.bse, rel=0.002)  # their small-sample factors differ in n


def test_brand_ratios_average_to_one_over_the_time_at_risk():
    rng = np.random.default_rng(1)
    hazard = np.repeat([0.01, 0.03], [15_000, 5_000])
    time = rng.exponential(1 / hazard)
    rows = {
        "r": 1 * (time < 5),
        "r_years": time.clip(max=5),
        "brand": np.where(hazard > 0.02, "b", "a"),
    }
    block = fit(rows, method="cox", formula="r ~ brand", relative="brand")
    table = pd.DataFrame(rows)
    sums = table.groupby("brand").sum()
    crude = (sums.r / sums.r_years) / (table.r.sum() / table.r_years.sum())
    assert [at(block, brand=b) for b in "ab"] == approx(list(crude), rel=0.003)


def test_smearing_gives_the_mean_where_the_default_gives_the_median():
    rows = {"y": 1 - np.array([0.1, 0.2, 0.4])}
    spec = {"method": "ols", "link": "log_decrement", "formula": "y ~ 1"}
    assert at(fit(rows, **spec), x=0) == approx(0.8)
    assert at(fit(rows, **spec, smearing=True), x=0) == approx(1 - 0.7 / 3)


def test_smearing_counts_each_use_of_a_matched_patient():
    rows = pd.DataFrame({"y": 1 - np.tile([0.1, 0.2, 0.4], 4), "sex": "female", "age": 70})
    uses = np.tile([1, 1, 4], 4)
    matches = rows[["sex", "age"]].assign(imputation=1, row=rows.index, weight=uses)
    entry = {"subgroups": WOMEN, "strategies": ARMS}
    spec = {"method": "ols", "link": "log_decrement", "formula": "y ~ 1", "smearing": True}
    block = fit(Sample(rows, matches=matches), None, entry, **spec, matched=True, standardise=True)
    assert at(block, sex="female", age=70) == approx(1 - (0.1 + 0.2 + 4 * 0.4) / 6)


def test_a_fractional_polynomial_is_found_and_predicts_from_the_stored_formula():
    rng = np.random.default_rng(1)
    rows = pd.DataFrame({"x": rng.uniform(0.5, 9, 2000), "arm": rng.choice(["a", "b"], 2000)})
    rows = rows.assign(y=np.log(rows.x) + rng.normal(0, 0.05, 2000), sex="female", age=70)
    entry = {"subgroups": WOMEN, "strategies": ARMS}
    spec = {"formula": "y ~ arm", "fractional": ["x"], "standardise": True}
    block = fit(rows, None, entry, method="ols", **spec)
    assert block.terms[-1] == "I(log(x_fp))"
    assert at(block, sex="female", age=70, arm="a") == approx(np.log(rows.x).mean(), abs=0.005)


def test_the_mortality_ratio_is_observed_over_expected_deaths():
    # Year 2 has 4 women at risk and 1 death. The fifth could not have been seen to its end.
    rows = pd.DataFrame(
        {
            "d": [1, 0, 0, 1, 1],
            "d_years": [1.5, 3, 3, 2.5, 1.2],
            "observable_years": [3, 3, 3, 3, 1.5],
        }
    ).assign(sex="female", male=0, age=[70, 70, 80, 80, 70])
    risks = [{"age": 71, "value": 0.1}, {"age": 81, "value": 0.3}]
    table = {"published": {"citation": "x", "keys": ["age"], "table": risks}, "define": {}}
    spec = {"method": "mortality_ratio", "formula": "d ~ 1", "entry": 1, "exit": 2}
    assert fit(rows, None, {"life_table": table}, **spec).estimate == approx([1 / 0.8])


def test_a_life_table_s_variance_is_between_its_latest_periods():
    rows = {"period": ["2001", "2002", "2003", "2004"], "sex": "male", "age": 100}
    block = fit(rows | {"qx": [0.9, 0.36, 0.38, 0.40]}, method="life_table", periods=3)
    assert at(block, sex="male", age=120) == 0.40
    assert block.se == approx([0.02])


def test_the_capture_factor_and_its_error_against_binomial_arithmetic():
    # With no censoring, HES sees a binomial 80 of the 100 revisions, so 1/ratio has SE 0.04.
    both, hes = np.arange(5000) < 100, np.arange(5000) < 80
    time = np.linspace(0.1, 4, 5000)
    rows = {"r": 1 * both, "r_years": np.where(both, time, 6), "h": 1 * hes}
    block = fit(
        rows | {"h_years": np.where(hes, time, 6)}, method="capture", formula="r ~ h", exit=5
    )
    assert block.estimate == approx([1.25])
    assert block.se == approx([0.04 * 1.25**2], rel=1e-3)


def test_a_spline_s_knots_are_no_patient_s_own_time():
    time = np.random.default_rng(1).weibull(1.5, 500)
    block = fit(
        {"r": 1, "r_years": time}, method="survival", family="spline_hazard", formula="r ~ 1"
    )
    knots = np.array(block.parts[0].equation.knots)
    assert np.abs(np.log(time)[:, None] - knots).min() > 1e-6
    assert knots[[0, -1]] == approx(np.log([time.min(), time.max()]), abs=0.05)


def test_a_logit_gives_a_two_by_two_table_s_odds_ratio_and_woolf_s_error():
    rows = {"y": [1] * 3 + [0] * 7 + [1] * 8 + [0] * 2, "x": [0] * 10 + [1] * 10}
    block = fit(rows, method="logit", formula="y ~ x")
    assert np.exp(block.estimate) == approx([3 / 7, (8 / 2) / (3 / 7)])
    assert block.se[1] == approx(np.sqrt(1 / 3 + 1 / 7 + 1 / 8 + 1 / 2))


def test_a_logit_that_a_threshold_separates_is_refused():
    with pytest.raises(FitError, match="no finite maximum"):
        fit({"y": [0, 0, 0, 1, 1, 1], "x": [1, 2, 3, 4, 5, 6]}, method="logit", formula="y ~ x")


def test_a_gamma_model_gives_each_group_s_mean_even_with_zeros():
    block = fit({"y": [0, 1, 5, 3, 6, 9], "x": [0, 0, 0, 1, 1, 1]}, method="gamma", formula="y ~ x")
    assert [at(block, x=0), at(block, x=1)] == approx([2, 6])


def test_only_the_columns_that_the_fits_use_are_read_unless_one_is_mistyped():
    used = ["age", "revised", "revised_years", "bmi", "bearing", "fixation"]
    columns = ["id", *used, "died", "died_years", "weight"]

    def read(formula):
        spec = {"cohort": "c", "method": "cox", "formula": formula}
        spec["exclusions"] = {"Metal": "true AND\nbearing = 'MoM'"}
        entry = Entry(block="hybrid", fit=spec, define={"obese": "bmi.fillna(25) > 30"})
        return used_columns(columns, [entry], [None, "fixation"])

    assert read("revised ~ obese") == used
    assert read("revised ~ wieght") == columns
