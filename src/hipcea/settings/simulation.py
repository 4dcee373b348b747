"""The simulated worlds' truth. config/simulation.yaml holds the figures and their sources."""

from datetime import date
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, NonNegativeFloat, PositiveFloat, model_validator

from hipcea.settings.base import Section
from hipcea.settings.value_sets import DIMENSIONS

Share = Annotated[float, Field(ge=0, le=1)]
Sex = Literal["male", "female"]
Procedure = Literal["BHR", "THR"]
FixationName = Literal["cemented", "cementless", "hybrid", "reverse_hybrid", "resurfacing"]

# A linear predictor may use only what is known by then. docs/simulation.md defines the terms.
_Person = Literal["intercept", "male", "age", "age_squared"]
_Case = Literal[_Person, "asa_1", "asa_3", "bmi_30", "bmi_35", "comorbidities", "deprivation"]
_Admission = Literal[_Case, "year", "centre", "consultant", "revision", "revision_age", "two_stage"]
_Baseline = Literal[_Admission, "pre_index", "pre_ohs", "disability", "living_alone"]
ByPerson = dict[_Person, float]
ByBaseline = dict[_Baseline, float]


def _whole(shares: dict[str, float]) -> dict[str, float]:
    if abs(sum(shares.values()) - 1) > 1e-6:
        raise ValueError("the shares must sum to 1")
    return shares


def _rising(cuts: list[float]) -> list[float]:
    if cuts != sorted(cuts):
        raise ValueError("the cuts must rise")
    return cuts


def _every(count: int) -> object:
    """With keys of a fixed set, this says that none may be left out."""
    return Field(min_length=count)


Whole = AfterValidator(_whole)
_Unquoted = Annotated[str, Field(pattern=r'^[^\t\n;"]+$')]
Products = Annotated[list[tuple[_Unquoted, _Unquoted]], Field(min_length=1)]
LifeTable = Annotated[dict[Sex, tuple[float, float, float, float, float]], _every(2)]


class Spread(Section):
    mean: float
    sd: NonNegativeFloat


class Item(Section):
    """An ordered answer: P(answer > k) = expit(−slope × health − cuts[k − 1])."""

    slope: float
    cuts: Annotated[list[float], AfterValidator(_rising)]


class Score(Spread):
    """A score out of a maximum: mean + slope × health + sd × noise, rounded and held in range."""

    slope: float


class Form(Section):
    """How a patient's latent health shows in one questionnaire."""

    mobility: Item
    self_care: Item
    activity: Item
    pain: Item
    anxiety: Item
    health: Item
    disability: Item
    assisted: Item
    ohs: Score
    vas: Score

    @model_validator(mode="after")
    def _levels(self) -> Self:
        for name, item in self:
            cuts = 2 if name in DIMENSIONS else 1 if name in ("disability", "assisted") else 4
            if isinstance(item, Item) and len(item.cuts) != cuts:
                raise ValueError(f"`{name}` has {cuts + 1} answers, so it needs {cuts} cuts")
        return self


class LaterForm(Form):
    satisfaction: Item
    success: Item


class Followed(Section):
    last_extract_date: date
    """Histories are drawn up to here whatever the extract date, which only hides the rest."""
    extract_date: date
    """A later date extends the same histories and adds patients, and changes nothing earlier."""
    start: date
    """The first day on record."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if not self.start < self.extract_date <= self.last_extract_date:
            raise ValueError(
                f"extract_date must be after {self.start} and no later than "
                f"{self.last_extract_date}"
            )
        if self.last_extract_date.year - self.start.year > 60:
            raise ValueError("last_extract_date must be within 60 years of `start`")
        return self


class Brand(Section):
    fixation: FixationName
    patients: PositiveFloat
    """Its share of the fixation, in any unit."""
    hazard_ratio: PositiveFloat
    """Rescaled so that the fixation's mix of brands averages 1."""
    hazard_multiplier: PositiveFloat = 1
    """Applied after that rescaling, so it moves this brand alone."""
    utility_gain: float
    products: Products
    """Stem and cup, as the NJR's components table spells them."""


class Fixation(Section):
    choice: ByBaseline
    """Log odds of getting this fixation, in a multinomial logit."""
    yearly_hazard: list[NonNegativeFloat] = Field(min_length=5, max_length=5)
    early: dict[_Case, float]
    """Log hazard ratios in the first five years."""
    late: float
    """Log hazard ratio after them."""
    two_stage: float
    """Log odds ratio of a revision in two stages."""
    stay: float
    """Extra days in hospital."""
    bearings: Annotated[dict[Literal["MoP", "CoP", "CoC", "MoM", "CoM"], Share], Whole]


class Weibull(Section):
    """H(t) = exp(scale) × t ^ exp(shape), with t in years."""

    scale: ByPerson
    shape: ByPerson


class Mortality(Section):
    life_table: LifeTable
    """ln m as a quartic in (age − 70) / 10."""
    thirty_days: ByPerson
    revision_year: ByPerson
    ratio: dict[Literal["intercept", "male", "age", "male_age", "year", "year_squared"], float]


class Patients(Section):
    per_year: PositiveFloat
    """People who have a first hip replaced in the first year, at scale 1."""
    growth: float = Field(ge=0, le=0.2)
    revised_per_year: NonNegativeFloat
    """People whose first record is the revision of a hip from before `start`."""
    revised_age: Spread
    age: Spread
    male: dict[Literal["intercept", "age"], float]
    bmi: Spread
    asa_3: dict[Literal[_Person, "comorbidities"], float]
    asa_1: dict[Literal[_Person, "comorbidities"], float]
    comorbidities: Annotated[
        dict[
            Literal[
                "heart_disease", "high_bp", "stroke", "circulation", "lung_disease", "diabetes",
                "kidney_disease", "nervous_system", "liver_disease", "cancer", "depression",
                "arthritis",
            ],
            Annotated[float, Field(gt=0, lt=1)],
        ],
        _every(12),
    ]  # fmt: skip
    comorbidity_odds: dict[Literal[_Person, "deprivation", "frailty"], float]
    diagnoses: Annotated[
        dict[
            Literal[
                "osteoarthritis", "avascular_necrosis", "dysplasia", "fracture", "inflammatory",
                "other_indication",
            ],
            Share,
        ],
        Whole,
    ]  # fmt: skip
    second_hip: Share
    years_to_second_hip: PositiveFloat
    bilateral: Share
    private: Share
    white: Share
    living_alone: ByPerson
    centre: Share
    consultant: Share
    supine: Share
    bone_graft: Share
    minimally_invasive: Share
    computer_guided: Share


class Outcomes(Section):
    before: dict[_Admission, float]
    after: ByBaseline
    health_per_utility: PositiveFloat
    """Turns a brand's `utility_gain` into latent health."""
    pre: Form
    post: LaterForm
    stay: ByBaseline
    stay_log_sd: NonNegativeFloat


class Revisions(Section):
    late: Weibull
    metal_on_metal: PositiveFloat
    other_diagnosis: PositiveFloat
    two_stage: dict[Literal["intercept", "male", "year", "year_squared"], float]
    again_first_year: ByPerson
    again_later: ByPerson
    reoperation: Share


class Njr(Section):
    start: date
    coverage: list[Share] = Field(min_length=1)
    """Of primaries, by year since `start`; the last figure carries on."""
    revision_coverage: Share
    untraced: Share
    no_components: Share
    wrong_procedure: Share
    date_slip: Share
    wrong_month: Share
    repeated: Share
    entered_twice: Share
    no_bmi: dict[_Admission, float]
    no_weight: Share
    absurd_bmi: Share


class Hes(Section):
    private_coverage: Share
    misses_revisions: Annotated[float, Field(ge=0, lt=1)]
    revision_without_side: Annotated[float, Field(ge=0, lt=1)]
    primary_without_side: Share
    wrong_side: Share
    wrong_fixation: Share
    unstated_fixation: Share
    several_episodes: Share
    other_admissions: Share
    no_operation_date: Share
    no_discharge_date: Share
    no_ethnicity: Share
    no_deprivation: Share
    repeated: Share
    second_death_row: Share
    false_death: Share


class Proms(Section):
    start: date
    coverage: list[Share] = Field(min_length=1)
    """Of NHS-funded operations, by year since `start`; the last figure carries on."""
    unlinked: Share
    entered_twice: Share
    non_response: ByBaseline
    skipping: dict[_Case, float]
    skipped: dict[
        Literal[
            "assisted", "symptom_period", "previous_surgery", "living_alone", "pre_eq5d",
            "pre_vas", "pre_ohs", "pre_health", "pre_disability", "post_eq5d", "post_vas",
            "post_ohs", "post_health", "post_disability", "satisfaction", "success",
        ],
        Share,
    ]  # fmt: skip


class England(Followed):
    patients: Patients
    fixations: Annotated[dict[FixationName, Fixation], _every(5)]
    brands: dict[str, Brand]
    revisions: Revisions
    mortality: Mortality
    outcomes: Outcomes
    njr: Njr
    hes: Hes
    proms: Proms

    @model_validator(mode="after")
    def _branded(self) -> Self:
        if bare := self.fixations.keys() - {brand.fixation for brand in self.brands.values()}:
            raise ValueError(f"`brands` needs at least one brand for {', '.join(sorted(bare))}")
        return self


class Prosthesis(Section):
    per_year: PositiveFloat
    age: Spread
    male: Share
    diagnoses: Annotated[dict[Literal["osteoarthritis", "fracture", "other"], Share], Whole]
    early: float
    late: float
    products: Products


class Cause(Weibull):
    fracture: PositiveFloat
    """Hazard ratio, rescaled so that a mix with `Sweden.fracture_share` averages 1."""


class Sweden(Followed):
    prostheses: dict[str, Prosthesis] = Field(min_length=1, max_length=16)
    early: Cause
    late: Cause
    fracture_share: Share
    early_reasons: Annotated[dict[Literal["infection", "dislocation", "other"], Share], Whole]
    life_table: LifeTable
    second_hip: Share
    hemiarthroplasty: Share
    reoperation: Share
    revised_again: Share
    entered_twice: Share
    false_death: Share


class Survey(Section):
    patients: PositiveFloat
    age: Spread
    male: Share
    revision: Share
    answered: Annotated[dict[Literal["both", "before", "after"], Share], Whole]
    hidden: Share
    before: dict[Literal[_Person, "revision"], float]
    after: dict[Literal[_Person, "revision"], float]
    correlation: float = Field(gt=-1, lt=1)
    """Between the two latent healths."""
    pre: Form
    post: LaterForm


Band = Literal["under_50", "from_50", "from_60"]
ByBand = dict[Literal["intercept", "male", Band], float]


class Arm(Section):
    patients: PositiveFloat
    age: Spread
    male: Share
    baseline: Spread
    utility: Annotated[dict[Literal["3m", "1y", "2y", "3y"], Share], _every(4)]
    complication: Share
    costs: Annotated[
        dict[
            Literal[
                "prosthesis", "physiotherapy", "chiropractor", "transfusion", "surgery",
                "analgesic_3m", "analgesic_1y", "md_surgery", "md_inpatient_primary",
                "md_inpatient_secondary", "md_other",
            ],
            tuple[PositiveFloat, NonNegativeFloat],
        ],
        _every(11),
    ]  # fmt: skip
    """Mean and SD, in 2005 dollars."""


class Alberta(Section):
    procedures: Annotated[dict[Procedure, Arm], _every(2)]
    utility: dict[Literal["male", Band, "baseline"], float]
    patient_sd: NonNegativeFloat
    visit_sd: NonNegativeFloat
    missed_visit: dict[Literal["intercept", "visit", "baseline"], float]
    log_cost: ByBand
    inflation: PositiveFloat


class Series(Section):
    start: date = Field(ge=date(1970, 1, 1))
    per_year: PositiveFloat
    age: Spread
    male: Share
    mean_hazard: PositiveFloat
    """A year, over the first fifteen."""
    shape: PositiveFloat
    log_ratio: ByBand


class Resurfacing(Followed):
    procedures: Annotated[dict[Procedure, Series], _every(2)]
    life_table: LifeTable
    false_death: Share


class Simulation(Section):
    """What is true in each simulated registry, and how badly it is recorded."""

    england: England
    sweden: Sweden
    survey: Survey
    alberta: Alberta
    resurfacing: Resurfacing
