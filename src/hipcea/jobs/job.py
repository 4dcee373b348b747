"""The one way that a script gets its settings, reads and writes."""

import hashlib
import json
import os
import sys
import time
import traceback
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from types import TracebackType
from typing import TYPE_CHECKING, Any, Self, TypeVar

import numpy as np
import pandas as pd
from pyarrow.parquet import read_schema

from hipcea.digests import replacing, sha256, write_atomically
from hipcea.errors import DataError, HipceaError
from hipcea.jobs.ending import end_job
from hipcea.jobs.locks import SCRATCH as SCRATCH
from hipcea.jobs.locks import lock_job
from hipcea.jobs.machine import peak_memory_mb
from hipcea.jobs.parts import as_frame, joined, joined_as_codes
from hipcea.jobs.progress import CLEAR_LINE, SHOWING
from hipcea.jobs.receipts import RAW_DIGESTS, Receipt, files_in, receipt_path
from hipcea.jobs.snakemake_internals import script_arguments
from hipcea.releases.provenance import (
    Jobs,
    packed_footer,
    read_jobs,
    referring_footer,
    write_arrow,
    write_table,
)
from hipcea.releases.records import Records
from hipcea.settings.rules.base import Stamped
from hipcea.streams import stream
from hipcea.tables import TABLES, Notes, conform, stack

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

_Settings = TypeVar("_Settings", bound=Stamped)


class Job:
    """Settings come from the stamp, so a job cannot use one that would not rerun it. Whatever it
    writes carries that stamp and its inputs' digests, and those of all the jobs before it."""

    def __init__(self, snakemake: Any) -> None:
        lock_job()
        self._snakemake, self._started = snakemake, time.monotonic()
        self._stamp_text = Path(snakemake.input.stamp).read_bytes()
        self._record = json.loads(self._stamp_text)
        self._jobs_in_footers: dict[Path, Jobs] = {}
        self._records = Records()
        self._packed_footers: dict[str | None, dict[str, str]] = {}
        self._written: set[str] = set()
        self._input_digests: dict[str, str] = {}
        self._release: Path | None = None
        self.name: str = self._record["job"]
        self.database_mb: int = snakemake.resources.get("database_mb", 500)
        self.id = f"{self._record['rule']}/{self.name}"
        self.settings: dict[str, Any] = json.loads(self._stamp_text)["settings"]
        keys = {k: self.settings[k] for k in ("study", "basis", "cohort") if k in self.settings}
        self.notes = Notes(keys)
        """Rows for the rule's aggregate tables, which are written when the job ends well."""

    @classmethod
    def start(cls) -> Self:
        """The job that Snakemake is running this script for."""
        return cls(script_arguments())

    def settings_as(self, kind: type[_Settings]) -> _Settings:
        """The stamp's settings, as the class that the plan made them from."""
        return kind.model_validate(self.settings)

    def __enter__(self) -> Self:
        Path(self._snakemake.log[0]).write_text("")
        receipt_path(self.id).unlink(missing_ok=True)
        try:
            self._check_inputs()
        except (HipceaError, OSError) as error:
            self.__exit__(type(error), error, None)
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        if error is None:
            try:
                self._finish()
            except Exception as failure:
                error = failure
            else:
                end_job(0)
        self.log(f"Error in {self.id}: {self._explain(error)}", show=True)
        sys.exit(1)

    def _finish(self) -> None:
        noted = self.notes.tables()
        declared = [label for label, _ in self._snakemake.output.items() if label in TABLES]
        for label in (set(declared) | noted.keys()) - self._written:
            if label in noted:
                self.write(label, noted[label])
            else:
                write_arrow(self.output(label), joined(label, []), self._footer_of(label))
        self._write_receipt()
        seconds = time.monotonic() - self._started
        self.log(
            f"{self.id} took {seconds:.1f} s and {peak_memory_mb()} MB",
            show=SHOWING not in os.environ,
        )

    def _explain(self, error: BaseException) -> str:
        if isinstance(error, HipceaError):
            return str(error)
        if isinstance(error, KeyboardInterrupt):
            return "interrupted"
        try:
            with suppress(OSError):
                self._check_inputs()
        except DataError as cause:
            return str(cause)
        # A library's message may quote a patient's values, so it stays with the patient data.
        details = Path("data/derived/failures", f"{self.id}.txt")
        write_atomically(details, "".join(traceback.format_exception(error)).encode())
        return f"unexpected {type(error).__name__}. The details are in {details}."

    def log(self, line: str, show: bool = False) -> None:
        with Path(self._snakemake.log[0]).open("a", encoding="utf-8") as log:
            print(line, file=log)
        if show:
            with suppress(OSError):  # whoever was reading has gone, as `head` does
                over_progress = SHOWING in os.environ and sys.stderr.isatty()
                print(CLEAR_LINE + line if over_progress else line, file=sys.stderr, flush=True)

    def vouch_for(self, release: Path) -> None:
        """Count a release's files among the outputs, so that damage to them reruns the job."""
        self._release = release

    def inputs(self, label: str) -> list[Path]:
        given = self._snakemake.input.get(label, [])
        return [Path(name) for name in ([given] if isinstance(given, str) else given)]

    def output(self, label: str) -> Path:
        return Path(self._snakemake.output[label])

    @contextmanager
    def raw(self) -> Iterator[list[Path]]:
        """The source's files, delivered or simulated, which must be the ones provenance names."""
        simulated = self.read("files").to_dict("records")
        self._record["raw"] += [row for row in simulated if row.pop("source") == self.name]
        self._packed_footers.clear()
        digests = {Path(row["file"]): row["sha256"] for row in self._record["raw"]}
        yield list(digests)
        for file, digest in digests.items():
            if sha256(file) != digest:
                RAW_DIGESTS.unlink(missing_ok=True)
                for earlier in self._record["after"]:
                    if earlier.startswith("simulate_extracts/"):
                        receipt_path(earlier).unlink(missing_ok=True)
                raise DataError(
                    f"{file} changed after its digest was taken. Wait until it is whole, and rerun."
                )

    @property
    def simulated(self) -> bool:
        return self._is_simulated()

    def columns(self, label: str) -> list[str]:
        return read_schema(self.inputs(label)[0]).names

    def read(self, label: str, columns: list[str] | None = None) -> pd.DataFrame:
        """The rows of all the files under a label; none if it has no file."""
        if label in TABLES:
            return conform(label, as_frame(joined(label, self.inputs(label), columns)))
        return stack([pd.read_parquet(path, columns=columns) for path in self.inputs(label)])

    def write(self, label: str, frame: pd.DataFrame, only_from: str | None = None) -> None:
        """Aggregate tables get their declared columns, and say whether they are simulated."""
        if label in TABLES:
            if "simulated" not in frame:
                frame = frame.copy(deep=False)  # `assign` would copy every column.
                frame["simulated"] = self._is_simulated(only_from)
            frame = conform(label, frame)
        if label == "warnings" and only_from is None:
            for warning in frame.itertuples():
                self.log(f"Warning, {warning.name}: {warning.subject}: {warning.message}")
        write_table(self.output(label), frame, self._footer_of(label, only_from))
        self._written.add(label)

    def gather(self, label: str) -> None:
        """Write the parts of a table as one, with only the jobs behind them in its footer."""
        rows = joined_as_codes(label, self.inputs(label))
        write_arrow(self.output(label), rows, self._footer(label))
        self._written.add(label)

    def write_all(self, frames: Mapping[str, pd.DataFrame]) -> None:
        for label, frame in frames.items():
            self.write(label, frame)

    def stream(self, *names: object) -> np.random.Generator:
        """A cohort's own random stream, which its variants in other scenarios share."""
        return stream(self.settings["seed"], self._record["rule"], self.settings["stream"], *names)

    @contextmanager
    def database(self) -> Iterator["DuckDBPyConnection"]:
        from hipcea.database import connect

        with connect(SCRATCH, self._snakemake.threads, self.database_mb) as connection:
            yield connection

    def copy(self, connection: "DuckDBPyConnection", query: str, path: Path) -> None:
        """Write a query's rows without bringing them into memory."""
        entries = self._footer()
        pairs = ", ".join(f"'{key}': {_quoted(value)}" for key, value in entries.items())
        with replacing(path) as partial:
            connection.execute(
                f"COPY ({query}) TO {_quoted(str(partial))} "
                f"(FORMAT parquet, KV_METADATA {{{pairs}}}, WRITE_BLOOM_FILTER false)"
            )

    def _footer(self, only_from: str | None = None) -> dict[str, str]:
        if only_from not in self._packed_footers:
            self._packed_footers[only_from] = packed_footer(self._jobs(only_from), self._records)
        return self._packed_footers[only_from]

    def _footer_of(self, label: str, only_from: str | None = None) -> dict[str, str]:
        """Of a job's parts, the first that its rule lists holds the records for all."""
        footer, file = self._footer(only_from), self.output(label)
        if only_from or not _is_part(file):
            return footer
        holder = next(filter(_is_part, map(Path, self._snakemake.output)))
        return footer if file == holder else referring_footer(footer, holder.name)

    def _is_simulated(self, only_from: str | None = None) -> bool:
        return bool(json.loads(self._footer(only_from)["hipcea.simulated"]))

    def _jobs(self, only_from: str | None = None) -> Jobs:
        """This job's record, and those of all the jobs behind its inputs, or behind one label's."""
        files = self._input_files(only_from)
        read = {str(file): self._input_digests.get(str(file)) or sha256(file) for file in files}
        jobs = {self.id: self._record | {"inputs": read}}
        for file in files:
            # All of one job's parts have the same records.
            key = file.parent if _is_part(file) else file
            if file.suffix == ".parquet" and key not in self._jobs_in_footers:
                self._jobs_in_footers[key] = read_jobs(file, self._records)
            jobs |= self._jobs_in_footers.get(key, {})
        return jobs

    def _input_files(self, only_from: str | None = None) -> list[Path]:
        labels = [only_from] if only_from else [label for label, _ in self._snakemake.input.items()]
        return files_in(path for label in labels if label != "stamp" for path in self.inputs(label))

    def _check_inputs(self) -> None:
        """A run checks its files as it starts, but one may be changed while it goes on."""
        self._input_digests = {str(file): sha256(file) for file in self._input_files()}
        for earlier in self._record["after"]:
            receipt = Receipt.read(earlier)
            if receipt is None:
                continue
            for file, written in receipt.outputs.items():
                if self._input_digests.get(file, written) != written:
                    receipt_path(earlier).unlink(missing_ok=True)
                    raise DataError(
                        f"{file} has changed since {earlier} wrote it. Rerun, to have it remade."
                    )
        for name, digest in self._record["files"].items():
            if name.startswith("./") and not sha256(Path(name)).startswith(digest):
                raise DataError(f"{name} has changed since the run began. Rerun.")

    def _write_receipt(self) -> None:
        outputs = [Path(name) for name in self._snakemake.output]
        if self._release:
            outputs.append(self._release)
        written = {str(file): sha256(file) for file in files_in(outputs) if file.exists()}
        stamp = hashlib.sha256(self._stamp_text).hexdigest()
        release = str(self._release) if self._release else None
        Receipt(stamp, self._input_digests, written, release).write(self.id)


def _is_part(file: Path) -> bool:
    return file.parts[:2] == ("results", "parts")


def _quoted(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"
