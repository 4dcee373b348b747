"""A release as a reader has narrowed it: to a study, a basis, a scenario or a subgroup."""

from collections import defaultdict, namedtuple
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache, partial
from itertools import count
from operator import attrgetter
from typing import Any

import numpy as np
import pandas as pd
from markupsafe import Markup

from hipcea.charts.styles import Style, other_style, strategy_styles
from hipcea.releases.bases import basis_name
from hipcea.releases.labels import Labels, uncapitalised
from hipcea.releases.release import Release
from hipcea.report.cells import Columns, Table, listed, subgroup, text
from hipcea.report.figures import Figure, Gallery
from hipcea.report.markup import tag
from hipcea.report.strategies import labelled_settings, labelled_table, strategy_labels
from hipcea.tables import TABLES

_LONG = ("draws", "schedules", "traces", "acceptability", "variance_shares", "price_curves")

Rows = list[Any]
"""Named tuples, in which an empty cell is None."""


def grouped(rows: Iterable[Any], *columns: str) -> dict[Any, Rows]:
    """In order of first appearance."""
    groups, key = defaultdict(list), attrgetter(*columns)
    for row in rows:
        groups[key(row)].append(row)
    return dict(groups)


class Tables:
    """Each is read and indexed once: thousands of figures cannot each filter a data frame."""

    def __init__(self, release: Release) -> None:
        self.release = release
        studies = release.config["studies"]
        self.strategy_labels = {name: strategy_labels(study) for name, study in studies.items()}
        self.studies = {
            name: {
                scenario: labelled_settings(settings, self.strategy_labels[name])
                for scenario, settings in study.items()
            }
            for name, study in studies.items()
        }
        """Each study's settings by scenario. Here and in the tables, a strategy is its label."""
        self._frames: dict[str, pd.DataFrame] = {}
        self._long_frames: dict[str, pd.DataFrame] = {}
        self._bases: dict[tuple[str, str, str], str] = {}
        self._labels: dict[tuple[str, str], Labels] = {}
        self._forms: dict[tuple[str, ...], dict[str, str]] = {}
        self._rows: dict[str, Rows] = {}
        self._indexes: dict[tuple[str, ...], dict[Any, Rows]] = {}
        self._positions: dict[tuple[str, ...], dict[Any, Any]] = {}

    def frame(self, name: str) -> pd.DataFrame:
        if name not in self._frames:
            self._frames[name] = labelled_table(self.release.table(name), self.strategy_labels)
        return self._frames[name]

    def _quick_frame(self, name: str) -> pd.DataFrame:
        """As `frame`, but a long table has its text as categories."""
        # What stands in for a release may give tables that are in no file.
        if name not in _LONG or type(self.release) is not Release:
            return self.frame(name)
        if name not in self._long_frames:
            table = self.release.coded_table(name)
            self._long_frames[name] = labelled_table(table, self.strategy_labels)
        return self._long_frames[name]

    def basis_name(self, study: str, basis: str, scenario: str = "base") -> str:
        if (run := (study, basis, scenario)) not in self._bases:
            self._bases[run] = basis_name(self.frame("blocks"), *run)
        return self._bases[run]

    def labels(self, study: str, scenario: str) -> Labels:
        if (study, scenario) not in self._labels:
            self._labels[study, scenario] = Labels(self.studies[study][scenario])
        return self._labels[study, scenario]

    def forms(self, *run: str) -> dict[str, str]:
        """By block, the stored equations of a study, basis and scenario."""
        if run not in self._forms:
            keys = dict(zip(("study", "basis", "scenario"), run, strict=True))
            self._forms[run] = {row.block: row.form for row in self.rows("blocks", keys)}
        return self._forms[run]

    def part(self, name: str, keys: dict[str, Any]) -> pd.DataFrame:
        """For a table too long to hold as tuples. It takes two keys or more."""
        frame, index = self._quick_frame(name), (name, *keys)
        if index not in self._positions:
            self._positions[index] = frame.groupby(list(keys), sort=False, observed=True).indices
        return frame.take(self._positions[index].get(tuple(keys.values()), []))

    def rows(self, name: str, keys: dict[str, Any]) -> Rows:
        if name not in self._rows:
            # A column of whole numbers with a gap in it is read as floats.
            kinds = TABLES[name].columns.items()
            whole = {column: "Int64" for column, (kind, _) in kinds if kind in ("whole", "count")}
            frame = self._quick_frame(name)
            if name == "schedules":  # the rest of this longest table is for the workbook
                frame = frame[frame["quantity"] == "probability"]
            self._rows[name] = records(frame.astype(whole))
        if not keys:
            return self._rows[name]
        if (index := (name, *keys)) not in self._indexes:
            self._indexes[index] = grouped(self._rows[name], *keys)
        values = tuple(keys.values())
        return self._indexes[index].get(values if len(values) > 1 else values[0], [])


def records(frame: pd.DataFrame) -> Rows:
    row = namedtuple("Row", list(frame))  # type: ignore[misc]
    cells = zip(*(_values(frame[name]) for name in frame), strict=True)
    return list(map(partial(tuple.__new__, row), cells))  # as `row._make`, without its checks


def _values(column: pd.Series) -> list[Any]:
    """Equal cells share one object, which saves most of the memory."""
    if column.dtype == object and len(column) and isinstance(column.iloc[0], list):
        return column.tolist()
    codes, distinct = column.factorize()
    return np.array([*distinct.tolist(), None], dtype=object)[codes].tolist()


@dataclass(frozen=True)
class View:
    tables: Tables
    gallery: Gallery
    keys: dict[str, Any] = field(default_factory=dict)

    def at(self, **keys: Any) -> "View":
        return replace(self, keys=self.keys | keys)

    def rows(self, table: str, **keys: Any) -> Rows:
        """Those that carry whichever of the view's keys the table has."""
        columns = TABLES[table].columns
        shared = {key: value for key, value in self.keys.items() if key in columns}
        return self.tables.rows(table, shared | keys)

    def frame(self, table: str) -> pd.DataFrame:
        return self.tables.part(table, self.keys)

    @property
    def release(self) -> Release:
        return self.tables.release

    @property
    def release_name(self) -> str:
        """An export names the release that it was made from."""
        return self.release.manifest.get("release", self.release.name)

    @property
    def scenarios(self) -> dict[str, Any]:
        return self.tables.studies[self.keys["study"]]

    @property
    def settings(self) -> dict[str, Any]:
        return self.scenarios[self.keys.get("scenario", "base")]

    @cached_property
    def labels(self) -> Labels:
        """What belongs to no one study takes the labels of them all."""
        if "study" not in self.keys:
            shared: dict[str, dict[str, str]] = defaultdict(dict)
            for study in self.tables.studies.values():
                for kind, words in (study["base"].get("labels") or {}).items():
                    shared[kind] = words | shared[kind]
            return Labels({"labels": shared})
        return self.tables.labels(self.keys["study"], self.keys.get("scenario", "base"))

    def at_run(self, row: Any) -> "View":
        """For a row's own scenario, whose blocks may not be the base case's."""
        return self.at(scenario=row.scenario or "base")

    def term(self, block: str, term: str | None, stratum: str | None = None) -> str:
        """A term of one of this analysis's blocks in words, less the stratum if that is given."""
        if not term:
            return ""
        keys = self.keys
        forms = self.tables.forms(
            keys["study"], keys.get("basis", "estimated"), keys.get("scenario", "base")
        )
        if not stratum:
            return self.labels.term(term, forms.get(block))
        whole = self.labels.term(f"{stratum}: {term}", forms.get(block))
        return whole.partition(": ")[2] or whole

    def block_label(self, block: str) -> str:
        """For a block that this scenario lacks, that of the first scenario to have it."""
        if block not in self.settings["blocks"]:
            for scenario, settings in self.scenarios.items():
                if block in settings["blocks"]:
                    return self.at(scenario=scenario).labels.block(block)
        return self.labels.block(block)

    def fit_name(self, block: str, stratum: str | None) -> str:
        """A block's label, with the part of it that is fitted separately."""
        label = self.block_label(block)
        return f"{label} · {self.labels.stratum(stratum)}" if stratum else label

    def scenario_label(self, scenario: str) -> str:
        return self.tables.labels(self.keys["study"], scenario).scenario(scenario)

    @property
    def unknown(self) -> str:
        """What to say of something that the tables lack, which an export may have left out."""
        return "withheld or not known" if "disclosure" in self.release.manifest else "not known"

    @property
    def price_year(self) -> str | None:
        return self.settings.get("price_year")

    @property
    def has_model(self) -> bool:
        return self.settings["model"] is not None

    @property
    def strategies(self) -> dict[str, dict[str, Any]]:
        """Each with the covariates that it sets. A study with no model has none."""
        return self.settings["model"]["strategies"] if self.has_model else {}

    @property
    def strategy_labels(self) -> dict[str, str]:
        """By name, for the strategies that are shown as something else."""
        return self.tables.strategy_labels[self.keys["study"]]

    def strategy_name(self, label: str) -> str:
        """As it is typed in config, and stored."""
        return next((name for name, shown in self.strategy_labels.items() if shown == label), label)

    @property
    def currency(self) -> str:
        return self.settings["decision"]["currency"]

    @property
    def comparator(self) -> str:
        return self.settings["decision"]["comparator"] or next(iter(self.strategies))

    @property
    def threshold(self) -> float:
        return self.settings["decision"]["thresholds"][0]

    def price(self, threshold: float) -> str:
        return f"{self.currency}{threshold:,.0f} a QALY"

    def best(self) -> Rows:
        """The highest mean net benefit at the headline threshold. A tie gives several rows."""
        return leaders(self.rows("net_benefit", threshold=self.threshold))

    @cached_property
    def styles(self) -> dict[str, Style]:
        """The same in every scenario."""
        models = filter(None, (scenario["model"] for scenario in self.scenarios.values()))
        return strategy_styles({name: None for model in models for name in model["strategies"]})

    def group_styles(self, groups: Iterable[str]) -> dict[str, Style]:
        """A group of patients takes a strategy's style only if it is that strategy's alone."""
        strategies, styles, spare = self.strategies, {}, count()
        for group in groups:
            owners = [name for name, sets in strategies.items() if group in map(str, sets.values())]
            if (namesake := self.strategy_labels.get(group, group)) in self.styles:
                owners = [namesake]
            styles[group] = self.styles[owners[0]] if len(owners) == 1 else other_style(next(spare))
        return styles

    def strategy(self, name: str) -> Markup:
        return _with_swatch(name, self.styles[name].colour)

    @property
    def strategy_column(self) -> Columns:
        return {"Strategy": (lambda row: self.strategy(row.strategy), text)}

    def show(self, figure: Figure, rows: Rows, *names: str) -> Markup:
        """Writes a figure that rests on these rows, to a file with these names."""
        folders = [self.keys[key] for key in ("study", "basis", "scenario") if key in self.keys]
        if "sex" in self.keys:
            folders.append("{sex}-{age}".format(**self.keys))
        name = " ".join(filter(None, names))
        return self.gallery.add(figure, (*folders, name), self.context, simulated(rows))

    @property
    def basis_in_words(self) -> str:
        """A study whose blocks are all typed is not called estimated."""
        keys = self.keys
        name = self.tables.basis_name(keys["study"], keys["basis"], keys.get("scenario", "base"))
        return f"{name} basis" if name == keys["basis"] else name

    @cached_property
    def context(self) -> str:
        keys = self.keys
        named = [self.settings["title"]] if "study" in keys else []
        if "basis" in keys:
            named.append(self.basis_in_words)
        if "scenario" in keys:
            named.append(uncapitalised(self.scenario_label(keys["scenario"])))
        if "sex" in keys:
            named.append(subgroup(keys["sex"], keys["age"]).lower())
        return " · ".join(named)


@lru_cache(maxsize=1000)
def _with_swatch(name: str, colour: str) -> Markup:
    swatch = tag("i", class_="swatch", style=f"background:{colour}")
    return tag("span", swatch, name, class_="strategy")


def scenario_name(scenario: str) -> str:
    return "base case" if scenario == "base" else f"scenario {scenario}"


def leaders(rows: Rows) -> Rows:
    """The best, and after it any whose lead or lag is within Monte Carlo error."""
    return sorted((row for row in rows if row.best or row.tied), key=lambda row: not row.best)


def winner(best: Rows) -> str:
    """Its name, or the names of a tie."""
    names = listed(row.strategy for row in best)
    return f"{names} (a tie)" if len(best) > 1 else names


def column(rows: Rows, name: str) -> list[Any]:
    return list(map(attrgetter(name), rows))


def simulated(rows: Rows) -> bool:
    return any(row.simulated for row in rows)


def badge(rows: Rows) -> Markup:
    return tag("span", "simulated", class_="badge") if simulated(rows) else Markup()


def listing(caption: str, rows: Rows, columns: Columns) -> Markup:
    """A table on the page, marked if it rests on simulated data."""
    return Table.of(rows, columns).html(caption, " ", badge(rows))
