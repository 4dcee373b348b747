"""For notebooks: open a release, and rerun its model with something changed."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from hipcea.audit.release import Release
from hipcea.errors import ConfigError
from hipcea.model.results import summarise
from hipcea.model.run import Analysis
from hipcea.parameters.draws import draw
from hipcea.parameters.store import TABLES, model_blocks
from hipcea.settings.files import merge
from hipcea.settings.study import ModelSpec
from hipcea.settings.validation import suggest, validate


def load_release(name: str | Path | None = None) -> Release:
    """By its folder, name or number; by default the latest. Its `table(name)` is a DataFrame."""
    return Release.open(name)


def load_analysis(
    release: Release, study: str, basis: str = "estimated", scenario: str = "base"
) -> Analysis:
    """The model as the release ran it, with its `blocks` and its `spec`."""
    if "disclosure" in release.manifest:
        raise ConfigError(
            f"{release.name} is an export, which lacks the knots and mean design rows that the "
            "model needs. Use the release that it was made from."
        )
    runs = {
        f"{job['job']}.{name}": model
        for job in release.jobs.values()
        if job["rule"] == "run_model"
        for name, model in job["settings"]["models"].items()
    }
    if (wanted := f"{study}.{basis}.{scenario}") not in runs:
        raise ConfigError(f"The release did not run {wanted}. {suggest(wanted, list(runs))}")
    tables = {name: release.table(name) for name in TABLES}
    blocks = model_blocks(tables, study=study, basis=basis, scenario=scenario)
    return Analysis(ModelSpec.model_validate(runs[wanted]), blocks)


def rerun(
    release: Release,
    study: str,
    basis: str = "estimated",
    scenario: str = "base",
    *,
    parameters: Mapping[str, Mapping[str, float]] | None = None,
    model: dict[str, Any] | None = None,
    probabilistic: bool = False,
) -> pd.DataFrame:
    """Results by subgroup and strategy, as in `summary`. Nothing is written.

    `parameters` gives new estimates by block and term; their covariances stay as they were.
    `model` changes the study's `model` settings, key by key.
    """
    stored = load_analysis(release, study, basis, scenario)
    blocks = dict(stored.blocks)
    for name, changes in (parameters or {}).items():
        if name not in blocks:
            raise ConfigError(f"The model has no block {name}. {suggest(name, list(blocks))}")
        terms, estimate = blocks[name].terms, blocks[name].estimate.copy()
        for term, value in changes.items():
            if term not in terms:
                raise ConfigError(f"Block {name} has no term {term}. {suggest(term, terms)}")
            estimate[terms.index(term)] = value
        blocks[name] = replace(blocks[name], estimate=estimate)
    spec = validate(ModelSpec, merge(stored.spec.model_dump(), model or {}), "`model`")
    analysis = Analysis(spec, blocks)
    values = draw(blocks, release.config["seed"], spec.draws) if probabilistic else None
    simulated = any(block.about["origin"] == "simulated" for block in blocks.values())
    return summarise(analysis, analysis.totals(values)).assign(simulated=simulated)
