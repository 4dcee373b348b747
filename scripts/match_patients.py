"""Match a cohort in some of its imputations."""

from hipcea.estimate.matching import match_patients
from hipcea.estimate.sample import Sample
from hipcea.jobs.job import Job
from hipcea.settings.study import MatchingSpec, Subgroup

with Job(snakemake) as job:
    settings = job.settings
    sample = Sample(job.read("cohort"), job.read("imputed"), utilities=settings.get("utilities"))
    spec, groups = MatchingSpec(**settings["spec"]), [Subgroup(**g) for g in settings["subgroups"]]
    matches = match_patients(sample, spec, groups, settings["define"], job.stream, job.notes)
    job.write("matches", matches)
