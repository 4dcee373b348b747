"""What a config plans, and what a bad one says."""

from pathlib import Path

import pytest
import yaml

from hipcea.errors import ConfigError
from hipcea.jobs.plan import Plan
from hipcea.settings.files import PACKAGED
from hipcea.settings.run import load_run
from hipcea.settings.sources import REGISTRIES


@pytest.fixture
def plan(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("config").mkdir()
    Path("delivery.csv").touch()

    def planned(text=None, **config):
        Path("config/config.yaml").write_text(text or yaml.safe_dump(config))
        return Plan(load_run())

    return planned


def real(*names):
    followed = {"njr_primaries", "njr_revisions", "hes", "deaths", *REGISTRIES["sweden"]}
    end = {"followed_until": "2012-03-31"}
    return {name: {"files": ["delivery.csv"]} | (end if name in followed else {}) for name in names}


def changed(old, new):
    return {
        f"{rule}/{name}"
        for rule, jobs in new.jobs.items()
        for name, task in jobs.items()
        if repr(task) != repr(old.jobs[rule].get(name))
    } - {"publish_release/all", "gather_tables/all"}


def block(study, name, **patch):
    return {"overrides": {study: {"blocks": {name: patch}}}}


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ({"sed": 2}, "sed: there is no such key. Did you mean seed?"),
        ({"size": "huge"}, "size: Input should be 'test', 'demo' or 'paper'"),
        ({"studies": ["fixaton"]}, "Did you mean fixation?"),
        ({"sources": {"survy": {}}}, "Did you mean survey?"),
        ({"sources": {"survey": {"files": ["no/*.csv"]}}}, r"no file matches no/\*.csv"),
        ({"sources": {"survey": {"delimiter": ";"}}}, "settings but no `files`"),
        ({"sources": real("swedish_primaries")}, "or all simulated. Give `files` for swedish_re"),
        ({"sources": {"survey": real("survey")["survey"] | {"instrument": "5L"}}}, "holds 5L"),
        ({"overrides": {"brands": {"model": {"cycels": 3}}}}, "model.cycels.*Did you mean cycles"),
        ({"overrides": {"brands": {"model": {"discount_cost": 3.5}}}}, "less than 1"),
        ({"overrides": {"brands": {"model": {"options": {"failed": 1}}}}}, "mean failed_hip"),
        ({"overrides": {"brands": {"from_paper": ["stays"]}}}, "Did you mean stay"),
        ({"studies": ["brands"], "overrides": {"spectron": {}}}, "not part of this run"),
        (block("fixation", "stay", fit={"family": "gompertz"}), "`family` would have no effect"),
        (block("fixation", "price", published={"value": 5}), "give one of `value`, `table`"),
        ({"simulation": {"england": {"extract": 1}}}, "simulation.england.extract: there is no"),
    ],
)
def test_a_bad_config_says_what_to_fix(plan, config, message):
    with pytest.raises(ConfigError, match=message):
        plan(**config)


def test_a_key_given_twice_is_refused(plan):
    with pytest.raises(ConfigError, match="line 2 gives `seed` a second time"):
        plan("seed: 1\nseed: 2")


@pytest.mark.slow
def test_a_discount_rate_changes_only_that_study_s_model(plan):
    new = plan(overrides={"fixation": {"model": {"discount_cost": 0.01}}})
    jobs = changed(plan(seed=1), new)
    assert {"run_model/fixation.estimated", "run_model/fixation.published"} <= jobs
    later = ("run_model/fixation", "analyse_decision/fixation", "validate_decisions/fixation")
    assert [job for job in jobs if not job.startswith(later)] == []


@pytest.mark.slow
def test_a_swedish_delivery_changes_nothing_english(plan):
    jobs = changed(plan(seed=1), plan(sources=real(*REGISTRIES["sweden"])))
    assert "read_extract/swedish_primaries" in jobs
    assert not [job for job in jobs if "swed" not in job and "spectron" not in job]


@pytest.mark.slow
def test_another_family_is_one_line_and_refits_one_cohort(plan):
    new = plan(**block("fixation", "late_revision", fit={"family": "lognormal"}))
    assert changed(plan(seed=1), new) == {"fit_blocks/fixation.hes"}


@pytest.mark.slow
def test_scenarios_share_the_fits_that_they_do_not_change(plan):
    jobs = plan(seed=1).jobs
    fitted = list(jobs["fit_blocks"]["fixation.hes"].settings["blocks"])
    assert fitted == [
        "late_revision",
        "late_revision-uncertain_extrapolation",
        "late_revision-gompertz",
    ]
    assert {job.rsplit(".", 1)[0] for job in jobs["match_patients"]} == {"fixation.proms"}


def test_a_scenario_that_changes_a_cohort_gets_its_own(plan):
    men = {"cohorts": {"register": {"exclusions": {"Women": "male = 0"}}}}
    jobs = plan(overrides={"spectron": {"scenarios": {"men": men}}}).jobs
    uses = jobs["assemble_parameters"]["spectron.estimated"].settings["scenarios"]["men"]
    assert uses["late_revision"]["job"] == "spectron.register-men"
    assert uses["utility_pre"]["job"] == "spectron.survey"


def test_a_block_from_the_paper_brings_those_that_it_cannot_do_without(plan):
    jobs = plan(overrides={"brands": {"from_paper": ["baseline_revision"]}}).jobs
    uses = jobs["assemble_parameters"]["brands.estimated"].settings["scenarios"]["base"]
    rules = [uses[name]["rule"] for name in ("baseline_revision", "brand_ratio", "stay")]
    assert rules == ["cite_blocks", "cite_blocks", "fit_blocks"]


@pytest.mark.slow
def test_real_data_get_the_papers_effort_unless_the_user_lowers_it(plan):
    def imputations(**config):
        jobs = plan(studies=["brands"], **config).jobs["impute_cohort"]
        return sorted(number for task in jobs.values() for number in task.settings["numbers"])

    england = real(*REGISTRIES["england"])
    assert imputations(size="test") == [1, 2]
    assert imputations(size="test", sources=england) == list(range(1, 51))
    assert imputations(sources=england, effort={"imputations": 7}) == list(range(1, 8))


def test_only_validation_follows_the_simulator_besides_the_reader(plan):
    jobs = plan(seed=1).jobs
    after = {r for r, own in jobs.items() for t in own.values() if "simulate_extracts" in t.after}
    assert after == {"read_extract", "measure_recovery", "score_linkage", "gather_tables"}


@pytest.mark.slow
def test_a_typed_value_is_traced_to_the_line_that_last_set_it(plan):
    def line(name):
        jobs = plan(
            "overrides:\n  fixation:\n    blocks:\n      cost_day:\n        published: {value: 300}"
        ).jobs
        uses = jobs["assemble_parameters"]["fixation.published"].settings["scenarios"]["base"]
        return uses[name]["config"]

    assert line("cost_day") == "./config/config.yaml:5"
    file, number = line("capture_factor").split(":")
    assert "value: 1.15" in (PACKAGED.parent / file).read_text().splitlines()[int(number) - 1]


@pytest.mark.slow
def test_exclusions_keep_the_order_in_which_they_are_written(plan):
    labels = list(plan(seed=1).jobs["select_cohort"]["brands.hes"].settings["spec"]["exclusions"])
    assert (labels[0], labels[2]) == ("Not in HES", "Aged under 55 or over 84")
    assert labels[-2:] == ["Side unknown", "Metal on metal or on ceramic"]


def test_a_user_s_unchanged_copy_of_a_packaged_study_changes_no_model_or_fit(plan):
    before = plan(studies=["spectron"])
    Path("config/studies").mkdir()
    Path("config/studies/spectron.yaml").write_bytes(
        (PACKAGED / "studies/spectron.yaml").read_bytes()
    )
    after = plan(studies=["spectron"])
    assert after.run.resolved() == before.run.resolved()


@pytest.mark.slow
def test_a_real_english_delivery_that_lacks_proms_is_warned_of_unless_it_says_so(plan):
    sources = real(*(name for name in REGISTRIES["england"] if name != "proms"))
    assert "has no `files` for proms" in plan(sources=sources).run.warnings[0]
    with pytest.raises(ConfigError, match="`lacking` is for a real delivery"):
        plan(lacking=["proms"])
    blocks = ["utility_primary", "stay", "utility_revision", "utility_revised"]
    patch = {"brands": {"from_paper": blocks}}
    jobs = plan(sources=sources, lacking=["proms"], studies=["brands"], overrides=patch).jobs
    assert not (jobs["simulate_extracts"] or jobs["impute_cohort"])
    assert not jobs["read_extract"]["proms"].raw
    assert "brands.hes" in jobs["fit_blocks"]
