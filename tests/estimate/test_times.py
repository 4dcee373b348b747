"""Events, entry and the clock that a curve is on."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from typed_case import TypedCase, revision

from hipcea.errors import ConfigError, FitError
from hipcea.estimate.fit import fit_block
from hipcea.estimate.incidence import describe_incidence
from hipcea.estimate.request import Entry
from hipcea.estimate.sample import Sample
from hipcea.settings.fits import FitSpec
from hipcea.stats.curves import FAMILIES
from hipcea.tables import Notes

# Before 70 there are 10 + 5 years at risk and 1 death. After it there are 4 + 6 years and 2.
AGES = pd.DataFrame(
    {
        "age": [60.0, 65, 72, 80, None, 95],
        "died_years": [70.0, 74, 78, 80, 75, 97],
        "died": [1, 1, 1, 1, 1, 1],
        "arm": list("aabbbb"),
    }
)
BY_AGE = {"method": "survival", "family": "piecewise", "breaks": [70], "exit": 90}
BY_AGE |= {"formula": "died ~ 1", "entry": "age"}


def fit(rows, notes=None, horizon=0, diagnose=False, **spec):
    entry = Entry(block="b", horizon=horizon, fit={"cohort": "c"} | spec)
    return fit_block(entry, Sample(pd.DataFrame(rows)), notes or Notes(), diagnose)


def risk(block, **row):
    return block.predict(pd.DataFrame([row]))[0]


def old_people(count=4000):
    """Deaths by Gompertz's law, ln h = −11 + 0.1 × age, followed for ten years."""
    rng = np.random.default_rng(1)
    age = rng.uniform(60, 85, count)
    death = 10 * np.log(np.exp(0.1 * age) + 0.1 * np.exp(11) * rng.exponential(size=count))
    return {"age": age, "died_years": np.minimum(death, age + 10), "died": 1 * (death < age + 10)}


def test_on_the_age_scale_each_patient_is_at_risk_from_their_own_entry():
    notes = Notes()
    block = fit(AGES, notes, diagnose=True, candidates=[], **BY_AGE)
    assert risk(block, age=65, year=5) == approx(1 - np.exp(-1 / 15))
    assert risk(block, age=65, year=6) == approx(1 - np.exp(-2 / 10))
    assert risk(block, age=69) == approx(1 - np.exp(-1 / 15))
    tables = notes.tables()
    assert tables["attrition"][["label", "excluded"]].values.tolist()[:3] == [
        ["No time of entry, or a negative one", 1],
        ["Not followed past entry", 1],
        ["Entered at 90 or later", 1],
    ]
    observed = tables["hazards"].query("candidate == 'observed'").set_index("year")
    assert list(observed.at_risk[[61, 66, 71, 73]]) == [1, 2, 1, 2]


@pytest.mark.parametrize("family", sorted(set(FAMILIES) - {"exponential", "piecewise"}))
def test_every_family_finds_gompertz_s_risk_at_eighty(family):
    block = fit(old_people(), method="survival", family=family, formula="died ~ 1", entry="age")
    assert risk(block, age=75, year=6) == approx(1 - np.exp(-np.exp(-11 + 8.05)), rel=0.15)


def test_a_curve_of_unknown_clock_is_never_read_by_the_model():
    rows, spec = AGES.rename(columns={"age": "start"}), BY_AGE | {"entry": "start"}
    with pytest.raises(ConfigError, match="Set `time_scale`"):
        fit(rows, horizon=10, **spec)
    with pytest.raises(ConfigError, match="time_scale"):
        risk(fit(rows, **spec), age=65, year=6)
    stated = fit(rows, horizon=10, time_scale="age", **spec)
    assert risk(stated, age=65, year=6) == approx(1 - np.exp(-2 / 10))


def test_ages_with_no_entry_and_times_in_days_are_not_taken_for_years():
    with pytest.raises(ConfigError, match="may be ages"):
        fit(AGES, horizon=10, method="survival", formula="died ~ 1")
    with pytest.raises(ConfigError, match="not years"):
        fit(AGES.eval("died_years = died_years * 9"), horizon=10, **BY_AGE)
    notes = Notes()
    fit(old_people(200), notes, method="cox", formula="died ~ age")
    assert "times may not be years" in list(notes.tables()["warnings"].name)


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ({"time_scale": "age"}, "needs `entry`"),
        ({"entry": "age", "time_scale": "operation"}, "the times are ages"),
        ({"entry": 5, "exit": 5}, "later than `entry`"),
        ({"method": "mortality_ratio", "entry": "age", "exit": 5}, "must be a number"),
        ({"method": "fine_gray", "competing": "d", "entry": 1}, "no effect"),
    ],
)
def test_a_clock_that_makes_no_sense_is_refused(spec, message):
    with pytest.raises(ValueError, match=message):
        FitSpec(**{"cohort": "c", "method": "survival", "formula": "r ~ x"} | spec)


@pytest.mark.slow
def test_the_model_gets_the_same_risks_from_either_clock(tmp_path):
    # A constant hazard is the same on both, so the study's own ten-year risk must come back.
    by_age = "cohorts: {register: {columns: {r: revised, r_years: age + revised_years}}}"
    case = TypedCase(tmp_path).run(by_age, revision("r ~ bhr + age + male", entry="age"))
    assert case.result("revised_10y") == approx(0.3031, abs=5e-5)


@pytest.mark.slow
def test_patients_deaths_by_age_can_be_the_model_s_life_table(tmp_path):
    cohort = "cohorts: {register: {columns: {d: revised, d_years: age + revised_years}}}"
    deaths = {"cohort": "register", "method": "survival", "family": "piecewise", "breaks": [72]}
    blocks = {"life_table": {"fit": deaths | {"formula": "d ~ 1", "entry": "age"}}}
    case = TypedCase(tmp_path).run(cohort, {"blocks": blocks})
    young, step = case.blocks()["life_table"].estimate
    moves = case.table("schedules").query("age == 70 and strategy == 'THR' and to_state == 'dead'")
    risks = moves.query("state == 'primary' and quantity == 'probability'").sort_values("cycle")
    assert list(risks.value[:4]) == approx(-np.expm1(-np.exp(young + step * np.r_[0, 0, 1, 1])))


def test_events_coded_1_and_2_are_refused(tmp_path):
    coded = "cohorts: {register: {columns: {status: revised + 1, status_years: revised_years}}}"
    with pytest.raises(ConfigError, match="`status` must be 0 or 1"):
        TypedCase(tmp_path).run(coded, revision("status ~ bhr + age + male"))


@pytest.mark.parametrize(
    "spec",
    [
        {"method": "cox", "formula": "status ~ x"},
        {"method": "cox", "formula": "r ~ x", "cause": "status"},
        {"method": "fine_gray", "formula": "status ~ x", "competing": "r"},
        {"method": "capture", "formula": "r ~ status", "exit": 5},
        {"method": "mortality_ratio", "formula": "status ~ 1", "exit": 5},
        {"method": "survival", "formula": "word ~ x"},
    ],
)
def test_every_method_of_times_refuses_another_coding(spec):
    rows = pd.DataFrame({"r": 1, "status": [1, 2, 2], "word": ["no", "yes", "no"], "x": [0, 1, 0]})
    rows = rows.assign(r_years=1.0, status_years=1.0, word_years=1.0, observable_years=9)
    with pytest.raises(ConfigError, match=r"`(status|word)` must be 0 or 1"):
        fit(rows.assign(age=70, sex="male", male=1), **spec)


@pytest.mark.parametrize("method", [{"method": "cox"}, {"method": "fine_gray", "competing": "d"}])
@pytest.mark.parametrize("covariates", ["arm - 1", "0 + arm"])
def test_a_model_with_a_baseline_is_the_same_without_its_intercept(method, covariates):
    rows = {"r": [1, 1, 1, 0], "r_years": [1.0, 2, 3, 4], "arm": list("abab"), "d": 0}
    block = fit(rows, formula=f"r ~ {covariates}", **method)
    # The partial likelihood is 1/(2 + 2u) × u/(1 + 2u) × 1/(1 + u), at its most where 4u² + u = 1.
    assert block.terms == ["arm[T.b]"]
    assert risk(block, arm="b") == approx((np.sqrt(17) - 1) / 8)


def test_relative_ratios_take_a_coded_factor_and_refuse_its_interactions():
    rng = np.random.default_rng(1)
    rows = {"r": 1, "r_years": rng.exponential(size=200), "x": rng.normal(size=200)}
    rows |= {"size": rng.choice([28, 32], 200), "arm": rng.choice(["a", "b"], 200)}
    coded = fit(rows, method="cox", formula="r ~ C(size) + x", relative="size")
    assert risk(coded, size=32) / risk(coded, size=28) == approx(np.exp(coded.estimate[0]))
    for covariates in ("arm * x", "x * arm"):
        with pytest.raises(ConfigError, match="no interactions"):
            fit(rows, method="cox", formula=f"r ~ {covariates}", relative="arm")


def test_knots_that_round_together_are_spaced_evenly():
    time = np.random.default_rng(1).exponential(4, 20_000)
    spec = {"method": "survival", "family": "spline_hazard", "formula": "r ~ 1", "knots": [3]}
    notes = Notes()
    block = fit({"r": 1, "r_years": time}, notes, entry=4, exit=5.5, **spec)
    assert block.parts[0].equation.knots == approx(np.linspace(1.4, 1.7, 5))
    assert risk(block, year=5) == approx(1 - np.exp(-1 / 4), rel=0.05)
    assert "knots evenly spaced" in list(notes.tables()["warnings"].name)
    with pytest.raises(FitError, match="tied as these are"):
        fit({"r": 1, "r_years": np.ceil(time)}, entry=4, exit=6, **spec)


def described(rows, *fits, copies=3):
    """Each row stands for several patients, since a curve needs three at risk."""
    notes, cohort = Notes(), pd.concat([pd.DataFrame(rows)] * copies, ignore_index=True)
    specs = [FitSpec(cohort="c", method="survival", formula="r ~ 1", **spec) for spec in fits]
    describe_incidence(cohort.assign(arm="a"), "r", "arm", notes, specs)
    tables = notes.tables()
    return tables["incidence"].set_index("time") if "incidence" in tables else tables["warnings"]


def test_death_competes_only_where_the_table_records_it():
    rows = {"r": [0, 1, 0, 0], "r_years": [0.2, 0.7, 2, 2]}
    at_one_year = described(rows | {"r_ended_by_death": [1, 0, 0, 0]}).loc[1]
    assert (at_one_year.failure, at_one_year.incidence) == approx((1 / 3, 1 / 4))
    unknown = described(rows | {"r_ended_by_death": None, "observable_years": 2})
    assert unknown.incidence.isna().all()


def test_incidence_stops_before_it_would_describe_a_patient_or_two():
    rows = {"r": 1, "r_years": [0.7, 1.2, 4.2, 9]}
    assert described(rows, copies=1).at_risk.to_dict() == {0: 4, 0.5: 4, 1: 3}
    notes = Notes()
    describe_incidence(pd.DataFrame(rows).assign(arm=[*"aaab"]), "r", "arm", notes)
    assert set(notes.tables()["incidence"].group) == {"a"}


def test_incidence_is_by_years_since_the_operation_or_is_left_out():
    rows = {"r": [1, 0, 0], "r_years": [60.7, 72, 82], "age": [60, 70, 80], "start": [60, 70, 80]}
    assert described(rows, {"entry": "age"}).failure[1] == approx(1 / 3)
    for fits in ([], [{"entry": "start"}]):
        assert list(described(rows, *fits).name) == ["follow-up not described"]
    late = {"r": [1, 0, 0], "r_years": [0.7, 2, 2], "start": [0, 0, 1]}
    assert described(late, {"entry": "start", "time_scale": "operation"}).failure[1] == approx(0.5)


def test_a_mortality_ratio_drops_an_optional_slope_that_its_years_do_not_reach():
    rows = pd.DataFrame({"d": [1, 0, 0, 1], "d_years": [0.5, 3, 3, 1.5], "observable_years": 3})
    table = {"published": {"citation": "Made up", "value": 0.1}, "define": {}}
    spec = {"cohort": "c", "method": "mortality_ratio", "formula": "d ~ late", "exit": 20}
    define = {"late": "np.maximum(year - 10, 0)"}
    entry = Entry(block="b", fit=spec | {"optional": ["late"]}, define=define, life_table=table)
    block = fit_block(entry, Sample(rows.assign(sex="male", male=1, age=70)), Notes())
    assert block.terms == ["Intercept"]
    assert risk(block, year=15) == approx(2 / (0.1 * (4 + 3 + 2)))


def test_a_tilde_within_brackets_is_no_second_side_of_the_formula():
    spec = FitSpec(cohort="c", method="cox", formula="r ~ I((age > 70) & ~flag)")
    assert (spec.outcome, spec.covariates) == ("r", "I((age > 70) & ~flag)")
    with pytest.raises(ValueError, match="must read `outcome ~ covariates`"):
        FitSpec(cohort="c", method="cox", formula="r ~ age ~ flag")
