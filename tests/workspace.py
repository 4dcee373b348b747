"""A working folder, driven through the command line as a user would."""

import os
import re
import signal
import subprocess
import sys
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd
import yaml

from hipcea.tables import TABLES

HIPCEA = [sys.executable, "-c", "import sys; from hipcea.cli import main; sys.exit(main())"]


@dataclass
class Workspace:
    folder: Path
    environment: dict = field(default_factory=dict)

    def write(self, name, text):
        (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
        (self.folder / name).write_text(text)
        return self

    def configure(self, **config):
        return self.write("config/config.yaml", yaml.safe_dump(config, sort_keys=False))

    def start(self, *arguments):
        return subprocess.Popen(
            [*HIPCEA, *map(str, arguments)],
            cwd=self.folder,
            env=os.environ | self.environment,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            start_new_session=True,
            # A shell's background job ignores Ctrl-C, and its children would too.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )

    def hipcea(self, *arguments, status=0):
        process = self.start(*arguments)
        output = process.communicate()[0]
        assert process.returncode == status, output
        return output

    def run(self, cores=8, status=0):
        return self.hipcea("run", "--cores", cores, status=status)

    def table(self, name):
        return pd.read_parquet(self.folder / "results" / TABLES[name].path)

    def releases(self):
        return sorted((self.folder / "results/releases").glob("0*"))


def jobs(output):
    """The jobs that a run's output says it ran."""
    return set(re.findall(r"^(\w+/\S+) took", output, re.MULTILINE))
