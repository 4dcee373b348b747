"""A study is data: cohorts, blocks, strategies, subgroups, the model's settings and scenarios."""

from datetime import date
from typing import Annotated, Any, Literal, Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt, model_validator

from hipcea.settings.base import Section
from hipcea.settings.blocks import BlockSpec, Name, Value

Rate = Annotated[float, Field(ge=0, lt=1)]


class ImputationSpec(Section):
    """Chained equations over a cohort."""

    methods: dict[str, Literal["ordered", "logit", "pmm", "normal", "lognormal"]]
    """The model for each column that may be missing."""
    predictors: str
    """A formula of complete columns, with the analysis models' interactions."""
    quintiles: list[str] = []
    """Columns among `methods` that are cut into fifths first."""
    imputations: Annotated[int, Field(ge=2)] = 5
    """Completed data sets."""
    sweeps: PositiveInt = 10
    """Passes over the columns for each."""


class MatchingSpec(Section):
    """Genetic matching within each subgroup's `ages`, and each imputation."""

    treatment: str
    """Every patient gets a match from each other level of this column."""
    covariates: str
    """A formula of what is balanced."""
    population: Annotated[int, Field(ge=4)] = 50
    """Candidate weightings in a generation."""
    generations: PositiveInt = 20
    """Generations in a search."""


class CohortSpec(Section):
    """Rows of a linked table, less the exclusions."""

    table: str
    """The linked table that it is cut from."""
    exclusions: dict[str, str] = {}
    """In order, a label and an SQL condition. A row goes if the condition is true or unknown."""
    until: date | None = None
    """The end of the study's window: later operations are excluded, and follow-up is censored."""
    follow_up: dict[Name, str] = {}
    """A name and its date column. Each gives a 0/1 column `name`, and `name_years` at risk."""
    columns: dict[Name, str] = {}
    """Further columns, as SQL expressions."""
    eq5d: bool = False
    """Score the answers, after any imputation, as `pre_utility` and `post_utility`."""
    case_mix: list[str] = []
    """Numeric columns whose means are reported after each exclusion, and by `group`."""
    group: str | None = None
    """The column that descriptions are split by."""
    imputation: ImputationSpec | None = None
    """Without it, each fit uses its complete cases, and counts the rest."""
    matching: MatchingSpec | None = None
    """For blocks that are `matched`."""


class Subgroup(Section):
    """A cohort that the model is run for."""

    sex: Literal["male", "female", "all"]
    """`all` is a mixed cohort."""
    age: PositiveInt
    """Years, at the primary operation."""
    ages: tuple[int, int] | None = None
    """The first and last age of the patients who stand for it in matching and averaging."""


class ModelSpec(Section):
    """What the Markov model needs beside the parameter tables."""

    structure: str
    """A packaged state diagram, or a Python file under `config/`."""
    options: dict[str, Any] = {}
    """That diagram's own settings."""
    cycles: PositiveInt
    """Yearly cycles."""
    timing: Literal["start", "end", "half_cycle"]
    """When in a cycle moves happen; see the methods page."""
    discount_cost: Rate
    """Yearly rate for costs: 0.035 is 3.5%."""
    discount_qalys: Rate
    """Yearly rate for QALYs."""
    cap: bool = False
    """Hold probabilities within 0 and 1, with a warning, instead of refusing them."""
    draws: Annotated[int, Field(ge=10)] = 1000
    """Draws of the probabilistic analysis."""
    strategies: dict[str, dict[str, Value]] = Field(min_length=2)
    """Each strategy's name, and the covariates that it sets."""
    subgroups: list[Subgroup] = Field(min_length=1)
    """Who the model is run for."""
    profile: dict[str, Value] = {}
    """Covariates that are the same for every subgroup and strategy."""

    @model_validator(mode="after")
    def _distinct(self) -> Self:
        if len({(s.sex, s.age) for s in self.subgroups}) < len(self.subgroups):
            raise ValueError("two subgroups have the same sex and age")
        if len({frozenset(covariates) for covariates in self.strategies.values()}) > 1:
            raise ValueError("every strategy must set the same covariates")
        return self


class DecisionSpec(Section):
    """How results are turned into a choice."""

    comparator: str
    """The strategy that increments are taken against."""
    currency: str = "£"
    """The symbol that costs are shown with."""
    thresholds: list[NonNegativeFloat] = Field(min_length=1)
    """Willingness to pay for a QALY. The first is the headline one."""
    curve_to: PositiveFloat = 50_000
    """Acceptability curves run from zero to this threshold."""


class Paper(Section):
    """The analysis that a study follows."""

    citation: str
    """The paper."""
    results: str | None = None
    """A CSV file under `config/` of its printed results, by scenario, sex, age and strategy."""
    subgroups: list[Subgroup] | None = None
    """The subgroups that the printed inputs cover, if not all."""


class Study(Section):
    """One file under `config/studies/`."""

    title: str
    """The question, in a line."""
    paper: Paper | None = None
    """With none, the study has no published basis."""
    define: dict[str, str] = {}
    """Covariates for formulas, as Python expressions of columns and of earlier definitions."""
    cohorts: dict[Name, CohortSpec] = {}
    """The patients."""
    blocks: dict[Name, BlockSpec]
    """The evidence."""
    from_paper: list[Name] = []
    """Blocks that the estimated basis takes from the paper, for want of a source."""
    model: ModelSpec
    """The Markov model."""
    decision: DecisionSpec
    """Thresholds and comparator."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.decision.comparator not in self.model.strategies:
            raise ValueError(f"decision.comparator must be one of {list(self.model.strategies)}")
        for name, block in self.blocks.items():
            tie = block.correlated_with
            for other in (tie.block, tie.by) if tie else ():
                if other not in self.blocks:
                    raise ValueError(f"block {name} is correlated with {other}, which is no block")
            if not block.fit:
                continue
            if block.fit.cohort not in self.cohorts:
                raise ValueError(f"block {name}: `cohort` must be one of {list(self.cohorts)}")
            if block.fit.matched and not self.cohorts[block.fit.cohort].matching:
                raise ValueError(f"block {name} is `matched`, so its cohort needs `matching`")
        return self
