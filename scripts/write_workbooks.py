"""Write the workbooks."""

from hipcea.audit.release import Release
from hipcea.jobs.hooks import current_release
from hipcea.jobs.job import Job
from hipcea.report.workbook import write_workbooks

with Job(snakemake) as job:
    write_workbooks(Release.open(current_release()), job.output("csv").parent)
