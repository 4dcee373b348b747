"""Sweden, the survey, Alberta and resurfacing, by plain tabulation of their files."""

import gzip

import numpy as np
import pandas as pd
import pytest
from pytest import approx


def years(later, earlier):
    return (pd.to_datetime(later) - pd.to_datetime(earlier)).dt.days / 365.25


def nelson_aalen(time, event, until):
    order = np.argsort(time.to_numpy())
    counted = (event & (time <= until)).to_numpy()[order]
    steps = counted / np.arange(len(time), 0, -1)
    return approx(steps.sum(), abs=3 * np.sqrt((steps**2).sum()))


def test_swedish_case_mix_is_briggss_table_2(simulated):
    hips = simulated("sweden").read("swedish_primaries").query("P_ProstType == 'Totalprotes'")
    assert not hips.P_FemStem.isin(["Charnley", "Spectron"]).all()
    for name, count, age, women, fractures in (
        ("Charnley", 18505, 72, 0.667, 0.091),
        ("Spectron", 1990, 74, 0.74, 0.16),
    ):
        cup = "Charnley" if name == "Charnley" else "Reflection"
        own = hips[hips.P_FemStem.str.startswith(name) & hips.P_AcetCup.str.startswith(cup)]
        assert count <= len(own) <= 1.1 * count
        assert own.P_Age.mean() == approx(age, abs=0.7)
        assert (own.P_Gender == "Kvinna").mean() == approx(women, abs=0.03)
        assert own.P_DiaGrp.str.contains("fraktur").mean() == approx(fractures, abs=0.025)


def test_swedish_revisions_follow_table_8(simulated):
    alike = {"age": {"mean": 60.5, "sd": 0}, "male": 1}
    patch = {"prostheses": {"Charnley": alike, "Other": None}, "second_hip": 0, "false_death": 0}
    run = simulated("sweden", 2, patch, with_truth=True)
    first = run.read("swedish_reoperations").query("R_ReSurgType != 903").sort_values("R_SurgDate")
    hips = run.read("swedish_primaries").query("P_FemStem == 'Charnley'")
    hips = hips.merge(first.drop_duplicates("LopNr"), "left", "LopNr")
    time = years(hips.R_SurgDate.fillna(hips.DateOfDeath).fillna("2000-12-31"), hips.P_SurgDate)
    late = (hips.filter(like="Reason") == "Aseptisk lossning").any(axis=1)
    for quantity, event, printed in (
        ("early_hazard", hips.R_SurgDate.notna() & ~late, np.exp(-5.351 - 0.04 + 0.305) * 5**0.444),
        ("late_hazard", late, np.exp(-5.491 - 0.74 + 0.769) * 5**1.454),
    ):
        truth = run.truth(quantity, sex="male", age=60, prosthesis="Charnley")
        assert truth == approx(printed, rel=0.015)
        assert truth == nelson_aalen(time, event, 5)


def test_the_survey_has_briggss_counts(simulated):
    survey = simulated("survey").read("survey")
    answered = survey[["Pre-Op Q EQ5D Index", "Post-Op Q EQ5D Index"]].notna()
    assert survey.shape == (1494, 81)
    assert [*answered.sum(), answered.all(axis=1).sum()] == approx([1148, 1035, 689], rel=0.07)
    assert ((survey["Age Band"] == "*") == (survey.Gender == "*")).all()
    items = survey.filter(like="Replacement Pre-Op Q").dropna()
    assert (items.iloc[:, :12].sum(axis=1) == items.iloc[:, 12]).all()


def test_the_survey_has_the_public_files_header(simulated, reference):
    [ours] = simulated("survey").files().values()
    with gzip.open(reference / "proms" / "Hip Replacement Provider 1819.csv.gz") as real:
        assert ours.startswith(real.readline())


def test_the_surveys_truth_is_its_own_and_near_table_10(simulated):
    run = simulated("survey", 30, with_truth=True)
    survey, profile = run.read("survey"), {"sex": "female", "age": 70, "revision": 1}
    before, after = survey["Pre-Op Q EQ5D Index"], survey["Post-Op Q EQ5D Index"]
    own = (survey.Gender == "2") & (survey["Revision Flag"] == 1)
    pre, post = run.truth("utility_pre", **profile), run.truth("utility_post", **profile)
    assert pre == approx(1 - np.exp(np.log(1 - before[own & (before < 1)]).mean()), abs=0.015)
    assert pre == approx(1 - np.exp(-0.456 - 0.03 + 0.042), abs=0.02)
    assert post == approx(after[own].median(), abs=0.005)
    assert post == approx(1 - np.exp(-1.658 + 0.03 + 0.503), abs=0.02)
    assert run.truth("utility_correlation") == approx(before.corr(after), abs=0.02)
    assert run.truth("utility_correlation") == approx(0.26, abs=0.02)


@pytest.mark.parametrize(
    ("procedure", "utility", "cost", "women"),
    [("BHR", 0.799, 13198, 0.23), ("THR", 0.795, 14103, 0.48)],
)
@pytest.mark.slow
def test_alberta_is_the_thesiss(simulated, procedure, utility, cost, women):
    run = simulated("alberta", 10, with_truth=True)
    everyone = run.read("alberta").eval("first = 0.25 * sf6d_3m + 0.75 * sf6d_1y")
    everyone["cost"] = 1.089 * everyone.filter(like="cost_").sum(axis=1)
    own = everyone[everyone.procedure == procedure]
    assert own["first"].mean() == approx(utility, abs=0.01)
    assert own.cost.mean() == approx(cost, rel=0.015)
    assert (own.sex == "F").mean() == approx(women, abs=0.02)

    profile, band = (
        {"sex": "male", "age": 53, "procedure": procedure},
        "sex == 'M' and 50 <= age < 60",
    )
    cell = own.query(band).dropna(subset="first")
    line = np.polyfit(cell.sf6d_baseline, cell["first"], 1)
    adjusted = np.polyval(line, everyone.query(band).sf6d_baseline.mean())
    assert run.truth("utility_first_year", **profile) == approx(
        adjusted, abs=3 * cell["first"].sem()
    )
    assert run.truth("cost_primary", **profile) == approx(cell.cost.mean(), abs=3 * cell.cost.sem())


@pytest.mark.parametrize(
    ("procedure", "count", "longest"), [("BHR", 2123, 10), ("THR", 188299, 15)]
)
@pytest.mark.slow
def test_the_resurfacing_register(simulated, procedure, count, longest):
    run = simulated("resurfacing", with_truth=True)
    hips = run.read("resurfacing_register").query("procedure == @procedure")
    time = years(
        hips.revision_date.fillna(hips.death_date).fillna("2007-12-31"), hips.operation_date
    )
    assert count <= len(hips) <= 1.02 * count
    assert longest - 0.1 < time.max() <= longest
    cell = (hips.sex == "M") & hips.age.between(50, 59) & (time >= 0)
    truth = run.truth("revision_hazard", sex="male", age=53, procedure=procedure)
    assert truth == nelson_aalen(time[cell], hips.revision_date[cell].notna(), 10)
