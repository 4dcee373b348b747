"""Compare one study's base case with the truth."""

from hipcea.jobs.job import Job
from hipcea.parameters.store import TABLES, from_tables
from hipcea.validation.recovery import recover

with Job(snakemake) as job:
    blocks = from_tables({name: job.read(name) for name in TABLES}, scenario="base")
    job.notes.add("recovery", recover(blocks, job.read("truth"), job.settings["truths"]))
