"""The config is read by one set of rules, from wherever it is given, and never passed over."""

import hashlib
import shutil
from pathlib import Path

import pytest
from pytest import approx
from typed_case import FOLDER, TypedCase, cost

from hipcea.errors import ConfigError
from hipcea.settings.run import load_run
from hipcea.settings.user_config import CommandLine, read_config, snakemake_flags

STUDY = (FOLDER / "config/studies/tiny.yaml").read_text()


@pytest.fixture
def case(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return TypedCase(tmp_path)


def given(way, text):
    """The flags that give this YAML as `overrides.tiny`."""
    if way == "--config":
        return CommandLine(words=[f"overrides={{tiny: {{{text}}}}}"])
    file = Path("config/config.yaml" if way == "file" else "more.yaml")
    with file.open("a") as stream:
        stream.write(f"overrides: {{tiny: {{{text}}}}}\n")
    return CommandLine(files=[] if way == "file" else [file])


WAYS = pytest.mark.parametrize("way", ["file", "--configfile", "--config"])


@WAYS
@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("decision: {thresholds: [30,000]}", "has `30,000`, and between brackets a comma ends"),
        ("model: {discount_cost: 0,035}", "has `0,035`"),
        ("model: {cycles: 060}", "has `060`, which would be read as 48"),
        ("model: {cycles: 1:00}", "has `1:00`, which would be read as 60"),
        ("model: {cycles: 5}, model: {draws: 50}", "gives `model` a second time"),
    ],
)
def test_what_yaml_would_misread_is_refused(case, way, text, message):
    with pytest.raises(ConfigError, match=message):
        load_run(given(way, text))


@WAYS
def test_values_have_the_same_types(case, way):
    text = "model: {profile: {asa: 2, grade: '2'}, cycles: 07, discount_cost: 1.5%, draws: null}"
    model = load_run(given(way, text)).studies["tiny"]["base"].study.model
    assert model.profile == {"asa": 2, "grade": "2"}
    assert (model.cycles, model.discount_cost, model.draws) == (7, 0.015, 1000)


@pytest.mark.slow
def test_a_number_from_the_command_line_is_a_number_in_the_fit(case):
    """The cost is from statsmodels' least squares."""
    columns = cost("cost ~ asa + age")
    words = [f"overrides={{tiny: {columns}}}", "overrides={tiny: {model: {profile: {asa: 2}}}}"]
    assert case.run(flags=CommandLine(words=words)).result("cost") == approx(3663.51, abs=0.005)


def test_two_numbers_that_may_be_one_are_warned_of(case):
    [warning] = load_run(given("file", "decision: {thresholds: [12,500]}")).warnings
    assert "`12,500` is read as two numbers" in warning


def test_later_layers_win_and_a_word_may_not_contradict_another(case):
    case.write("a.yaml", "seed: 2\nsize: test").write("b.yaml", "seed: 3\nscale: 2")
    flags = CommandLine([Path("a.yaml"), Path("b.yaml")], ["scale=4"], {"scale": "4", "other": 1})
    found = read_config(flags)
    assert [found[key] for key in ("seed", "size", "scale", "other")] == [3, "test", 4, 1]
    with pytest.raises(ConfigError, match="--config gives `seed` twice"):
        read_config(CommandLine(words=["seed=1", "seed=2"]))


def test_repeated_flags_all_reach_the_run(case):
    case.write("a.yaml", "size: test".encode("utf-16"))
    typed = ["--config", "seed=2", "-n", "--configfile", "a.yaml", "--config", "scale=3", "-c2"]
    flags = snakemake_flags(typed)
    assert flags[:3] == ["-n", "-c2", "--config"]
    config = load_run(CommandLine(words=flags[3:])).config
    assert (config.seed, config.size, config.scale) == (2, "test", 3)


@pytest.mark.parametrize("way", ["--configfile", "--config"])
def test_a_typed_value_is_traced_to_where_it_was_given(case, way):
    run = load_run(given(way, "blocks: {utility_pre: {published: {value: 0.5}}}"))
    line = run.studies["tiny"]["base"].lines["utility_pre"]
    assert line == {"--configfile": "./more.yaml:1", "--config": "the command line"}[way]


def test_the_run_knows_each_file_that_it_read(case):
    case.write("config/prices.csv", "procedure,value\nTHR,1\nBHR,2\n")
    flags = given("--configfile", "blocks: {price: {published: {file: prices.csv}}}")
    read = {
        file.resolve(): digest for file, digest in case.plan(flags=flags).run.config_files.items()
    }
    for name in (
        "config/config.yaml",
        "more.yaml",
        "config/studies/tiny.yaml",
        "config/prices.csv",
    ):
        assert read[Path(name).resolve()] == hashlib.sha256(Path(name).read_bytes()).hexdigest()


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.encode("cp1252"),
        lambda text: text.encode("utf-16"),
        lambda text: text.encode("utf-16-be"),
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.replace("\n", "\r\n").encode(),
        lambda text: text.replace("  ", "\xa0\xa0").encode(),
    ],
)
def test_yaml_in_any_usual_encoding(case, save):
    text = "# Prices in £\n" + STUDY.replace("The implant", "The implant (£)")
    usual = case.write("config/studies/tiny.yaml", text).plan().run
    saved = case.write("config/studies/tiny.yaml", save(text)).plan().run
    assert saved.studies == usual.studies
    assert saved.studies["tiny"]["base"].study.blocks["price"].label == "The implant (£)"


def test_a_code_page_that_cannot_be_told_is_warned_of(case):
    case.write("config/studies/tiny.yaml", STUDY.replace("The implant", "Протез").encode("cp1251"))
    [warning] = load_run().warnings
    assert "tiny.yaml was read as Windows-1252" in warning


def test_a_tab_is_named(case):
    case.write("config/studies/tiny.yaml", STUDY.replace("  cycles", "\tcycles"))
    with pytest.raises(ConfigError, match=r"tiny.yaml.*line 30 is indented with a tab"):
        load_run()


@pytest.mark.parametrize(
    "name", ["config/config.yml", "config/config.yaml.txt", "config/Config.yaml", "config.yaml"]
)
def test_a_misplaced_config_is_no_reason_to_simulate(case, name):
    Path("config/config.yaml").rename(name)
    with pytest.raises(ConfigError, match=f"{name} is not read"):
        load_run()
    assert load_run(CommandLine(files=[Path(name)])).files
    case.write("config/config.yaml", "# as `hipcea init` leaves it\n")
    with pytest.raises(ConfigError, match=f"{name} is not read"):
        load_run()


@pytest.mark.parametrize(
    "name", ["config/studies/spectron.yml", "config/studies/Spectron.yaml", "config/spectron.yaml"]
)
def test_a_misplaced_study_is_no_reason_to_run_the_packaged_one(case, name):
    case.write(name, "model: {cycles: 5}")
    with pytest.raises(ConfigError, match=f"{name} is not read"):
        load_run({"studies": ["spectron"]})


@pytest.mark.parametrize("folder", ["data/raw", "config", "notes"])
def test_a_command_from_inside_the_working_folder_is_refused(case, monkeypatch, folder):
    Path(folder).mkdir(exist_ok=True)
    monkeypatch.chdir(folder)
    with pytest.raises(ConfigError, match=f"Run the command in {case.folder}"):
        load_run()
    with pytest.raises(ConfigError, match="Run the command in"):
        snakemake_flags(["--cores", "1"])  # before Snakemake can write anything there


def test_a_working_folder_may_lie_within_another(case, monkeypatch):
    shutil.copytree(FOLDER, "second")
    monkeypatch.chdir("second")
    assert load_run().files


def test_a_study_and_a_delivery_that_the_config_does_not_name_are_warned_of(case):
    Path("config/config.yaml").unlink()
    delivery, study = load_run().warnings
    assert "data/raw/ holds files" in delivery and "Add `studies: [tiny]`" in study
