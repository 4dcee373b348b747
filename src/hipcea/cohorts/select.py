"""Cutting a cohort from a linked table: ordered exclusions, counted, and times at risk."""

from collections.abc import Mapping
from datetime import date

import duckdb
import pandas as pd

from hipcea.errors import ConfigError, DataError
from hipcea.settings.study import CohortSpec
from hipcea.tables import FEWEST, Notes

# Each of these is a mistake in the config's SQL, so its message holds no data.
_BAD_SQL = (duckdb.ParserException, duckdb.BinderException, duckdb.CatalogException)


def select_cohort(connection: duckdb.DuckDBPyConnection, spec: CohortSpec, notes: Notes) -> str:
    """The query for the cohort, from the view `linked`. It keeps no date or record number."""
    linked = connection.table("linked")
    exclusions = (
        {"After the study's window": f"op_date > DATE '{spec.until}'"} if spec.until else {}
    )
    columns = ["*"]
    if "followed_until" in linked.columns:
        end = f"DATE '{spec.until or date.max}'"
        columns += [f"least(followed_until, {end}) AS window_end"]
        columns += ["(window_end - op_date) / 365.25 AS observable_years"]
        exclusions["No follow-up after the operation"] = "op_date >= window_end"
    exclusions |= spec.exclusions
    for name, event in spec.follow_up.items():
        last = "least(window_end, death_date)"
        columns += [f"coalesce({event} <= {last}, false)::INTEGER AS {name}"]
        # An event on the day of the operation has half a day at risk.
        columns += [f"greatest(least({event}, {last}) - op_date, 0.5) / 365.25 AS {name}_years"]
    columns += [f"({expression}) AS {name}" for name, expression in spec.columns.items()]
    if taken := set(linked.columns) & {*spec.columns, *spec.follow_up}:
        raise ConfigError(f"The table already has a column {taken.pop()}. Choose another name.")
    try:
        rows = connection.sql(f"SELECT {', '.join(columns)} FROM linked")
        rows.project(f"*, {first_exclusion(exclusions)} AS step").create_view("stepped")
        steps = connection.sql("SELECT step, count(*) FROM stepped GROUP BY step").fetchall()
        notes.add("attrition", attrition(exclusions, dict(steps)))
        if spec.case_mix:
            notes.add("case_mix", _case_mix(connection, spec, len(exclusions)))
    except _BAD_SQL as error:
        raise sql_mistake(error) from None
    if spec.until:
        _note_later_data(connection, spec.until, notes)
    kept = [
        f'"{name}"::DOUBLE AS "{name}"' if kind in ("boolean", "decimal") else f'"{name}"'
        for name, kind in zip(rows.columns, (kind.id for kind in rows.types), strict=True)
        if kind != "date" and not name.endswith(("_id", "_epikey", "_serial_no"))
    ]
    order = "id" if "id" in rows.columns else "ALL"
    return f"SELECT {', '.join(kept)} FROM stepped WHERE step > {len(exclusions)} ORDER BY {order}"


def first_exclusion(exclusions: Mapping[str, str]) -> str:
    """SQL for the number of the first exclusion that a row meets, or one past the last.

    A row whose condition is unknown goes too: it cannot be shown to be eligible.
    """
    cases = [
        f"WHEN coalesce(({condition})::BOOLEAN, true) THEN {step}"
        for step, condition in enumerate(exclusions.values(), start=1)
    ]
    return f"CASE WHEN false THEN 0 {' '.join(cases)} ELSE {len(cases) + 1} END"


def attrition(exclusions: Mapping[str, str], rows_by_step: Mapping[int, int]) -> pd.DataFrame:
    steps, left = [], sum(rows_by_step.values())
    if not left:
        raise DataError("The cohort is empty: its table has no rows. Check the delivery.")
    for step, label in enumerate(exclusions or ["No exclusions"], start=1):
        excluded = rows_by_step.get(step, 0) if exclusions else 0
        if excluded == left:
            raise DataError(
                f"The cohort is empty: exclusion {step}, “{label}”, removes all the rows that "
                f"were left. Check its condition ({exclusions[label]}), and with `hipcea check` "
                "that its columns were delivered."
            )
        steps.append((step, label, left, excluded, left - excluded))
        left -= excluded
    return pd.DataFrame(steps, columns=["step", "label", "before", "excluded", "after"])


def sql_mistake(error: Exception) -> ConfigError:
    cause = " ".join(str(error).partition("\nLINE")[0].split())
    return ConfigError(f"Correct the SQL of the cohort's columns or exclusions. {cause}")


def _case_mix(connection: duckdb.DuckDBPyConnection, spec: CohortSpec, last: int) -> pd.DataFrame:
    values = ", ".join(f"{name}::DOUBLE AS {name}" for name in spec.case_mix)
    # Decimal sums do not depend on the order in which threads add them.
    table = connection.sql(f"""
        WITH sums AS (
            SELECT step, level, variable, count(*) AS n, sum(value::DECIMAL(18, 6)) AS total
            FROM (UNPIVOT (SELECT step, {spec.group or "NULL"}::VARCHAR AS level, {values}
                           FROM stepped)
                  ON {", ".join(spec.case_mix)} INTO NAME variable VALUE value)
            GROUP BY ALL)
        SELECT made AS step, 'all' AS "group", variable, sum(n)::BIGINT AS patients,
               sum(total) / sum(n) AS mean
        FROM sums JOIN range({last + 1}) AS steps(made) ON step > made GROUP BY made, variable
        UNION ALL
        SELECT {last}, level, variable, n, total / n FROM sums WHERE step > {last} AND level NOTNULL
        ORDER BY ALL
    """).df()
    return table.assign(mean=table["mean"].where(table["patients"] >= FEWEST))


def _note_later_data(connection: duckdb.DuckDBPyConnection, until: date, notes: Notes) -> None:
    """A fixed window would otherwise ignore a new delivery in silence."""
    [(end,)] = connection.sql("SELECT max(followed_until) FROM linked").fetchall()
    if end > until:
        notes.warn(
            "data beyond the window",
            f"Follow-up runs to {end:%B %Y}, but the cohort stops at {until:%B %Y}. "
            "Set its `until` to null to use all of it.",
        )
