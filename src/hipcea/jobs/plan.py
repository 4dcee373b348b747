"""Which jobs a run needs, and the settings that each may see.

A job is given nothing but its own settings, so a change reruns the jobs that use it and no other.
"""

from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from hipcea.errors import ConfigError
from hipcea.settings import expressions
from hipcea.settings.blocks import BlockSpec
from hipcea.settings.run import REGISTRY_OF, Run
from hipcea.settings.scenarios import Scenario, read_rows
from hipcea.settings.sources import REGISTRIES
from hipcea.settings.study import CohortSpec, Study
from hipcea.structures.load import structure_file

_IMPUTATION_JOBS = 5  # per cohort: enough to spread over a cluster, few enough to start quickly
_EQ5D_SOURCES = {"england": "proms", "survey": "survey"}


@dataclass
class Task:
    settings: dict[str, Any] = field(default_factory=dict)
    after: dict[str, list[str]] = field(default_factory=dict)
    """By rule, the jobs whose outputs it reads."""
    raw: list[Path] = field(default_factory=list)
    code: list[Path] = field(default_factory=list)
    """Modules that it loads by name, and so does not import."""


class Plan:
    """`jobs[rule][name]` is a job. Work that scenarios share is planned once."""

    def __init__(self, run: Run) -> None:
        self.run = run
        self.jobs: dict[str, dict[str, Task]] = defaultdict(dict)
        self._variants: dict[str, dict[str, Any]] = defaultdict(dict)
        for study, scenarios in run.studies.items():
            for basis in run.config.bases:
                try:
                    self._analysis(study, basis, scenarios)
                except ConfigError as error:
                    raise ConfigError(f"Study {study}: {error}") from None
        if "run_model" not in self.jobs:
            raise ConfigError("No study has a published basis. Add `estimated` to `bases`.")
        self._linkage_score()
        everything = {rule: list(jobs) for rule, jobs in self.jobs.items()}
        self.jobs["gather_tables"]["all"] = Task(after=everything)
        self.jobs["publish_release"]["all"] = Task(run.resolved(), {"gather_tables": ["all"]})
        for rule in ("write_report", "write_workbooks"):
            self.jobs[rule]["all"] = Task(after={"publish_release": ["all"]})

    @property
    def studies(self) -> list[str]:
        """Those that have results on some basis."""
        return list(dict.fromkeys(t.settings["study"] for t in self.jobs["run_model"].values()))

    def _analysis(self, study: str, basis: str, scenarios: dict[str, Scenario]) -> None:
        job, after = f"{study}.{basis}", defaultdict(list)
        uses: dict[str, Any] = {}
        models: dict[str, Any] = {}
        decisions: dict[str, Any] = {}
        for name, scenario in scenarios.items():
            blocks = scenario.blocks(basis, life_table="life_table" in self.run.files)
            if blocks is None and name == "base":
                return
            if blocks is None:
                continue
            used = {b: self._block(study, name, scenario, b, spec) for b, spec in blocks.items()}
            model = scenario.model(basis).model_dump(mode="json")
            decision = scenario.study.decision.model_dump(mode="json")
            # A scenario that only changes a fit changes nothing where the paper's figures stand.
            if name != "base" and (used, model, decision) == (
                uses["base"], models["base"], decisions["base"],
            ):  # fmt: skip
                continue
            uses[name], models[name], decisions[name] = used, model, decision
            for use in used.values():
                if use["job"] not in after[use["rule"]]:
                    after[use["rule"]].append(use["job"])

        keys = {"study": study, "basis": basis}
        seeded, tables = keys | {"seed": self.run.config.seed}, {"assemble_parameters": [job]}
        self.jobs["assemble_parameters"][job] = Task(keys | {"scenarios": uses}, dict(after))
        code = sorted({structure_file(model["structure"]) for model in models.values()})
        self.jobs["run_model"][job] = Task(seeded | {"models": models}, tables, code=code)
        self.jobs["analyse_decision"][job] = Task(
            seeded | {"decisions": decisions}, tables | {"run_model": [job]}
        )
        base = scenarios["base"].study
        if basis == "published" and base.paper and base.paper.results:
            printed = {"citation": base.paper.citation, "printed": read_rows(base.paper.results)}
            printed["decision"] = decisions["base"]
            self.jobs["compare_paper"][study] = Task(keys | printed, {"run_model": [job]})
        if basis == "estimated":
            self._recovery(study, base, uses["base"])

    def _block(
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

    def _recovery(self, name: str, study: Study, uses: dict[str, Any]) -> None:
        truths = {}
        for block, spec in study.blocks.items():
            if spec.fit and spec.truth and uses.get(block, {}).get("rule") == "fit_blocks":
                registry = REGISTRY_OF[study.cohorts[spec.fit.cohort].table]
                if self.run.simulated(registry):
                    truths[block] = {"registry": registry, "quantity": spec.truth}
                    truths[block]["where"] = spec.truth_for
        if truths:
            worlds = sorted({truth["registry"] for truth in truths.values()})
            self.jobs["measure_recovery"][name] = Task(
                {"study": name, "truths": truths},
                {"assemble_parameters": [f"{name}.estimated"], "simulate_extracts": worlds},
            )

    def _linkage_score(self) -> None:
        if "england" in self.jobs["simulate_extracts"]:
            after = {"simulate_extracts": ["england"], "link_registry": ["england"]}
            self.jobs["score_linkage"]["england"] = Task(after=after)


def _cited(study: Study, spec: BlockSpec) -> dict[str, Any]:
    assert spec.published
    formulas = f"{spec.published.formula or 1} + {spec.published.shape}"
    return {
        "published": spec.published.model_dump(mode="json", exclude_defaults=True),
        "define": expressions.definitions(formulas, study.define),
    }
