"""The values for a whole life, against the truth table where the two overlap. The table comes from
a sample of the world, and other tests hold it against the papers and against counted events."""

import json

import numpy as np
import pytest
from pytest import approx

from hipcea.settings.files import PACKAGED, read_yaml
from hipcea.simulate.run import case_mix, true_inputs


def inputs_of(registry):
    return true_inputs(registry, read_yaml(PACKAGED / "simulation.yaml")[registry])


@pytest.fixture(scope="module")
def english():
    return inputs_of("england")


def predicted(function, profile):
    if "to_year" not in profile:
        return function(profile)
    years = range(profile["from_year"] + 1, profile["to_year"] + 1)
    return -np.log1p([-function(profile | {"year": year}) for year in years]).sum()


def facts_of(run, quantity):
    rows = run.result.truth.query("quantity == @quantity")
    return [json.loads(text) for text in rows.profile], rows.truth.tolist()


@pytest.mark.parametrize(
    ("quantity", "tolerance"),
    [
        ("early_hazard", 1e-9),
        ("late_hazard_hes", 0.02),  # HES loses a few more of the later revisions
        ("capture_factor", 1e-9),
        ("brand_ratio", 1e-9),
        ("two_stage_share", 1e-9),
        ("rerevision_hazard", 1e-9),
        ("death_30_days", 1e-6),
        ("death_revision_year", 0.04),  # the table has the deaths after a further revision too
        ("death_risk", 0.04),  # and here those after any revision
        ("utility_revision", 0.01),
        ("utility_revised", 0.01),
        ("utility_by_fixation", 0.005),
        ("utility_by_brand", 0.005),
        ("stay", 0.01),
    ],
)
@pytest.mark.slow
def test_english_inputs_agree_with_the_truth_table(england, english, quantity, tolerance):
    profiles, truths = facts_of(england, quantity)
    found = [predicted(english[quantity], {"asa": 2, "bmi": 25} | p) for p in profiles]
    assert truths and found == approx(truths, rel=tolerance)


@pytest.mark.slow
def test_a_brands_ratio_on_the_baseline_is_its_own_curve(english):
    patient = {"sex": "male", "age": 60, "fixation": "hybrid", "brand": "CPT Trilogy"}
    # The late Weibull for men of 60. The brand's ratio is over the hybrids' mean of 1.085, and a
    # bearing that is not metal on metal has 1 / 1.03 of the hazard.
    scale, shape = np.exp(-7.1977 + 0.3101 - 0.7195 - 0.2465), np.exp(0.4818 + 0.2968)
    hazard = scale * (30**shape - 29**shape) * 1.281 / 1.0851 / 1.03
    baseline = predicted(english["baseline_hazard"], patient | {"from_year": 29, "to_year": 30})
    assert baseline * english["brand_ratio"](patient) == approx(hazard, rel=1e-4)


def test_swedish_causes_add_up_to_table_8s_risk():
    patient = {"sex": "female", "age": 70, "prosthesis": "Spectron", "year": 20}
    early = np.exp(-5.411 - 0.242) * np.diff(np.array([19, 20]) ** np.exp(-0.813))
    late = np.exp(-6.601 - 1.344) * np.diff(np.array([19, 20]) ** np.exp(0.374))
    found = [risk(patient) for risk in inputs_of("sweden").values()]
    assert found == approx([early.item(), late.item()], rel=0.005)


@pytest.mark.slow
def test_survey_utilities_are_the_means_in_its_file(simulated):
    rows = simulated("survey", 40, {"age": {"mean": 75, "sd": 0}}).read("survey")
    rows = rows[(rows.Gender == "2") & (rows["Revision Flag"] == 1)]
    inputs, patient = inputs_of("survey"), {"sex": "female", "age": 75, "revision": 1}
    for when in "Pre", "Post":
        index = rows[f"{when}-Op Q EQ5D Index"]
        assert inputs[f"utility_{when.lower()}"](patient) == approx(
            index.mean(), abs=3 * index.sem()
        )


def test_resurfacing_risks_add_up_to_the_truth_table(simulated):
    run = simulated("resurfacing", 0.01, with_truth=True)
    profile = {"sex": "male", "age": 53, "procedure": "BHR", "from_year": 0, "to_year": 10}
    risk = inputs_of("resurfacing")["revision_hazard"]
    assert predicted(risk, profile) == approx(run.truth("revision_hazard", **profile))


@pytest.mark.parametrize(
    ("registry", "men"),
    [
        ("alberta", (900 * 0.77 + 700 * 0.52) / 1600),
        ("sweden", (2020 * 0.333 + 226 * 0.26) / 2246),
        ("register", 0.41),
        ("survey", 0.39),
    ],
)
def test_the_case_mix_has_the_share_of_men_that_config_gives(registry, men):
    patients = case_mix(registry, read_yaml(PACKAGED / "simulation.yaml")[registry])
    assert patients.share.sum() == approx(1)
    assert patients.share[patients.sex == "male"].sum() == approx(men, abs=0.01)
