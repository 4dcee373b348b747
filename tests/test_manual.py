"""The manual's YAML loads and plans, its Python runs, and its commands are ones that exist."""

import re
import shlex
from pathlib import Path

import pytest
import yaml
from manual import ROOT, commands, fenced

from hipcea import cli
from hipcea.arguments import build_parser
from hipcea.jobs.plan import Plan
from hipcea.settings.run import load_run
from hipcea.settings.user_config import snakemake_flags
from hipcea.starter.command import init

HERE = "HERE"
"""Where a snippet goes, in the config around it."""

ENDED = {"followed_until": "2023-12-31"}
OWN_TABLES = {
    "my_hips": {
        "layout": "plain_table",
        "files": ["data/raw/hips.csv"],
        "fields": {"implant": "category", "days": "number", "status": "integer"},
    }
    | ENDED,
    "annual_report": {
        "layout": "revision_table",
        "files": ["data/raw/report.csv"],
        "unit": "percent",
        "fields": {"bearing": "category"},
    },
}
OWN_STUDY = {
    "title": "Own",
    "define": {"age70": "age - 70"},
    "cohorts": {
        "hips": {
            "table": "my_hips",
            "follow_up": {"revised": "revision_date", "died": "death_date"},
        },
        "annual_report": {"table": "annual_report"},
    },
    "blocks": {
        "ratios": {
            "label": "Ratios",
            "fit": {"cohort": "hips", "method": "cox", "formula": "revised ~ implant"},
        }
    },
}


def delivered(*sources):
    return {name: {"files": [f"data/raw/{name}.txt"]} | ENDED for name in sources}


def in_config(study, **around):
    return {"studies": [study], **around, HERE: None}


def in_study(study, around=None, **config):
    return {"studies": [study], "overrides": {study: around or {HERE: None}}, **config}


def in_sources(study, **others):
    return {"studies": [study], "sources": others | {HERE: None}}


NJR = delivered("njr_primaries", "njr_revisions")
SWEDEN = delivered("swedish_reoperations")
IN_OWN_STUDY = in_study("own", sources=OWN_TABLES)
AS_OWN_FIT = in_study("own", {"blocks": {"new": {"label": "New", HERE: None}}}, sources=OWN_TABLES)
AS_A_BLOCK = in_study("own", {"blocks": {HERE: None}}, sources=OWN_TABLES)
PRICES = {"citation": "Made up", "keys": ["implant"], "table": [{"implant": "A", "value": 1}]}
PRICED = {"price": {"label": "Price", "published": PRICES}}
SETTINGS = {
    ("adding-a-study", "scenarios"): in_study("bearings"),
    ("decisions", "model"): in_study("spectron"),
    ("linkage", "linkage"): in_config("brands"),
    ("linkage", "sources"): in_config("brands", sources=NJR),
    ("methods", "model"): in_study("resurfacing"),
    ("methods", "blocks"): in_study("brands"),
    ("own-tables", "sources"): in_config("register", overrides={"register": {"blocks": PRICED}}),
    ("report", "labels"): in_study("resurfacing"),
    ("survival", "cohorts"): IN_OWN_STUDY,
    ("survival", "fit"): AS_OWN_FIT,
    ("typed-input", "price"): AS_A_BLOCK,
    ("typed-input", "revision"): AS_A_BLOCK,
    ("your-own-data", "swedish_primaries"): in_sources("spectron", **SWEDEN),
    ("your-own-data", "lacking"): in_config("fixation"),
    ("your-own-data", "hes_procedures"): in_sources("fixation", **delivered("hes")),
    ("your-own-data", "hes_bridge"): in_sources("fixation"),
    ("your-own-data", "columns"): {
        "studies": ["brands"],
        "sources": NJR | {"njr_primaries": NJR["njr_primaries"] | {HERE: None}},
    },
}
"""By page and first key. Any other snippet is the whole of `config/config.yaml`."""


def merged(under, over):
    if not (isinstance(under, dict) and isinstance(over, dict)):
        return over
    return under | {key: merged(under.get(key), value) for key, value in over.items()}


def placed(around, snippet):
    if not isinstance(around, dict):
        return around
    filled = {key: placed(value, snippet) for key, value in around.items() if key != HERE}
    return merged(filled, snippet) if HERE in around else filled


def write(name, text):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text(text, "utf-8")


@pytest.mark.slow
@pytest.mark.parametrize(
    "snippet", [s for s in fenced("yaml") if s.page not in ("recipes", "tutorial")], ids=str
)
def test_yaml_loads_and_plans_where_its_page_puts_it(snippet, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    keys = yaml.safe_load(snippet.text)
    studies = list(keys.get("overrides", ["resurfacing"]))
    around = SETTINGS.get((snippet.page, next(iter(keys))), {"studies": studies, HERE: None})
    config = placed(around, keys)
    text = yaml.safe_dump(config, sort_keys=False)
    write("config/config.yaml", text)
    write("config/studies/own.yaml", yaml.safe_dump(OWN_STUDY))
    write("config/studies/bearings.yaml", (ROOT / "docs/examples/bearings.yaml").read_text())
    for pattern in re.findall(r"data/raw/[\w./*]+", text):
        write(pattern.replace("*", "1"), "")
    assert list(Plan(load_run()).run.studies) == config["studies"]


def test_the_tutorials_lines_fill_in_what_init_leaves_blank(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ended, prices = (snippet.text for snippet in fenced("yaml") if snippet.page == "tutorial")
    write("data/raw/made_up_hips.csv", (ROOT / "docs/examples/made_up_hips.csv").read_text())
    init(Path("data/raw/made_up_hips.csv"))
    config, study = Path("config/config.yaml"), Path("config/studies/register.yaml")
    config.write_text(config.read_text().replace("followed_until: FILL IN", ended.strip()))
    rows = iter(prices.splitlines())
    text = re.sub(r"- \{implant: .*FILL IN\}", lambda _: next(rows), study.read_text("utf-8"))
    study.write_text(text, "utf-8")
    base = Plan(load_run()).run.studies["register"]["base"].study
    assert list(base.model.strategies) == [row["implant"] for row in yaml.safe_load(prices)]


@pytest.mark.parametrize("snippet", fenced("python"), ids=str)
def test_python_runs_in_a_finished_folder(snippet, project, monkeypatch):
    """Each ends with an expression, which a notebook would show."""
    monkeypatch.chdir(project)
    *statements, shown = snippet.text.strip().splitlines()
    names = {}
    exec("\n".join(statements), names)
    assert len(eval(shown, names)) > 0


@pytest.mark.slow
def test_each_hipcea_command_parses(tmp_path, monkeypatch):
    from snakemake.cli import get_argument_parser

    monkeypatch.chdir(tmp_path)
    write("trust.yaml", "seed: 1")
    names = [
        "init",
        "run",
        "check",
        "list_",
        "trace",
        "diff",
        "verify",
        "export",
        "figures",
        "restore",
    ]
    ours, snakemakes = build_parser(getattr(cli, name) for name in names), get_argument_parser()
    refused = []
    for line in commands("hipcea", "snakemake"):
        program, *words = shlex.split(line)
        if len(words) < 2 or words[-1] == "--from":  # only named, as in "`hipcea export` makes"
            assert not words or words[0] in [name.rstrip("_") for name in names], line
            continue
        try:
            if program == "snakemake":
                snakemakes.parse_args(words)
            elif words[0] == "run":
                snakemakes.parse_args(snakemake_flags(words[1:]))
            else:
                ours.parse_args(words)
        except SystemExit:
            refused.append(line)
    assert refused == []


def test_each_other_command_names_a_target_or_file_that_exists():
    targets = re.findall(r"^(\w+):", (ROOT / "Makefile").read_text(), re.MULTILINE)
    missing = []
    for line in commands("make", "python", "pytest"):
        program, *words = shlex.split(line)
        if words and not words[0].startswith("-"):
            exists = words[0] in targets if program == "make" else (ROOT / words[0]).exists()
            missing += [] if exists else [line]
    assert missing == []
