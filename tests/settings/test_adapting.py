"""How the English studies follow the window, and a delivery that lacks a source."""

from pathlib import Path

import pytest

from hipcea.jobs.check_evidence import evidence_section
from hipcea.jobs.plan import Plan
from hipcea.settings.run import load_run

NJR = ("njr_primaries", "njr_revisions", "njr_components")


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def plan(*delivered, **config):
    sources = {}
    for name in delivered:
        Path(f"{name}.txt").touch()
        sources[name] = {"files": [f"{name}.txt"]}
        if name not in ("proms", "njr_components"):
            sources[name]["followed_until"] = "2020-03-31"
    return Plan(load_run({"studies": ["fixation", "brands"], "sources": sources} | config))


def uses(planned, job):
    return planned.jobs["assemble_parameters"][job].settings["scenarios"]["base"]


def fitted(planned, study):
    return {
        name
        for name, use in uses(planned, f"{study}.estimated").items()
        if use["rule"] == "fit_blocks" and not use["descriptive"]
    }


def ends(planned):
    cohorts = planned.run.studies["fixation"]["base"].study.cohorts
    return {name: str(cohort.until) for name, cohort in cohorts.items() if cohort.until}


@pytest.mark.slow
def test_the_papers_window_is_the_default_and_the_users_own_end_always_holds():
    assert ends(plan())["hes"] == "2009-12-31"
    assert ends(plan(window="all")) == {}
    mine = {"fixation": {"cohorts": {"hes": {"until": "2011-06-30"}, "linked": {"until": None}}}}
    assert ends(plan(window="all", overrides=mine)) == {"hes": "2011-06-30"}
    assert "linked" not in ends(plan(overrides=mine))


def test_hes_alone_fits_what_hes_holds_and_corrects_for_what_it_misses():
    planned = plan("hes")
    rerevision = {"rerevision_first_year", "rerevision_later"}
    assert fitted(planned, "fixation") == {"stay", "early_revision", "late_revision", *rerevision}
    assert fitted(planned, "brands") == {"stay", *rerevision}
    assert "`proms`" in uses(planned, "fixation.estimated")["utility_primary"]["instead"]
    estimated, published = (
        planned.jobs["run_model"][f"fixation.{basis}"].settings["models"]["base"]
        for basis in ("estimated", "published")
    )
    assert estimated["options"]["revision"][0]["risk_ratio"] == "capture_factor"
    assert "risk_ratio" not in published["options"]["revision"][0]
    # The paper prints utilities for women aged 70 alone.
    assert [(group["sex"], group["age"]) for group in estimated["subgroups"]] == [("female", 70)]
    assert any("only those are run: female, 70" in text for text in planned.run.warnings)


@pytest.mark.slow
def test_hes_with_proms_leaves_out_the_covariates_that_only_the_njr_has():
    study = plan("hes", "proms", "deaths").run.studies["fixation"]["base"].study
    cohort = study.cohorts["proms"]
    written = [study.blocks["utility_primary"].fit.formula, cohort.matching.covariates]
    written += [cohort.imputation.predictors, *cohort.exclusions.values()]
    assert not [text for text in written if "asa" in text or "bmi" in text]
    assert "pre_ohs" in written[0]
    assert cohort.exclusions["Hospital type or position unknown"] == "treatment_centre IS NULL"


@pytest.mark.slow
def test_the_njr_alone_fits_revision_and_with_deaths_mortality():
    revision = {"two_stage_share", "rerevision_first_year", "rerevision_later"}
    assert fitted(plan(*NJR), "fixation") == {"early_revision", "late_revision", *revision}
    assert fitted(plan(*NJR, "deaths"), "brands") == {
        "baseline_revision",
        "brand_ratio",
        "death_30_days",
        "death_surgery_year",
        "mortality_ratio",
        *revision,
    }


def test_a_formula_that_the_user_typed_is_never_cut_down():
    formula = "revised ~ male + asa3"
    mine = {"fixation": {"blocks": {"early_revision": {"fit": {"formula": formula}}}}}
    study = plan("hes", overrides=mine).run.studies["fixation"]["base"].study
    assert study.blocks["early_revision"].fit.formula == formula


def test_the_users_own_utilities_keep_their_subgroups():
    rows = [
        {"sex": sex, "age": age, "fixation": fixation, "value": 0.8}
        for sex in ("male", "female")
        for age in (60, 70, 80)
        for fixation in ("cemented", "cementless", "hybrid")
    ]
    mine = {"fixation": {"blocks": {"utility_primary": {"published": {"table": rows}}}}}
    study = plan("hes", overrides=mine).run.studies["fixation"]["base"].study
    assert len(study.model.subgroups) == 6


@pytest.mark.parametrize(
    ("config", "warning"),
    [
        ({"effort": {"population": 8}}, "`effort.population` changes nothing"),
        ({"simulation": {"england": {"extract_date": "2013-03-31"}}}, "`simulation.england`"),
        ({"scale": 0.5}, "`scale` changes nothing"),
        (
            {"overrides": {"spectron": {"scenarios": {"same": {"title": "Another title"}}}}},
            "Scenario same is not run",
        ),
    ],
)
def test_a_setting_that_no_job_reads_is_warned_of(config, warning):
    [found] = plan(studies=["spectron"], **config).run.warnings
    assert warning in found


def test_a_delivery_that_no_study_reads_is_warned_of_with_what_is_simulated():
    found = " ".join(plan("hes", studies=["spectron"]).run.warnings)
    assert "uses sources.hes" in found
    assert "simulated instead: sweden, survey" in found


def test_the_check_says_which_blocks_are_fitted_and_which_are_the_papers():
    text = " ".join(evidence_section(plan("hes", studies=["fixation", "spectron"]).run).split())
    assert "spectron" not in text
    fitted_blocks = text.partition("Fitted to your data: ")[2].partition(".")[0]
    assert "late_revision" in fitted_blocks and "capture_factor" not in fitted_blocks
    assert "Taken as published (The delivery has no `njr_primaries`): two_stage_share" in text
