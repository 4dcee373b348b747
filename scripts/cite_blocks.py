"""Make one study's typed blocks."""

from hipcea.jobs.job import Job
from hipcea.parameters.assemble import variant_tables
from hipcea.parameters.published import published_block
from hipcea.settings.blocks import PublishedSpec

with Job(snakemake) as job:
    blocks = {
        variant: published_block(own["block"], PublishedSpec(**own["published"]), own["define"])
        for variant, own in job.settings["blocks"].items()
    }
    job.write_all(variant_tables(blocks, job.id))
