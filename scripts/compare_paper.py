"""Compare one study with its paper."""

import pandas as pd

from hipcea.jobs.job import Job
from hipcea.settings.study import DecisionSpec
from hipcea.validation.papers import compare

with Job(snakemake) as job:
    printed, decision = pd.DataFrame(job.settings["printed"]), job.settings["decision"]
    table = compare(job.read("summary"), printed, DecisionSpec(**decision))
    job.notes.add("papers", table, citation=job.settings["citation"])
