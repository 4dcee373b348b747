"""Having Snakemake start a local run's jobs from a warm process."""

import threading
from collections.abc import Iterable
from importlib import import_module
from typing import Any

from hipcea.jobs import snakemake_internals, warm
from hipcea.jobs.code import modules_behind
from hipcea.jobs.imports import imported_names
from hipcea.settings.files import WORKFLOW


def start_jobs_warm(workflow: Any, due: Iterable[str]) -> None:
    """`due` are the jobs that are about to run, as `rule/job`."""
    if not snakemake_internals.runs_jobs_here(workflow):
        return
    snakemake_internals.remember_checksums()
    snakemake_internals.stop_polling(workflow)
    if not warm.is_wanted():
        return
    rules_due = {job.partition("/")[0] for job in due} - {"all"}
    rules = [rule for rule in snakemake_internals.descriptions(workflow) if rule in rules_due]
    scripts = {rule: WORKFLOW / "scripts" / f"{rule}.py" for rule in rules}
    behind = [name for script in scripts.values() for name in modules_behind(script)]
    # The rest of Snakemake is named only in functions that its own process calls.
    ahead = [*warm.EVERY_JOB_NEEDS, *(name for name in behind if not name.startswith("snakemake"))]
    warm.parent().import_ahead(list(dict.fromkeys(ahead)))

    def start(rule: str, file: str, environment: dict[str, str]) -> int | None:
        if rule not in scripts:
            return None
        if rule == "gather_tables":  # The end is near, and the answer is printed from here.
            threading.Thread(target=import_module, args=["hipcea.audit.answer"]).start()
        modules = [*warm.EVERY_JOB_NEEDS, *imported_names(scripts[rule])]
        return warm.parent().run(file, modules, environment)

    snakemake_internals.start_scripts_with(start)
