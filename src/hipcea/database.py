"""DuckDB, held to a job's share of the machine and kept off the network."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb


@contextmanager
def connect(
    scratch: Path, threads: int = 1, memory_mb: int = 1000
) -> Iterator[duckdb.DuckDBPyConnection]:
    """Left alone, DuckDB takes every core and 80% of memory.

    What does not fit is spilled under `scratch`, which must be fit to hold patient-level data.
    """
    scratch.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(dir=scratch) as spill:
        config: dict[str, str | bool | int | float | list[str]] = {
            "threads": threads,
            "memory_limit": f"{memory_mb}MB",
            "temp_directory": spill,
            "autoinstall_known_extensions": False,
            "autoload_known_extensions": False,
        }
        with duckdb.connect(config=config) as connection:
            connection.execute("SET enable_progress_bar = false")
            yield connection
