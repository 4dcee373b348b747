"""What a user types under `define` and `formula`, through the jobs, on the 400 hips of `typed/`."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from pytest import approx
from typed_case import FOLDER, TypedCase, cost, revision

from hipcea.errors import ConfigError, FitError

pytestmark = pytest.mark.xdist_group("typed_formulas")

FITS = "assemble_parameters"
WOMAN = pd.DataFrame([{"procedure": "THR", "sex": "female", "male": 0, "age": 70, "asa": 2}])
WITH_ASR = """
model: {strategies: {ASR: {procedure: ASR}}}
blocks:
  price:
    published:
      table: [{procedure: THR, value: 1000}, {procedure: BHR, value: 3000},
              {procedure: ASR, value: 500}]
"""


@pytest.fixture
def case(tmp_path):
    return TypedCase(tmp_path)


@pytest.fixture(scope="module")
def hips():
    """The cohort, worked out from the delivered file."""
    dates = ["operation_date", "revision_date"]
    rows = pd.read_csv(FOLDER / "data/raw/hips.csv", parse_dates=dates)
    end = rows.revision_date.fillna(pd.Timestamp("2015-12-31"))
    number = rows.patient_id.str[1:].astype(int)
    rows = rows.assign(
        revised=1 * rows.revision_date.notna(),
        years=(end - rows.operation_date).dt.days / 365.25,
        male=1 * (rows.sex == "M"),
        asa=1 + number % 10 % 3,
    )
    return rows.assign(cost=2500 + 1500 * rows.asa + 60 * rows.age + 10 * (number % 100 % 7))


def poisson(hips, covariates):
    """An exponential hazard has the likelihood of a Poisson count over the time at risk."""
    family = sm.families.Poisson()
    return smf.glm(f"revised ~ {covariates}", hips, family=family, exposure=hips.years).fit()


def ten_year_risk(case):
    yearly = case.blocks()["revision"].predict(WOMAN.assign(year=1))[0]
    return 1 - (1 - yearly) ** 10


@pytest.mark.slow
@pytest.mark.parametrize(
    ("term", "definition"),
    [
        ("age_c", "age - age.mean()"),
        ("age_c", "(age - age.median()) / age.std()"),
        ("I(age - np.mean(age))", "0"),
    ],
)
def test_a_mean_or_median_is_the_cohort_s_and_not_the_model_s(case, term, definition):
    case.run(revision(f"revised ~ bhr + {term} + male"), {"define": {"age_c": definition}})
    assert case.result("revised_10y") == approx(0.3031, abs=5e-5)
    assert case.best() == "THR"


@pytest.mark.slow
def test_a_factor_made_by_an_expression_keeps_its_levels(case):
    case.run(cost("cost ~ C(np.floor(age / 10))"))
    assert case.result("cost") == approx(3661.38, abs=0.005)


@pytest.mark.slow
@pytest.mark.parametrize("asa", [2, "2"])
def test_a_number_that_arrives_as_text_is_still_the_number(case, asa):
    case.run(cost("cost ~ asa + age"), {"model": {"profile": {"asa": asa}}})
    assert case.result("cost") == approx(3663.51, abs=0.005)


def test_text_that_is_no_number_is_refused_for_a_numeric_column(case):
    with pytest.raises(ConfigError, match="`asa` is given as text"):
        case.run(cost("cost ~ asa + age"), {"model": {"profile": {"asa": "II"}}})


@pytest.mark.slow
@pytest.mark.parametrize(
    "fit",
    [
        revision("revised ~ bhr + age + male"),
        revision("revised ~ I(procedure == 'BHR') + age"),
        revision("revised ~ procedure + age"),
        revision("revised ~ bhr + age", standardise=True, within=5),
    ],
)
def test_an_implant_that_no_patient_had_is_refused(case, fit):
    with pytest.raises(ConfigError, match="`procedure` is ASR, but the fit saw only BHR, THR"):
        case.run(fit, WITH_ASR)


@pytest.mark.parametrize(
    ("definition", "message"),
    [('sex == "female"', "`sex` is all, but"), ("male == 0", "needs `male`, which has no value")],
)
def test_a_mixed_subgroup_is_not_given_the_men_s_risk(case, definition, message):
    patch = {"define": {"female": definition}, "model": {"subgroups": [{"sex": "all", "age": 70}]}}
    with pytest.raises(ConfigError, match=message):
        case.run(revision("revised ~ bhr + age + female"), patch)


@pytest.mark.slow
def test_a_level_that_the_block_excludes_is_a_stated_choice(case):
    fit = cost("cost ~ asa1 + age", exclusions={"ASA 3": "ASA = 3"})
    case.run(fit, {"define": {"asa1": "asa == 1"}, "model": {"profile": {"asa": 3}}})
    [said] = [text for text in case.warnings if text.startswith("stated choice")]
    assert "`asa` is 3" in said and "fitted to 1, 2" in said


def test_a_subgroup_beyond_the_cohort_s_ages_is_warned_of(case):
    subgroups = [{"sex": "female", "age": 70}, {"sex": "female", "age": 25}]
    case.run({"model": {"subgroups": subgroups}})
    [said] = [text for text in case.warnings if text.startswith("outside the data")]
    assert "`age` is 25, but" in said


@pytest.mark.parametrize("formula", ["cost ~ procedure", "cost ~ bhr + age"])
def test_clusters_that_the_formula_fits_exactly_are_refused(case, formula):
    with pytest.raises(FitError, match=r"`cluster: procedure` gives too few clusters \(2\)"):
        case.run(cost(formula, cluster="procedure"), until=FITS)


def test_one_cluster_is_refused_and_robust_errors_are_the_remedy(case):
    only_thr = {"exclusions": {"BHR": "procedure = 'BHR'"}, "cluster": "procedure"}
    with pytest.raises(FitError, match=r"too few clusters \(1\)"):
        case.run(cost("cost ~ age", **only_thr), until=FITS)
    case.run(cost("cost ~ procedure", errors="robust"), until=FITS)
    assert case.blocks()["cost_revision"].se == approx([102.4, 139.7], abs=0.05)


@pytest.mark.parametrize("square", ["age^2", "age**2", "age*age", "(age) ** 2"])
def test_a_square_that_a_formula_would_not_fit_is_refused(case, square):
    with pytest.raises(ConfigError, match=r"Write `I\(\(?age\)? \*\* 2\)`"):
        case.run(revision(f"revised ~ bhr + age + {square} + male"), until=FITS)


@pytest.mark.slow
def test_the_square_as_the_refusal_writes_it(case):
    case.run(revision("revised ~ bhr + age + I(age ** 2) + male"))
    assert case.result("revised_10y") == approx(0.3054, abs=5e-5)


def test_strata_that_differ_by_a_fraction_stay_distinct(case):
    head = {"head": "CASE WHEN procedure = 'THR' THEN 22.25 ELSE 22 END"}
    fit = {"cohort": "register", "method": "survival", "family": "exponential", "candidates": []}
    fit |= {"formula": "revised ~ 1", "by": "head"}
    block = {"label": "By head", "descriptive": True, "fit": fit}
    case.run({"cohorts": {"register": {"columns": head}}, "blocks": {"heads": block}}, until=FITS)
    found = case.table("parameters").query("block == 'heads'").set_index("term")
    assert found.estimate.to_dict() == approx(
        {"22.25: Intercept": -2.534, "22: Intercept": -3.052}, abs=5e-4
    )
    assert list(found.se) == approx([0.147, 0.110], abs=5e-4)


@pytest.mark.parametrize("contrast", ["contr.treatment(base='THR')", "Treatment('THR')"])
def test_a_contrast_chooses_the_reference(case, contrast):
    case.run(revision(f"revised ~ C(procedure, {contrast}) + age + male"), until=FITS)
    term = f"C(procedure, {contrast})[T.BHR]"
    assert case.estimate("revision", term) == approx(-0.545, abs=5e-4)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("typed", "in_patsy"),
    [
        ("center(age)", "age"),
        ("scale(age)", "age"),
        ("poly(age, 2)", "age + I(age ** 2)"),
        ("bs(age, df=4)", "bs(age, df=4)"),
        ("cr(age, df=4)", "cr(age, df=3, constraints='center')"),
        ("cr(age, df=3, constraints='center')", "cr(age, df=3, constraints='center')"),
    ],
)
def test_a_stateful_transform_predicts_as_statsmodels_does(case, hips, typed, in_patsy):
    case.run(revision(f"revised ~ bhr + {typed} + male"), until=FITS)
    hazard = poisson(hips, f"procedure + {in_patsy} + male").predict(WOMAN)[0]
    assert ten_year_risk(case) == approx(1 - np.exp(-10 * hazard), rel=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("definition", "by_hand"),
    [
        ("60 <= age < 70", lambda h: 1 * h.age.between(60, 69)),
        ("age > 65 and sex == 'female'", lambda h: 1 * ((h.age > 65) & (h.male == 0))),
        ("log(age)", lambda h: np.log(h.age)),
        ("~male", lambda h: 1 - h.male),
        ("~bhr", lambda h: 1 * (h.procedure == "THR")),
    ],
)
def test_a_definition_means_what_it_says(case, hips, definition, by_hand):
    case.run(revision("revised ~ x"), {"define": {"x": definition}}, until=FITS)
    peer = poisson(hips.assign(x=by_hand), "x")
    assert case.estimate("revision", "x") == approx(peer.params["x"], rel=1e-5)


@pytest.mark.slow
def test_a_text_column_is_imputed_by_logit_and_refused_for_a_method_that_needs_numbers(case):
    grade = "CASE WHEN right(person_id, 2)::INTEGER % 9 > 0 THEN ['I', 'II', 'III'][asa] END"

    def imputed_by(method):
        imputation = {"methods": {"grade": method}, "predictors": "cost + age", "imputations": 2}
        cohort = {"columns": {"grade": grade}, "imputation": imputation}
        return case.run(cost("cost ~ grade + age"), {"cohorts": {"register": cohort}}, until=FITS)

    with pytest.raises(ConfigError, match=r"`grade` holds text.*Use `logit`"):
        imputed_by("pmm")
    assert imputed_by("logit").blocks()["cost_revision"].about["rows"] == 400
    assert case.estimate("cost_revision", "grade[T.III]") == approx(2 * 1500, rel=0.1)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("predictors", "warned"),
    [("age", True), ("age + revised", True), ("age + revised + revised_years", False)],
)
def test_a_hazard_s_outcome_belongs_in_the_imputation_model(case, predictors, warned):
    number = "right(person_id, 2)::INTEGER"
    cohort = {
        "columns": {"bmi": f"CASE WHEN {number} % 5 > 0 THEN 20 + {number} % 13 END"},
        "imputation": {"methods": {"bmi": "pmm"}, "predictors": predictors, "imputations": 2},
    }
    case.run(revision("revised ~ bhr + bmi"), {"cohorts": {"register": cohort}}, until=FITS)
    assert any(text.startswith("outcome not in imputation") for text in case.warnings) == warned


def test_an_empty_subgroup_is_traced_to_the_exclusion_that_emptied_it(case):
    patch = {
        "cohorts": {"register": {"exclusions": {"Under 55": "age < 55"}}},
        "model": {"subgroups": [{"sex": "female", "age": 50}]},
    }
    with pytest.raises(FitError, match=r"aged about 55 to .*“Under 55” \(age < 55\)"):
        case.run(revision("revised ~ bhr + age", standardise=True), patch, until=FITS)


def test_a_study_with_no_model_matches_its_whole_cohort(case, hips):
    matching = {"treatment": "procedure", "covariates": "age + asa", "population": 4}
    patch = {"cohorts": {"register": {"matching": matching | {"generations": 1}}}}
    fit = cost("cost ~ procedure", matched=True, standardise=True)
    case.run(fit, patch, {"model": None, "decision": None}, until=FITS)
    # Cost follows age and ASA grade alone, so matching on them leaves no difference.
    crude = smf.ols("cost ~ procedure", hips).fit().params["procedure[T.THR]"]
    assert abs(case.estimate("cost_revision", "procedure[T.THR]")) < 30 < abs(crude)
