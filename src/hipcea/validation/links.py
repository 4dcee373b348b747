"""Links made, against the simulated world's true ones."""

import pandas as pd
from duckdb import DuckDBPyConnection

_LINKS = {
    "NJR primaries to HES": ("hips", "primary", "njr_procedure_id"),
    "NJR revisions to HES": ("revisions", "revision", "njr_procedure_id"),
    "PROMs to HES primaries": ("hips", "primary", "proms_serial_no"),
    "PROMs to HES revisions": ("revisions", "revision", "proms_serial_no"),
}


def score_links(connection: DuckDBPyConnection) -> pd.DataFrame:
    """From the views `hips`, `revisions` and `links`."""
    rows = []
    for name, (table, kind, key) in _LINKS.items():
        # A questionnaire that NHS did not match to an episode counts as a link missed.
        linkable = "linkable" if key == "njr_procedure_id" else "true"
        [counts] = connection.sql(f"""
            WITH made AS (SELECT {key}, hes_epikey, true AS made FROM {table}
                          WHERE {key} NOTNULL AND hes_epikey NOTNULL),
                 truth AS (SELECT {key}, hes_epikey, {linkable} AS linkable, true AS real FROM links
                           WHERE kind = '{kind}' AND {key} NOTNULL AND hes_epikey NOTNULL)
            SELECT count(made), count_if(linkable), count_if(made AND real) / count(made),
                   count_if(made AND linkable) / count_if(linkable)
            FROM made FULL JOIN truth USING ({key}, hes_epikey)
        """).fetchall()
        rows.append((name, *counts))
    return pd.DataFrame(rows, columns=["link", "made", "linkable", "precision", "recall"])
