# From registry extracts to a decision. `snakemake --list-rules` describes each step.

from hipcea.jobs import hooks
from hipcea.jobs.locks import lock_run
from hipcea.jobs.plan import Plan
from hipcea.jobs.stamps import dropped_studies, write_stamps
from hipcea.settings.run import load_run

with hooks.stopping_cleanly():
    plan = Plan(load_run(config))


include: "rules/paths.smk"
include: "rules/extracts.smk"
include: "rules/cohorts.smk"
include: "rules/estimation.smk"
include: "rules/model.smk"
include: "rules/validation.smk"
include: "rules/release.smk"
include: "rules/report.smk"


rule all:
    """Make everything. Intermediates are listed too, or a retry could skip a failed one."""
    default_target: True
    input:
        [file for rule, jobs in plan.jobs.items() for file in outputs(rule, jobs)],


if workflow.is_main_process:  # a cluster's jobs parse this file again
    with hooks.stopping_cleanly():
        lock_run()
        hooks.forget_lost_release()
        write_stamps(plan, {rule.name: rule.docstring for rule in workflow.rules})


onstart:
    logger.addFilter(hooks.is_news)
    due = list(workflow.dag.needrun_jobs())
    hooks.remove_outputs(file for job in due for file in (*job.output, *job.log))
    hooks.remove_outputs(f"results/report/{study}.xlsx" for study in dropped_studies(plan))


onsuccess:
    print(hooks.answer())


onerror:
    print(hooks.failures(file for job in workflow.dag.jobs for file in job.log), file=sys.stderr)
