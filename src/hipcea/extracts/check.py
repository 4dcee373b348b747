"""`hipcea check`: what the configured extracts hold, and how well they will link."""

from pathlib import Path
from textwrap import indent

import pandas as pd
from duckdb import DuckDBPyConnection

from hipcea.database import connect
from hipcea.errors import HipceaError
from hipcea.extracts.headers import Spec
from hipcea.extracts.read import Reading, read_source

# Rows of the first source, the source that they link to, and the fields that they share.
_LINKS = (
    ("njr_primaries", "hes", ("person_id",)),
    ("njr_primaries", "njr_components", ("procedure_id",)),
    ("njr_revisions", "njr_primaries", ("person_id", "side")),
    ("njr_revisions", "hes", ("person_id",)),
    ("deaths", "hes", ("person_id",)),
    ("deaths", "njr_primaries", ("person_id",)),
    ("proms", "hes", ("fyear", "epikey")),
    ("swedish_reoperations", "swedish_primaries", ("person_id", "side")),
)


def check_sources(sources: dict[str, tuple[Spec, list[Path]]], scratch: Path) -> tuple[str, bool]:
    """The report, and whether all is well. One source's error does not stop the others."""
    sections, failed = [], []
    with connect(scratch) as connection:
        for name, (spec, files) in sources.items():
            try:
                reading = read_source(connection, name, spec, files, scratch)
            except HipceaError as error:
                failed.append(name)
                lines = [f"ERROR: {error}"]
            else:
                lines = _summary(reading)
                _keep_keys(connection, name, spec)
            sections.append(f"{name} (layout {spec['layout']})\n" + indent("\n".join(lines), "  "))
        read = sources.keys() - set(failed)
        links = [_link(connection, *link) for link in _LINKS if set(link[:2]) <= read]
    if links:
        title = "Expected linkage (from identifiers alone, so at most)\n"
        sections.append(title + indent("\n".join(line for line, _ in links), "  "))
    if not all(linked for _, linked in links):
        failed.append("linkage")
    if failed:
        sections.append(f"To mend before a run: {', '.join(failed)}.")
    elif sources:
        sections.append("Every source can be read.")
    else:
        sections.append("No source has `files`, so a run would simulate them all.")
    return "\n\n".join(sections), not failed


def _summary(reading: Reading) -> list[str]:
    lines = []
    for file, rows, kept, aside in reading.files.itertuples(index=False):
        lines.append(f"{file}: {rows:,} rows, {kept:,} kept, {aside:,} set aside")
        reasons = reading.reasons[reading.reasons["file"] == file]
        lines += [f"  {reason}: {n:,}" for _, reason, n in reasons.itertuples(index=False)]
    total = reading.files["kept"].sum()
    lines.append(f"{'field':<28}{'missing':>8}{'unknown':>10}  years")
    for field, missing, unknown, first, last in reading.fields.itertuples(index=False):
        years = "" if pd.isna(first) else f"  {first} to {last}"
        lines.append(f"{field:<28}{missing / total:>8.1%}{unknown:>10,}{years}")
    return lines + [f"Warning: {warning}" for warning in reading.warnings]


def _keep_keys(connection: DuckDBPyConnection, name: str, spec: Spec) -> None:
    if keys := sorted({key for *pair, shared in _LINKS if name in pair for key in shared}):
        hips = [f"{f} = '{c['wanted']}'" for f, c in spec["fields"].items() if c["wanted"]]
        connection.execute(
            f"CREATE TABLE keys_{name} AS SELECT {', '.join(keys)} FROM typed "
            f"WHERE {' AND '.join(hips) or 'true'}"
        )
    connection.execute("DROP TABLE typed")


def _link(
    connection: DuckDBPyConnection, source: str, other: str, keys: tuple[str, ...]
) -> tuple[str, bool]:
    """Missing identifiers never match: in SQL, null does not equal null."""
    on = ", ".join(keys)
    ((rows, linked),) = connection.execute(
        f"SELECT (SELECT count(*) FROM keys_{source}), count(*) "
        f"FROM keys_{source} SEMI JOIN keys_{other} USING ({on})"
    ).fetchall()
    line = f"{source} in {other}, by {on}: {linked:,} of {rows:,} ({linked / max(rows, 1):.1%})"
    if not linked:
        line += "\n  ERROR: none links. Check that both files carry the same identifiers, with "
        line += "their leading zeros, and choose the right ones in `columns`."
    return line, linked > 0
