"""The jobs' parts of an aggregate table, joined in Arrow, which is far quicker than pandas."""

from pathlib import Path

import pandas as pd
import pyarrow as pa
from pyarrow.parquet import ParquetFile

from hipcea.tables import TABLES

_TYPES = {
    "text": pa.string(),
    "number": pa.float64(),
    "whole": pa.int64(),
    "count": pa.int64(),
    "flag": pa.bool_(),
}


def joined(table: str, parts: list[Path], columns: list[str] | None = None) -> pa.Table:
    """With no parts, the table's columns and no rows."""
    if not parts:
        fields = [(name, _TYPES[kind]) for name, (kind, _) in TABLES[table].columns.items()]
        return pa.schema(fields).empty_table()
    pieces = [ParquetFile(part).read(columns, use_threads=False) for part in parts]
    return pa.concat_tables(pieces).combine_chunks().replace_schema_metadata()


def joined_as_codes(table: str, parts: list[Path]) -> pa.Table:
    """As `joined`, with text left as parquet's own codes. They are written back as the same text,
    and a long table is read and written in a third of the time."""
    if not parts:
        return joined(table, parts)
    texts = [name for name, (kind, _) in TABLES[table].columns.items() if kind == "text"]
    pieces = [ParquetFile(part, read_dictionary=texts).read(use_threads=False) for part in parts]
    return pa.concat_tables(pieces).unify_dictionaries().combine_chunks().replace_schema_metadata()


def as_frame(table: pa.Table) -> pd.DataFrame:
    types = {pa.string(): pd.StringDtype("pyarrow"), pa.int64(): pd.Int64Dtype()}
    return table.to_pandas(types_mapper=types.get, use_threads=False)
