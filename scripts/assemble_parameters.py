"""Assemble one study's parameter tables on one basis."""

from hipcea.jobs.job import Job
from hipcea.parameters.assemble import assemble
from hipcea.parameters.store import TABLES

with Job(snakemake) as job:
    made = {name: job.read(f"made_{name}") for name in TABLES}
    for name, table in assemble(made, job.settings["scenarios"]).items():
        job.notes.add(name, table)
