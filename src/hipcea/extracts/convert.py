"""From the staged text to typed rows, each with the reason, if any, for setting it aside."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pyarrow as pa
from duckdb import DuckDBPyConnection

from hipcea.errors import DataError
from hipcea.extracts.headers import Spec
from hipcea.extracts.identifiers import placeholders, rounded
from hipcea.extracts.stage import PARQUET, Staged, literal, parquet_files
from hipcea.extracts.table import LIMITS
from hipcea.extracts.values import (
    UNREADABLE,
    Ambiguous,
    read_values,
    safe_to_show,
)

NO_RECORD = "no record of this source"
OTHER_PROCEDURE = "another procedure"
_SQL_TYPES = {
    "date": "DATE",
    "month": "DATE",
    "number": "DOUBLE",
    "integer": "INTEGER",
    "eq5d": "INTEGER",
    "flag": "INTEGER",
}
_ARROW_TYPES = {
    "DATE": pa.date32(),
    "DOUBLE": pa.float64(),
    "INTEGER": pa.int32(),
    "VARCHAR": pa.string(),
}


@dataclass
class Unreadable:
    """A field's values that are unknown codes or implausible."""

    by_file: dict[int, tuple[int, int]] = field(default_factory=dict)
    """By file, the number of them, and the number of all the values that are not missing. It may
    be empty if there are none."""
    shown: dict[str, int] = field(default_factory=dict)
    """Those that are safe to quote in a message, each with its number of rows."""

    @property
    def count(self) -> int:
        return sum(bad for bad, _ in self.by_file.values())


def sql_type(column: Spec) -> str:
    if column["type"] == "category" and column["codes"]:
        return (
            "INTEGER" if all(isinstance(level, int) for _, level in column["codes"]) else "VARCHAR"
        )
    return _SQL_TYPES.get(column["type"], "VARCHAR")


def convert(
    connection: DuckDBPyConnection, name: str, spec: Spec, staged: Staged, folder: Path
) -> dict[str, Unreadable]:
    """Make the view `parsed`: _file, _line, _fault, _hash and the typed fields.

    Returns, by field, the counts of the values that could not be read.
    """
    fields = spec["fields"]
    unreadable = {}
    joins = []
    value_sql: dict[str, dict[int, str]] = {}
    unreadable_sql: dict[str, str] = {}
    for field_name, column in fields.items():
        slots = dict(sorted(staged.columns[field_name].items()))
        unreadable[field_name] = Unreadable()
        value_sql[field_name] = {}
        unreadable_sql[field_name] = "false"
        if slots and column["type"] == "id":
            value_sql[field_name][0], unreadable_sql[field_name], unreadable[field_name] = (
                _identifier(connection, slots[0], column)
            )
        elif slots:
            unreadable[field_name], filled_columns = _look_up(
                connection, name, field_name, spec, staged
            )
            for slot, raw_column in slots.items():
                if raw_column in filled_columns:
                    lookup = f"j_{raw_column}"
                    joins.append(
                        f"LEFT JOIN values_{field_name} {lookup} "
                        f"ON raw.{raw_column} = {lookup}.text"
                    )
                    value_sql[field_name][slot] = f"{lookup}.value"
                    unreadable_sql[field_name] = f"{lookup}.bad"
    typed = [f'{_assemble(f, fields, value_sql)} AS "{f}"' for f in fields]
    flags = [f"coalesce({unreadable_sql[f]}, false) AS _bad_{f}" for f in fields]
    names = ", ".join(f'"{f}"' for f in fields)
    path = folder / "parsed.parquet"
    # Left to choose an order for some ninety joins, the optimiser takes longer than they do.
    connection.execute("SET disabled_optimizers = 'join_order,build_side_probe_side'")
    try:
        connection.execute(f"""
            COPY (SELECT _file, _line, {_fault(spec)} AS _fault, hash({names}) AS _hash, {names}
                  FROM (SELECT _file, _line, _fault, {", ".join(typed + flags)}
                        FROM raw {" ".join(joins)})
            ) TO {literal(path)} {PARQUET}
        """)
    finally:
        connection.execute("RESET disabled_optimizers")
    for field_name in fields:
        connection.execute(f"DROP TABLE IF EXISTS values_{field_name}")
    connection.execute(f"CREATE OR REPLACE TEMP VIEW parsed AS FROM {parquet_files([path])}")
    return unreadable


def _identifier(
    connection: DuckDBPyConnection, raw: str, column: Spec
) -> tuple[str, str, Unreadable]:
    """The SQL for the value and for its being unreadable, and the counts."""
    is_present = f"lower({raw}) NOT IN ({', '.join(map(literal, placeholders(column)))})"
    is_rounded = rounded(raw)
    counts = connection.execute(
        f"SELECT _file, count(*) FILTER ({is_rounded}), count(*) FROM raw "
        f"WHERE _fault IS NULL AND {is_present} GROUP BY _file ORDER BY _file"
    ).fetchall()
    unreadable = Unreadable({file: (wrong, total) for file, wrong, total in counts})
    if not unreadable.count:
        is_rounded = "false"
    return f"CASE WHEN {is_present} AND NOT {is_rounded} THEN {raw} END", is_rounded, unreadable


def _look_up(
    connection: DuckDBPyConnection, name: str, field: str, spec: Spec, staged: Staged
) -> tuple[Unreadable, set[str]]:
    """Make the table values_<field>, which gives each distinct text its typed value.

    Returns the counts of unreadable values, and the raw columns that hold anything.
    """
    column = spec["fields"][field]
    slots = list(staged.columns[field].values())
    where = f"{', '.join(t.file for t in staged.having(field)[:3])}: column "
    where += f"`{staged.having(field)[0].header.label(field)}`"
    connection.execute(f"""
        CREATE OR REPLACE TEMP TABLE seen AS
        SELECT _file, slot, text, count(*) AS n FROM ({_filled_cells(slots)}) GROUP BY ALL
    """)
    rows = dict(
        connection.execute(
            f"SELECT text, sum(n) FROM seen GROUP BY text LIMIT {LIMITS.distinct_values + 1}"
        ).fetchall()
    )
    if len(rows) > LIMITS.distinct_values:
        raise DataError(
            f"{where} is past the limit of {LIMITS.distinct_values:,} different values. Check that "
            f"it is {field}, or round it."
        )
    try:
        typed = _read_column(connection, rows, column, spec, staged)
    except Ambiguous as error:
        cause, setting = error.args
        raise DataError(f"{where} {cause}. Under sources.{name}, set {setting}.") from None
    usable: list[Any] = [None if value is UNREADABLE else value for value in typed.values()]
    lookup = {
        "text": pa.array(list(typed), pa.string()),
        "value": pa.array(usable, _ARROW_TYPES[sql_type(column)]),
        "bad": pa.array([value is UNREADABLE for value in typed.values()], pa.bool_()),
    }
    connection.register("lookup", pa.table(lookup))
    connection.execute(f"CREATE OR REPLACE TEMP TABLE values_{field} AS FROM lookup")
    connection.unregister("lookup")
    unreadable = Unreadable()
    if bad_texts := {raw: rows[raw] for raw in typed if typed[raw] is UNREADABLE}:
        counts = connection.execute(f"""
            SELECT _file, sum(n * bad::INT), sum(n) FROM seen JOIN values_{field} USING (text)
            WHERE bad OR value IS NOT NULL GROUP BY _file ORDER BY _file
        """).fetchall()
        by_file = {file: (wrong, total) for file, wrong, total in counts}
        unreadable = Unreadable(by_file, safe_to_show(bad_texts, column))
    filled_columns = {
        slot for (slot,) in connection.execute("SELECT DISTINCT slot FROM seen").fetchall()
    }
    connection.execute("DROP TABLE seen")
    return unreadable, filled_columns


def _filled_cells(slots: list[str]) -> str:
    """SQL for the `_file`, `slot` and `text` of each cell in these columns of the sound rows."""
    names = ", ".join(slots)
    sound = f"(SELECT _file, {names} FROM raw WHERE _fault IS NULL)"
    if len(slots) == 1:  # UNPIVOT would take twice as long.
        return f"SELECT _file, '{names}' AS slot, {names} AS text FROM {sound} WHERE text NOTNULL"
    return f"FROM {sound} UNPIVOT (text FOR slot IN ({names}))"


def _read_column(
    connection: DuckDBPyConnection, rows: dict[str, int], column: Spec, spec: Spec, staged: Staged
) -> dict[str, Any]:
    """A column such as 22.225, 28, 32 does not show its decimal mark, but another column may."""
    try:
        return read_values(rows, column, spec)
    except Ambiguous:
        if column["type"] != "number":
            raise
    numbers = [f for f, other in spec["fields"].items() if other["type"] == "number"]
    cells = ", ".join(raw for f in numbers for raw in staged.columns[f].values())
    marks = connection.execute(rf"""
        SELECT DISTINCT regexp_extract(text, '^\s*-?\d+([.,])(\d\d?|\d{{4,}})\s*$', 1) AS mark
        FROM (SELECT unnest([{cells}]) AS text FROM raw WHERE _fault IS NULL) WHERE mark <> ''
    """).fetchall()
    return read_values(rows, column, spec | {"decimal": marks[0][0] if len(marks) == 1 else None})


def _assemble(field: str, fields: Spec, values: dict[str, dict[int, str]]) -> str:
    """The SQL for a field, from that for its slots."""
    column, by_slot = fields[field], values[field]
    type_name = sql_type(column)
    if not column["slots"]:
        return f"greatest({', '.join(by_slot.values())})" if by_slot else f"NULL::{type_name}"
    # A list that is `beside` another, as dates are beside codes, keeps the slots that it fills.
    leading_slots = values[column["beside"] or field]
    items = ", ".join(by_slot.get(slot, "NULL") for slot in leading_slots)
    filled = ", ".join(f"{value} IS NOT NULL" for value in leading_slots.values())
    return f"list_where([{items}]::{type_name}[], [{filled}]::BOOLEAN[])"


def _is_empty(field: str, column: Spec) -> str:
    """SQL for whether a field's cell was empty, as against filled or unreadable."""
    if column["blank"] is None:
        return f'NOT _bad_{field} AND ("{field}" IS NULL)'
    return f'NOT _bad_{field} AND ("{field}" IS NULL OR "{field}" = {column["blank"]})'


def _fault(spec: Spec) -> str:
    """SQL for the first reason, if there is any, to set a row aside."""
    cases = ["WHEN _fault IS NOT NULL THEN _fault"]
    if spec["absent_without"]:
        empty = " AND ".join(_is_empty(f, spec["fields"][f]) for f in spec["absent_without"])
        cases.append(f"WHEN {empty} THEN '{NO_RECORD}'")
    for name, column in spec["fields"].items():
        if column["only"]:
            cases.append(
                f"""WHEN "{name}" <> {literal(column["wanted"])} THEN '{OTHER_PROCEDURE}'"""
            )
        if column["required"] in ("value", "readable"):
            cases.append(f"WHEN _bad_{name} THEN '{name} unreadable'")
        if column["required"] == "value":
            cases.append(f"""WHEN "{name}" IS NULL THEN '{name} missing'""")
    return f"CASE {' '.join(cases)} END"
