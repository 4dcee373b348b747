"""Jobs forked from a warm process behave as scripts that Python starts afresh."""

import signal
import sys
from pathlib import Path

import pytest

import hipcea
from hipcea.jobs.imports import imported_names, names_in
from hipcea.jobs.warm import WarmParent

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks its jobs")


@pytest.fixture
def parent(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    parent = WarmParent()
    yield parent
    parent.close()


def run(parent, source, modules=(), **environment):
    Path("job.py").write_text(source)
    return parent.run("job.py", list(modules), environment)


@on_linux
def test_a_job_finds_modules_imported_but_nothing_left_by_another(parent, capsys):
    meddle = "import colorsys, os; colorsys.ONE_THIRD = 9; os.environ['LEFT'] = 'by a job'"
    assert run(parent, meddle, ["colorsys"], GIVEN="to the first") == 0
    look = "import os, sys; left = {'LEFT', 'GIVEN'} & {*os.environ}"
    look += "; print(sys.modules['colorsys'].ONE_THIRD, left)"
    assert run(parent, look) == 0
    assert capsys.readouterr().err == f"{1 / 3} set()\n"


@on_linux
@pytest.mark.parametrize(
    ("source", "status"),
    [
        ("raise SystemExit(1)", 1),
        ("import no_such_module", 1),
        ("import os; os.kill(os.getpid(), 9)", -signal.SIGKILL),
    ],
)
def test_a_job_that_fails_or_is_killed_is_reported_and_the_next_runs(parent, source, status):
    assert run(parent, source, ["no_such_module"]) == status
    assert run(parent, "") == 0


@on_linux
def test_once_the_warm_process_has_gone_a_script_is_left_to_snakemake(parent):
    parent._process.kill()
    assert run(parent, "open('ran', 'w')") is None
    assert not Path("ran").exists()


@on_linux
def test_a_job_that_outlives_the_warm_process_is_still_reported(parent):
    assert run(parent, f"import os; os.kill({parent._process.pid}, 9)") == 0


@on_linux
def test_a_job_that_is_killed_with_the_warm_process_has_failed(parent):
    source = f"import os; os.kill({parent._process.pid}, 9); os.kill(os.getpid(), 9)"
    assert run(parent, source) == 1


@pytest.mark.slow
def test_reading_only_the_import_lines_misses_no_import():
    for file in Path(hipcea.__file__).resolve().parent.rglob("*.py"):
        assert set(imported_names(file)) >= set(names_in(file.read_bytes())), file
