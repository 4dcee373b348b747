"""Parquet files that carry the record of every job behind them, in their footer."""

import base64
import hashlib
import json
import zlib
from collections.abc import Iterable, Mapping
from inspect import signature
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from hipcea.digests import replacing
from hipcea.errors import DataError
from hipcea.releases.records import Jobs as Jobs
from hipcea.releases.records import Records

FORMAT = 2
"""The version of the tables and of a release. `migrations` opens each earlier one."""

_LONG_COLUMN = 2000  # rows
# Scenarios share many of their numbers, and compression finds those only within a page.
_LONG_PAGES = {"data_page_size": 2**24}
if "max_rows_per_page" in signature(pq.ParquetWriter).parameters:  # Older ones have no such limit.
    _LONG_PAGES["max_rows_per_page"] = 2**21


def is_simulated(jobs: Jobs) -> bool:
    return any(job["rule"] == "simulate_extracts" for job in jobs.values())


def for_export(jobs: Jobs) -> Jobs:
    """Less the digests of each job's inputs. A hidden count could be found by trying each value
    until a small table had its digest."""
    return {
        name: {key: value for key, value in job.items() if key != "inputs"}
        for name, job in jobs.items()
    }


def footer(jobs: Jobs, records: Records | None = None) -> dict[str, str]:
    """In plain text, as an export has it, so that whoever checks one can search it."""
    return {
        "hipcea.format": str(FORMAT),
        "hipcea.simulated": json.dumps(is_simulated(jobs)),
        "hipcea.provenance": (records or Records()).dumps(jobs),
    }


def packed_footer(jobs: Jobs, records: Records | None = None) -> dict[str, str]:
    """As a run writes it. The records would otherwise be a third of the bytes under `results/`."""
    entries = footer(jobs, records)
    packed = zlib.compress(entries.pop("hipcea.provenance").encode())
    return entries | {"hipcea.provenance.zlib": base64.b64encode(packed).decode()}


def referring_footer(packed: Mapping[str, str], holder: str) -> dict[str, str]:
    """For a file that lies beside the one named `holder`, whose footer is `packed`.

    A job may write twenty small parts, and its records are larger than most of them. So one part
    holds the records, and the others name that part and give the records' digest.
    """
    entries = dict(packed)
    digest = hashlib.sha256(entries.pop("hipcea.provenance.zlib").encode()).hexdigest()
    return entries | {"hipcea.provenance.in": holder, "hipcea.provenance.sha256": digest}


def write_table(path: Path, frame: pd.DataFrame, metadata: Mapping[str, str]) -> None:
    write_arrow(path, pa.Table.from_pandas(frame, preserve_index=False, nthreads=1), metadata)


def write_arrow(path: Path, table: pa.Table, metadata: Mapping[str, str]) -> None:
    split = [name for name in table.column_names if _seldom_repeats(table[name])]
    with (
        replacing(path) as partial,
        pq.ParquetWriter(
            partial,
            table.schema,
            compression="zstd",
            compression_level=3,
            store_schema=False,
            use_dictionary=[name for name in table.column_names if name not in split],
            use_byte_stream_split=split,
            **_LONG_PAGES,
        ) as writer,
    ):
        writer.write_table(table)
        writer.add_key_value_metadata(dict(metadata))


def _seldom_repeats(column: pa.ChunkedArray) -> bool:
    """Such numbers are smaller with their like bytes stored together than in a dictionary."""
    if column.type != pa.float64() or len(column) < _LONG_COLUMN:
        return False
    return len(column[:_LONG_COLUMN].unique()) > 0.9 * _LONG_COLUMN


def read_jobs(path: Path, records: Records | None = None) -> Jobs:
    """The records of all the jobs behind a parquet file, in whichever way its footer has them."""
    metadata = pq.read_metadata(path).metadata or {}
    if b"hipcea.format" not in metadata:
        raise DataError(f"{path} was not written by hipcea, or has been saved by another program.")
    require_format(int(metadata[b"hipcea.format"]), path)
    packed = metadata.get(b"hipcea.provenance.zlib")
    if b"hipcea.provenance.in" in metadata:
        packed = _held_beside(Path(path), metadata)
    text = zlib.decompress(base64.b64decode(packed)) if packed else metadata[b"hipcea.provenance"]
    return (records or Records()).loads(text.decode())


def jobs_behind(paths: Iterable[Path]) -> Jobs:
    """The records of the jobs behind any of these files."""
    jobs: Jobs = {}
    records = Records()
    for path in paths:
        jobs |= read_jobs(path, records)
    return jobs


def _held_beside(path: Path, metadata: Mapping[bytes, bytes]) -> bytes:
    holder = path.with_name(metadata[b"hipcea.provenance.in"].decode())
    try:
        packed = (pq.read_metadata(holder).metadata or {}).get(b"hipcea.provenance.zlib", b"")
    except (OSError, pa.ArrowException):
        packed = b""
    if hashlib.sha256(packed).hexdigest().encode() != metadata[b"hipcea.provenance.sha256"]:
        raise DataError(
            f"The provenance of {path} is kept in {holder}, which is missing or has changed. "
            "Rerun, to have both remade."
        )
    return packed


def require_format(found: int, path: Path) -> None:
    if found > FORMAT:
        raise DataError(
            f"{path} has format {found}, and this hipcea reads up to {FORMAT}. Upgrade."
        )
