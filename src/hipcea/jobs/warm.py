"""A local run's jobs are forked from one process that has already imported the libraries.

Importing takes one to three seconds, which is longer than most jobs' own work. The warm process
is started afresh for each run, and is given hipcea's modules only once the stamps are written. It
reads no config, diagram or table. So a job inherits no stale code, and nothing from another job.

`WarmParent` is Snakemake's side. `serve` is the other, run as `python -m hipcea.jobs.warm`.
"""

import atexit
import gc
import json
import os
import runpy
import select
import signal
import socket
import subprocess
import sys
import traceback
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any, NoReturn

from hipcea.jobs.ending import STATUS_PIPE, end_job, report_status

# What Snakemake puts at the top of each script, and what pandas imports only when it needs to.
EVERY_JOB_NEEDS = [
    "snakemake.iocontainers",
    "snakemake.logging",
    "pandas",
    "pandas.core.arrays.arrow.extension_types",
    "pyarrow.dataset",
    "pyarrow.pandas_compat",
    "pyarrow.parquet",
]
# Libraries read these as they are imported. Snakemake sets the same ones for a script.
_ONE_THREAD = {
    "OMP_NUM_THREADS": "1",
    "GOTO_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    "VECLIB_MAXIMUM_THREADS": "1",
    "NUMEXPR_NUM_THREADS": "1",
}
# glibc hands freed memory back to the system at once, so the next array of a few megabytes has to
# be faulted in page by page. These let it keep 256 MB, in pieces of up to 32. A user's own stand.
_KEEP_FREED_MEMORY = {"MALLOC_TRIM_THRESHOLD_": str(2**28), "MALLOC_MMAP_THRESHOLD_": str(2**25)}
_LONGEST_REQUEST = 2**18  # bytes
_BETWEEN_LOOKS = 0.1  # seconds, for jobs that were killed before they could report


def is_wanted() -> bool:
    """On macOS, the system's own libraries are not safe to use after a fork."""
    return sys.platform == "linux" and not os.environ.get("HIPCEA_COLD_JOBS")


class WarmParent:
    """It ends when Snakemake does, however that happens, since its channel is then closed."""

    def __init__(self) -> None:
        self._environment = dict(os.environ)
        self._channel, far_end = socket.socketpair(socket.AF_UNIX, socket.SOCK_SEQPACKET)
        self._has_run_a_job = False
        with far_end:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__, str(far_end.fileno())],
                pass_fds=[far_end.fileno()],
                env=_KEEP_FREED_MEMORY | self._environment | _ONE_THREAD,
            )
        atexit.register(self.close)

    def import_ahead(self, modules: Sequence[str]) -> None:
        """Have these imported in order, whenever no job is waiting to start."""
        self._send({"modules": modules}, [])

    def run(
        self, script: str, modules: Sequence[str], environment: Mapping[str, str]
    ) -> int | None:
        """Run a script once `modules` are imported, passing on what it prints, and give its exit
        status. None means that the warm process has gone, and that the script was not started."""
        self._has_run_a_job = True
        changes = dict(os.environ.items() - self._environment.items()) | dict(environment)
        request = {
            "script": script,
            "modules": modules,
            "folder": str(Path.cwd()),
            "environment": changes,
        }
        output, output_end = os.pipe()
        status, status_end = os.pipe()
        self._send(request, [output_end, status_end])
        os.close(output_end)
        os.close(status_end)
        with os.fdopen(output, errors="replace") as lines, os.fdopen(status) as report:
            for line in lines:
                sys.stderr.write(line)
                sys.stderr.flush()
            started, ending = report.readline(), report.readline()
        if not started:
            interrupted = self._process.wait() == -signal.SIGINT
            return -signal.SIGINT if interrupted else None
        # The job gives its exit status, or else the warm process does, unless both were killed.
        return int(ending) if ending else 1

    def close(self) -> None:
        self._channel.close()
        if not self._has_run_a_job:
            self._process.kill()  # It may be in the middle of a long import.
        self._process.wait()

    def _send(self, request: Mapping[str, Any], pipes: list[int]) -> None:
        try:
            socket.send_fds(self._channel, [json.dumps(request).encode()], pipes)
        except OSError:
            self._process.kill()  # If it has not gone already. Jobs that it started carry on.


@cache
def parent() -> WarmParent:
    """This run's, which is started when it is first asked for."""
    return WarmParent()


def serve(channel: socket.socket) -> NoReturn:
    """Start each job that is asked for, and import ahead in between."""
    ahead: list[str] = []
    running: dict[int, int] = {}  # By process, the pipe for its status.
    on_interrupt = signal.getsignal(signal.SIGINT)
    if on_interrupt is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)  # Ctrl-C ends this process with no traceback.
    gc.disable()
    while True:
        _report_ended(running)
        if not select.select([channel], [], [], 0 if ahead else _BETWEEN_LOOKS)[0]:
            if ahead:
                _import([ahead.pop(0)])
            continue
        message, pipes, _, _ = socket.recv_fds(channel, _LONGEST_REQUEST, 2)
        if not message:
            break
        request = json.loads(message)
        if not pipes:
            ahead = request["modules"]
            continue
        output, status = pipes
        _prepare(request["folder"], request["modules"])
        with suppress(OSError):
            os.write(status, b"started\n")
        if (job := os.fork()) == 0:
            channel.close()
            for pipe in running.values():
                os.close(pipe)
            if on_interrupt is signal.default_int_handler:
                signal.signal(signal.SIGINT, on_interrupt)
            os.environ.update(request["environment"] | {STATUS_PIPE: str(status)})
            end_job(_run_script(request["script"], output))
        os.close(output)
        running[job] = status
    _report_ended(running, wait=True)
    os._exit(0)


def _report_ended(running: dict[int, int], wait: bool = False) -> None:
    """Give the status of each job that has ended, which one that was killed could not."""
    for job, pipe in list(running.items()):
        ended, how = os.waitpid(job, 0 if wait else os.WNOHANG)
        if ended:
            report_status(pipe, os.waitstatus_to_exitcode(how))
            os.close(running.pop(job))


def _prepare(folder: str, modules: Sequence[str]) -> None:
    """Do here, once, what each job would otherwise do for itself."""
    from hipcea.settings.base import build_validators

    _enter(folder)
    _import(modules)
    build_validators()
    gc.freeze()  # A job's garbage collector would otherwise go through every module's objects.


@cache
def _enter(folder: str) -> None:
    """Hold the jobs' lock, so that if Snakemake is killed, the next run waits even for a job that
    has yet to start."""
    from hipcea.jobs.locks import lock_job

    os.chdir(folder)
    lock_job()


def _import(modules: Iterable[str]) -> None:
    for module in modules:
        with suppress(Exception):  # A job that needs the module meets the fault, and reports it.
            import_module(module)


def _run_script(script: str, output: int) -> int:
    """As `python script` would."""
    gc.enable()
    os.dup2(output, sys.stdout.fileno())
    os.dup2(output, sys.stderr.fileno())
    sys.argv = [script]
    try:
        runpy.run_path(script, run_name="__main__")
    except SystemExit as ending:
        return 0 if not ending.code else 1
    except BaseException:
        traceback.print_exc()
        return 1
    finally:
        with suppress(OSError):
            sys.stdout.flush()
    return 0


if __name__ == "__main__":
    serve(socket.socket(fileno=int(sys.argv[1])))
