"""From a registry's typed sources to its linked tables. The rules themselves are in sql/."""

import re
from datetime import date
from importlib.resources import files
from typing import Any

import duckdb
import pandas as pd

from hipcea.errors import ConfigError, DataError
from hipcea.settings.linkage import TABLES

Settings = dict[str, Any]


def link(
    connection: duckdb.DuckDBPyConnection,
    registry: str,
    settings: Settings,
    followed_until: dict[str, str],
) -> pd.DataFrame:
    """Leave the registry's linked tables on `connection`, and count what became of the rows.

    Each source must be a view under its own name. A linked table of the same name replaces it.
    """
    session = _Session(connection)
    session.set(**{f"{s}_until": date.fromisoformat(day) for s, day in followed_until.items()})
    try:
        if registry == "england":
            _prepare_england(session, settings)
        elif registry == "sweden":
            key = "linkage.sweden.prostheses"
            _name_pairs(session, "swedish_primaries", settings["prostheses"], key)
        session.run(registry)
    except duckdb.OutOfMemoryException:
        raise DataError(
            f"Linking {registry} ran out of memory, or of disk space to spill to. "
            "Raise `database_mb`, or free some space."
        ) from None
    kinds = dict(
        connection.sql("SELECT table_name, table_type FROM information_schema.tables").fetchall()
    )
    for name in TABLES[registry]:
        connection.execute(
            f"DROP {'VIEW' if kinds.get(name) == 'VIEW' else 'TABLE'} IF EXISTS {name}"
        )
        connection.execute(f"ALTER TABLE _linked_{name} RENAME TO {name}")
    for name in session.working:
        connection.execute(f"DROP TABLE IF EXISTS {name}")
    return pd.DataFrame(session.counts, columns=["measure", "count", "out_of"])


class _Session:
    """Runs files of SQL. Settings reach them as variables and tables, never as text."""

    def __init__(self, connection: duckdb.DuckDBPyConnection):
        self.connection = connection
        self.counts: list[tuple[str, int, int]] = []
        self.working: set[str] = set()

    def set(self, **variables: Any) -> None:
        for name, value in variables.items():
            self.connection.execute(f"SET VARIABLE {name} = ?", [value])

    def table(self, name: str, columns: str, rows: list[tuple[Any, ...]]) -> None:
        self.connection.execute(f"CREATE TABLE {name} ({columns})")
        if rows:
            unnested = ", ".join(["unnest(?)"] * len(rows[0]))
            values = [list(column) for column in zip(*rows, strict=True)]
            self.connection.execute(f"INSERT INTO {name} SELECT {unnested}", values)
        self.working.add(name)

    def run(self, name: str) -> None:
        """A bare SELECT reports counts: its columns are measures, each out of its `out_of`.

        If it has a `label`, that is put before the name of each measure.
        """
        text = (files(__package__) / "sql" / f"{name}.sql").read_text(encoding="utf-8")
        self.working.update(re.findall(r"TABLE (_\w+) AS", text))
        for statement in self.connection.extract_statements(text):
            result = self.connection.execute(statement)
            if statement.type == duckdb.StatementType.SELECT:
                names = [column[0] for column in result.description]
                for values in result.fetchall():
                    row = dict(zip(names, values, strict=True))
                    label, out_of = row.pop("label", ""), int(row.pop("out_of") or 0)
                    self.counts += [(label + m, int(n or 0), out_of) for m, n in row.items()]


def _prepare_england(session: _Session, settings: Settings) -> None:
    """Everything that england.sql builds on."""
    codes = settings["procedures"]
    session.set(**{key: codes[key] for key in codes if key != "primaries"})
    session.set(
        **{k: v for k, v in settings.items() if k not in ("procedures", "brands", "passes")}
    )
    meanings = [("primary", fixation, own) for fixation, own in codes["primaries"].items()]
    meanings += [("femoral_head", None, codes["femoral_heads"])]
    meanings += [("revision", None, codes[k]) for k in ("revisions", "first_stages", "attention")]
    rows = [(code, kind, fixation) for kind, fixation, own in meanings for code in own]
    session.table("_codes", "code TEXT, kind TEXT, fixation TEXT", rows)
    session.set(hip_codes=[code for code, _, _ in rows])
    passes = [(rank, rule["side"], rule["days"]) for rank, rule in enumerate(settings["passes"], 1)]
    session.table("_passes", "pass INTEGER, side TEXT, days INTEGER", passes)

    for name in ("hes", "components"):
        session.run(name)
    _name_pairs(session, "_components", settings["brands"], "linkage.england.brands")
    for name in ("njr", "candidates"):
        session.run(name)
    while session.connection.sql("FROM _candidates LIMIT 1").fetchall():
        session.run("best_links")
    for name in ("operations", "deaths", "proms", "history"):
        session.run(name)


def _name_pairs(session: _Session, source: str, names: Settings, key: str) -> None:
    """Make `_pairs`, which names the stem and cup pairs that occur in `source`."""
    pairs = session.connection.table(source).select("stem, cup").distinct().fetchall()
    rows = []
    for stem, cup in sorted(pair for pair in pairs if None not in pair):
        found: dict[str | None, str] = {}
        for name, rule in names.items():
            if re.search(rule["stem"], stem, re.I) and re.search(rule["cup"], cup, re.I):
                if (other := found.setdefault(rule.get("fixation"), name)) != name:
                    raise ConfigError(
                        f"{key}: one stem and cup match both `{other}` and `{name}`. "
                        "Narrow one of their patterns."
                    )
                rows.append((stem, cup, name, rule.get("fixation")))
    session.table("_pairs", "stem TEXT, cup TEXT, name TEXT, fixation TEXT", rows)
