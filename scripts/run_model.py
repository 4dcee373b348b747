"""Run one study's scenarios on one basis."""

from hipcea.jobs.job import Job
from hipcea.model.checks import check_model
from hipcea.model.results import tabulate
from hipcea.model.run import Analysis
from hipcea.parameters.store import TABLES, model_blocks
from hipcea.settings.study import ModelSpec

with Job(snakemake) as job:
    tables = {name: job.read(name) for name in TABLES}
    for scenario, model in job.settings["models"].items():
        analysis = Analysis(ModelSpec(**model), model_blocks(tables, scenario=scenario))
        notes = job.notes.about(scenario=scenario)
        tabulate(analysis, job.settings["seed"], notes)
        check_model(analysis, job.settings["seed"], notes)
