"""Make some of a cohort's imputations."""

from hipcea.estimate.imputation import impute_cohort
from hipcea.jobs.job import Job
from hipcea.settings.study import ImputationSpec

with Job(snakemake) as job:
    spec, define = ImputationSpec(**job.settings["spec"]), job.settings["define"]
    generators = {number: job.stream(number) for number in job.settings["numbers"]}
    job.write("imputed", impute_cohort(job.read("cohort"), spec, define, generators, job.notes))
