"""How a job's process ends."""

import os
from contextlib import suppress
from typing import NoReturn

STATUS_PIPE = "HIPCEA_STATUS_PIPE"
"""In a job that was forked from the warm process, the descriptor on which Snakemake listens."""


def report_status(pipe: int, status: int) -> None:
    with suppress(OSError):  # Snakemake has heard already, or has gone.
        os.write(pipe, f"{status}\n".encode())


def end_job(status: int) -> NoReturn:
    """At once, since unloading libraries takes a tenth of a short job. All must be written."""
    if STATUS_PIPE in os.environ:
        report_status(int(os.environ[STATUS_PIPE]), status)
    os._exit(status)
