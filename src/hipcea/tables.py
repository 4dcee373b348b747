"""The aggregate tables under `results/`, as `tables.yaml` declares them."""

import warnings
from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hipcea.settings.files import PACKAGED, read_yaml

if TYPE_CHECKING:
    import pandas as pd

FEWEST = 3
"""A mean or rate of fewer patients would describe one of them, so it never reaches `results/`."""

# A count is a number of people or records, and so comes under disclosure control.
_DTYPES = {
    "text": "string[pyarrow]",
    "number": "float64",
    "whole": "Int64",
    "count": "Int64",
    "flag": "bool",
}
REVEALS = (
    *("nothing", "count", "mean", "statistic", "extreme", "level", "message", "form"),
    *("weighted", "result"),
)
PRESENCES = ("nothing", "level", "range")


@dataclass(frozen=True)
class Table:
    path: Path
    """Under `results/`, or under a release."""
    about: str
    columns: dict[str, tuple[str, str]]
    """Each column's kind and meaning."""
    reveals: dict[str, str] = field(default_factory=dict)
    """What each column could tell of patients: one of `REVEALS`."""
    presence: str = "nothing"
    """What a row tells by being there: one of `PRESENCES`."""


def declared_tables(content: Mapping[str, Any]) -> dict[str, Table]:
    """The tables of `tables.yaml`. One that does not say what it can reveal is refused."""
    tables = {}
    for name, table in content["tables"].items():
        entries = {column: content["shared"][column] for column in table["keys"]}
        entries |= table["columns"] | {"simulated": content["shared"]["simulated"]}
        columns, reveals = {}, {}
        for column, entry in entries.items():
            declaration, meaning = entry.split(". ", 1)
            kind, _, revealed = declaration.partition(", ")
            columns[column] = kind, meaning
            reveals[column] = "count" if kind == "count" else revealed
            if reveals[column] not in REVEALS:
                raise ValueError(
                    f"tables.yaml does not say what {name}.{column} can reveal. After its kind, "
                    f"put a comma and one of: {', '.join(REVEALS)}."
                )
        if table.get("presence") not in PRESENCES:
            raise ValueError(
                f"tables.yaml does not say what a row of {name} tells by being there. "
                f"Give it a `presence`, one of: {', '.join(PRESENCES)}."
            )
        path = Path(table["folder"], f"{name}.parquet")
        tables[name] = Table(path, table["about"], columns, reveals, table["presence"])
    return tables


TABLES = declared_tables(read_yaml(PACKAGED / "tables.yaml"))


def conform(name: str, frame: "pd.DataFrame") -> "pd.DataFrame":
    """The table's columns, in order and typed, even if it is empty. No other column gets through,
    so nothing reaches `results/` that was not declared to be an aggregate."""
    import pandas as pd

    columns = TABLES[name].columns
    if extra := set(frame) - columns.keys():
        raise ValueError(f"{sorted(extra)} are not columns of {name}")
    typed = {}
    for column, (kind, _) in columns.items():
        if column in frame:
            values = frame[column]
        elif kind == "flag":
            # A flag that nothing set is false, but `simulated` is true, which is the safe way.
            values = pd.Series(column == "simulated", frame.index)
        else:
            values = pd.Series(None, frame.index, _DTYPES[kind])
        typed[column] = _as_text(values) if kind == "text" else values.astype(_DTYPES[kind]).array
    return pd.DataFrame(typed, pd.RangeIndex(len(frame)), copy=False)


def _as_text(values: "pd.Series") -> "pd.api.extensions.ExtensionArray":
    """Arrow takes a column that is text already several times more quickly than pandas does."""
    import pandas as pd
    import pyarrow as pa

    if values.dtype == object:
        with suppress(pa.ArrowException):
            text = pa.array(values.to_numpy(), pa.large_string(), from_pandas=True)
            return pd.arrays.ArrowStringArray(text)
    return values.astype(pd.StringDtype("pyarrow")).array


def stack(frames: "list[pd.DataFrame]") -> "pd.DataFrame":
    import pandas as pd

    filled = [frame for frame in frames if len(frame)] or frames[:1] or [pd.DataFrame()]
    # pandas 2 warns that a column with nothing in it will come to affect the type.
    with warnings.catch_warnings(action="ignore", category=FutureWarning):
        return pd.concat(filled, ignore_index=True)


@dataclass
class Notes:
    """Rows gathered for several tables at once. Each row gets the keys that its table has."""

    keys: dict[str, Any] = field(default_factory=dict)
    rows: "dict[str, list[pd.DataFrame]]" = field(default_factory=lambda: defaultdict(list))

    def about(self, **keys: Any) -> "Notes":
        return Notes(self.keys | keys, self.rows)

    def add(self, table: str, frame: "pd.DataFrame | None" = None, **columns: Any) -> None:
        import pandas as pd

        keys = {key: value for key, value in self.keys.items() if key in TABLES[table].columns}
        added = keys | columns
        if frame is None:
            rows = pd.DataFrame(added, index=[0])
        elif not added or added.keys() & set(frame):
            rows = frame.assign(**added)
        else:  # This is quicker than `assign`, which adds one column at a time.
            rows = pd.concat([frame, pd.DataFrame(added, index=frame.index)], axis=1)
        self.rows[table].append(rows)

    def warn(self, name: str, message: str) -> None:
        shown = ("block" if "block" in self.keys else "cohort", "stratum", "basis", "scenario")
        subject = [str(v) for key in shown if (v := self.keys.get(key)) and v != "base"]
        self.add("warnings", name=name, subject=", ".join(subject), message=message)

    def tables(self) -> "dict[str, pd.DataFrame]":
        return {name: stack(frames) for name, frames in self.rows.items()}
