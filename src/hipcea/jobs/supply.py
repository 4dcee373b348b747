"""The jobs that supply a block, back to the files. Work that scenarios share is planned once."""

from collections import defaultdict
from typing import Any

from hipcea.errors import ConfigError
from hipcea.jobs.task import Task, Tasks
from hipcea.settings import expressions
from hipcea.settings.blocks import BlockSpec
from hipcea.settings.run import REGISTRY_OF, Run
from hipcea.settings.scenarios import Scenario
from hipcea.settings.sources import REGISTRIES
from hipcea.settings.study import CohortSpec, Study

_IMPUTATION_JOBS = 10  # per cohort: enough to spread over a cluster, few enough to start quickly
_EQ5D_SOURCES = {"england": "proms", "survey": "survey"}


class Supply:
    def __init__(self, run: Run, jobs: Tasks) -> None:
        self.run, self.jobs = run, jobs
        self._variants: dict[str, dict[str, Any]] = defaultdict(dict)

    def block(
        self, study: str, name: str, scenario: Scenario, block: str, spec: BlockSpec
    ) -> dict[str, Any]:
        """Plan the job that makes a block, and say where to find it."""
        use = spec.model_dump(mode="json", include={"label", "descriptive", "correlated_with"})
        if spec.fit:
            rule, job = "fit_blocks", self._cohort(study, name, scenario.study, spec.fit.cohort)
            entry = self._fit(scenario.study, spec, self.jobs[rule][job])
        else:
            assert spec.published
            rule, job = "cite_blocks", study
            self.jobs[rule].setdefault(job, Task({"study": study, "blocks": {}}))
            entry = _cited(scenario.study, spec)
            use["config"] = scenario.lines[block]
        variant = self._variant(f"{rule}.{job}.{block}", block, name, entry)
        entries = self.jobs[rule][job].settings["blocks"]
        entries.setdefault(variant, {"block": block, "scenario": name} | entry)
        return use | {"rule": rule, "job": job, "variant": variant}

    def _fit(self, study: Study, spec: BlockSpec, task: Task) -> dict[str, Any]:
        fit, model = spec.fit, study.model
        assert fit
        used = " + ".join([fit.formula, fit.shape, fit.cause or "1", *fit.fractional])
        entry = {
            "fit": fit.model_dump(mode="json", exclude_defaults=True),
            "define": expressions.definitions(used, study.define),
            "descriptive": spec.descriptive,
        }
        if fit.method == "survival":
            entry["horizon"] = model.cycles
        if fit.standardise:
            entry |= model.model_dump(mode="json", include={"subgroups", "strategies", "profile"})
        if fit.method == "mortality_ratio":
            table = study.blocks.get("life_table")
            given = "life_table" in self.run.files and "life_table" not in study.from_paper
            if table and table.fit and given:
                task.after["read_extract"] = [self._source("life_table")]
            elif table and table.published:
                entry["life_table"] = _cited(study, table)
            else:
                raise ConfigError("a mortality ratio needs a block named life_table.")
        return entry

    def _variant(self, family: str, name: str, scenario: str, content: Any) -> str:
        """The name of the first scenario's version of something that has this content."""
        known = self._variants[family]
        for variant, other in known.items():
            if repr(other) == repr(content):  # unlike ==, sees the order of exclusions
                return variant
        variant = name if scenario == "base" else f"{name}-{scenario}"
        variant += "-published" if variant in known else ""
        known[variant] = content
        return variant

    def _cohort(self, name: str, scenario: str, study: Study, label: str) -> str:
        cohort = self.run.with_effort(study.cohorts[label])
        content = cohort.model_dump(mode="json")
        steps = {step: content.pop(step) for step in ("imputation", "matching")}
        formulas = [cohort.imputation.predictors] if cohort.imputation else []
        formulas += [cohort.matching.covariates] if cohort.matching else []
        define = expressions.definitions(" + ".join(formulas), study.define)
        subgroups = cohort.matching and [group.model_dump() for group in study.model.subgroups]
        variant = self._variant(f"{name}.{label}", label, scenario, (cohort, define, subgroups))
        job = f"{name}.{variant}"
        if job in self.jobs["select_cohort"]:
            return job

        keys = {"study": name, "cohort": variant}
        if cohort.table == "life_table":
            source = {"read_extract": [self._source("life_table")]}
        else:
            source = {"link_registry": [self._registry(REGISTRY_OF[cohort.table])]}
        self.jobs["select_cohort"][job] = Task(keys | {"spec": content}, source)
        after, scoring = {"select_cohort": [job]}, self._scoring(cohort)
        count = cohort.imputation.imputations if cohort.imputation else 1
        batches = {
            f"{job}.{first}": list(range(first, count + 1, _IMPUTATION_JOBS))
            for first in range(1, min(count, _IMPUTATION_JOBS) + 1)
        }
        for batch, numbers in batches.items():
            own = keys | {"seed": self.run.config.seed, "stream": label, "numbers": numbers}
            before = dict(after)
            if cohort.imputation:
                needed = expressions.definitions(cohort.imputation.predictors, define)
                settings = own | {"spec": steps["imputation"], "define": needed}
                self.jobs["impute_cohort"][batch] = Task(settings, dict(before))
                before["impute_cohort"] = [batch]
            if cohort.matching:
                settings = own | {"spec": steps["matching"], "define": define} | scoring
                self.jobs["match_patients"][batch] = Task(
                    settings | {"subgroups": subgroups}, before
                )
        after |= {"impute_cohort": list(batches)} if cohort.imputation else {}
        after |= {"match_patients": list(batches)} if cohort.matching else {}
        described = {"group": cohort.group, "outcome": next(iter(cohort.follow_up), None)}
        self.jobs["fit_blocks"][job] = Task(keys | scoring | described | {"blocks": {}}, after)
        return job

    def _scoring(self, cohort: CohortSpec) -> dict[str, Any]:
        if not cohort.eq5d:
            return {}
        source, value_set = _EQ5D_SOURCES.get(REGISTRY_OF[cohort.table]), self.run.config.value_set
        instrument = source and self.run.source(source)["instrument"]
        if instrument != value_set.instrument:
            raise ConfigError(
                f"table {cohort.table} holds {instrument or 'no EQ-5D'} answers, but `value_set` "
                f"is for the {value_set.instrument}. Correct `value_set` or the source's "
                "`instrument`."
            )
        return {"utilities": value_set.utilities()}

    def _registry(self, registry: str) -> str:
        if registry not in self.jobs["link_registry"]:
            sources = [self._source(name, registry) for name in REGISTRIES[registry]]
            specs = {name: self.jobs["read_extract"][name].settings["spec"] for name in sources}
            ends = {n: end for n, spec in specs.items() if (end := spec["followed_until"])}
            settings = {"linkage": self.run.linkage.get(registry, {}), "followed_until": ends}
            self.jobs["link_registry"][registry] = Task(settings, {"read_extract": sources})
        return registry

    def _source(self, name: str, registry: str | None = None) -> str:
        task = Task({"spec": self.run.source(name)}, raw=self.run.files.get(name, []))
        if registry and self.run.simulated(registry):
            task.after["simulate_extracts"] = [registry]
            world = {"truth": self.run.simulation[registry], "scale": self.run.scale(registry)}
            self.jobs["simulate_extracts"][registry] = Task(world | {"seed": self.run.config.seed})
        self.jobs["read_extract"][name] = task
        return name


def _cited(study: Study, spec: BlockSpec) -> dict[str, Any]:
    assert spec.published
    formulas = f"{spec.published.formula or 1} + {spec.published.shape}"
    return {
        "published": spec.published.model_dump(mode="json", exclude_defaults=True),
        "define": expressions.definitions(formulas, study.define),
    }
