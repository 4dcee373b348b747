"""Everything that a run is set to do, validated before any job starts."""

import glob
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hipcea.errors import ConfigError
from hipcea.settings.config import SIZES, Config
from hipcea.settings.files import PACKAGED, merge, read_yaml
from hipcea.settings.linkage import TABLES, Linkage
from hipcea.settings.scenarios import USER_CONFIG, Scenario, load_study
from hipcea.settings.simulation import Simulation
from hipcea.settings.sources import DEFAULT_LAYOUTS, REGISTRIES, Source, resolve_source
from hipcea.settings.study import CohortSpec
from hipcea.settings.validation import suggest, validate

REGISTRY_OF = {table: registry for registry, tables in TABLES.items() for table in tables}


@dataclass(frozen=True)
class Run:
    config: Config
    studies: dict[str, dict[str, Scenario]]
    linkage: dict[str, Any]
    simulation: dict[str, Any]
    files: dict[str, list[Path]]
    """The real sources' files."""

    def simulated(self, registry: str) -> bool:
        return not self.files.keys() & set(REGISTRIES[registry])

    def scale(self, registry: str) -> float:
        """Simulated rows as a multiple of the papers'."""
        large = registry in ("england", "resurfacing")  # the others are simulated whole
        return (self.config.scale or SIZES[self.config.size][0]) if large else 1.0

    def source(self, name: str) -> dict[str, Any]:
        """What the reader needs for a source."""
        if name in self.files:
            return resolve_source(name, self.config.sources[name])
        registry = next(registry for registry, names in REGISTRIES.items() if name in names)
        end = self.simulation[registry].get("extract_date") if self.simulated(registry) else None
        return resolve_source(name, Source(followed_until=end))

    def with_effort(self, cohort: CohortSpec) -> CohortSpec:
        """The user's effort if they set one; else the study's, within the size's if simulated."""
        registry = REGISTRY_OF.get(cohort.table)
        reduced = registry is not None and self.simulated(registry)
        ceilings = SIZES[self.config.size][1].model_dump(exclude_none=True) if reduced else {}
        chosen = self.config.effort.model_dump(exclude_none=True)
        content = cohort.model_dump()
        for step in filter(None, (content["imputation"], content["matching"])):
            step |= {key: min(step[key], ceilings[key]) for key in step.keys() & ceilings}
            step |= {key: chosen[key] for key in step.keys() & chosen}
        return CohortSpec.model_validate(content)

    def resolved(self) -> dict[str, Any]:
        """The config with every default filled in and every patch applied."""
        studies = {
            name: {key: scenario.study.model_dump(mode="json") for key, scenario in own.items()}
            for name, own in self.studies.items()
        }
        return self.config.model_dump(mode="json", exclude={"overrides"}) | {
            "studies": studies,
            "linkage": self.linkage,
            "simulation": self.simulation,
        }


def load_run(flags: dict[str, Any] | None = None) -> Run:
    """The working folder's config, with any keys given on Snakemake's command line over it."""
    where = str(USER_CONFIG)
    content = read_yaml(USER_CONFIG) if USER_CONFIG.exists() else {}
    content = _overlay({key: value for key, value in content.items() if value is not None}, flags)
    config = validate(Config, content, where)
    for section, known in (("sources", list(DEFAULT_LAYOUTS)), ("overrides", config.studies)):
        for name in getattr(config, section).keys() - set(known):
            raise ConfigError(
                f"Correct {where}: {section}.{name} is not part of this run. {suggest(name, known)}"
            )
    studies = {name: load_study(name, config.overrides.get(name, {})) for name in config.studies}
    for name, scenarios in studies.items():
        for scenario in scenarios.values():
            for label, cohort in scenario.study.cohorts.items():
                if cohort.table not in (tables := [*REGISTRY_OF, "life_table"]):
                    raise ConfigError(
                        f"Study {name}: cohorts.{label}.table is no linked table. "
                        + suggest(cohort.table, tables)
                    )
    layered = {
        name: validate(
            model, merge(read_yaml(PACKAGED / f"{name}.yaml"), getattr(config, name)), where, name
        ).model_dump(mode="json")
        for name, model in (("linkage", Linkage), ("simulation", Simulation))
    }
    return Run(config, studies, layered["linkage"], layered["simulation"], _files(config))


def _overlay(content: dict[str, Any], flags: dict[str, Any] | None) -> dict[str, Any]:
    """As `merge`, but a null stays, to remove its key from the study that it overrides."""
    merged = dict(content)
    for key, value in (flags or {}).items():
        nested = isinstance(value, dict) and isinstance(merged.get(key), dict)
        merged[key] = _overlay(merged[key], value) if nested else value
    return merged


def _files(config: Config) -> dict[str, list[Path]]:
    files: dict[str, list[Path]] = {}
    for name, source in config.sources.items():
        if not source.files and source != Source():
            raise ConfigError(
                f"sources.{name} has settings but no `files`, so they would be ignored. "
                "Add `files`, or remove the source to simulate it."
            )
        for pattern in source.files:
            # A real name wins over its reading as a pattern: brackets are legal in both.
            paths = [pattern] if Path(pattern).is_file() else glob.glob(pattern, recursive=True)  # noqa: PTH207
            if not (found := sorted(path for path in map(Path, paths) if path.is_file())):
                raise ConfigError(
                    f"sources.{name}.files: no file matches {pattern}. "
                    f"Put the delivery there, or correct the path in {USER_CONFIG}."
                )
            files.setdefault(name, []).extend(found)
    for registry, names in REGISTRIES.items():
        absent = [name for name in names if name not in files and name not in config.lacking]
        if absent and files.keys() & set(names):
            raise ConfigError(
                f"The {registry} sources link to each other, so they are all real or all "
                f"simulated. Give `files` for {', '.join(absent)} too."
            )
    for name in config.lacking:
        if name in files or "hes" not in files:
            raise ConfigError(f"`lacking` is for a real delivery with no {name} files. Remove it.")
    return files
