"""Stack the parts of each table."""

from hipcea.jobs.job import Job
from hipcea.tables import TABLES

with Job(snakemake) as job:
    for name in TABLES:
        job.write(name, job.read(name), only_from=name)
