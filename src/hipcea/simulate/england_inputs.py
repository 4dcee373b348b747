"""What a state diagram should be given for English patients, at any age and in any year.

The truth table says what each block's own method aims at, within the years of the data. These are
the values that hold for a patient's whole life, from the same equations.
"""

from functools import cache, partial
from typing import Any

import numpy as np
from scipy.special import expit

from hipcea.settings.simulation import England
from hipcea.simulate import patients, revisions
from hipcea.simulate.draws import REFERENCE, KeptSource
from hipcea.simulate.england_truth import (
    as_of_extract,
    hes_capture,
    patients_like,
    reference_patients,
    with_values,
)
from hipcea.simulate.mortality import Clock, Lives
from hipcea.simulate.population import REVISION
from hipcea.simulate.questionnaires import ExpectedIndex
from hipcea.simulate.tables import NEVER, SEXES, YEAR, Patient, Records, TrueInputs, linear, rows

_CELL = 15_000  # patients of one sex and age, over whom case mix is averaged
_OLDEST = 95  # no equation of health or stay changes after this age
_LAST_YEAR = 64  # the clock of death runs no further
_GAPS = 200  # quantiles of the wait for a second hip
_OF_CURVE = ("sex", "age", "asa", "bmi", "fixation")  # all that a curve of revision depends on
_FIXATIONS = {name: code for code, name in enumerate(patients.FIXATIONS)}


def case_mix(truth: England) -> Records:
    """A fixed sample of the primaries that the papers would include."""
    return reference_patients(as_of_extract(truth))[1]


def true_inputs(truth: England) -> TrueInputs:
    truth = as_of_extract(truth)
    world, eligible = reference_patients(truth)
    revised = rows(world.operations, world.operations["kind"] == REVISION)
    return (
        _revision(truth, seen_by_hes=hes_capture(truth, world, eligible, 0, 5))
        | _death(truth)
        | _outcomes(truth, eligible, revised)
    )


def _covariates(patient: Patient) -> Records:
    """One patient as a table. A study that sets no ASA grade or BMI gets the papers' 2 and 25."""
    values = {
        "male": SEXES[patient["sex"]],
        "age": patient["age"],
        "asa": patient.get("asa", 2),
        "bmi": patient.get("bmi", 25),
    }
    return {name: np.array([value]) for name, value in values.items()}


def _brand_shares(truth: England, patient: Patient) -> np.ndarray:
    """All of the patient's brand if one is set, and otherwise the fixation's mix."""
    if "brand" not in patient:
        return patients.brand_mix(truth)[_FIXATIONS[patient["fixation"]]]
    if patient["brand"] not in truth.brands:
        raise KeyError(patient["brand"])
    return np.array([name == patient["brand"] for name in sorted(truth.brands)], dtype=float)


def _revision(truth: England, seen_by_hes: float) -> TrueInputs:
    brands, bearings = revisions.brand_ratios(truth), revisions.bearing_ratios(truth)
    mean_brand = patients.brand_mix(truth) @ brands
    bearing_mix = patients.bearing_mix(truth)

    def hips(patient: Patient) -> Records:
        return _covariates(patient) | {"fixation": np.array([_FIXATIONS[patient["fixation"]]])}

    @cache
    def curve_of(covariates: tuple[tuple[str, Any], ...]) -> revisions.Bathtub:
        return revisions.Bathtub.of(truth, hips(dict(covariates)))

    @cache
    def cumulative(covariates: tuple[tuple[str, Any], ...], years: int) -> float:
        return curve_of(covariates).cumulative(years).item()

    def hazards(patient: Patient) -> tuple[float, float]:
        """Cumulative to the start and the end of the year, before the implant's ratio."""
        covariates = tuple((name, patient[name]) for name in _OF_CURVE if name in patient)
        return cumulative(covariates, patient["year"] - 1), cumulative(covariates, patient["year"])

    def risk(patient: Patient) -> float:
        """Among the unrevised, whose mix of brands and bearings improves as the worst fail."""
        fixation = _FIXATIONS[patient["fixation"]]
        ratios = np.outer(brands, bearings[fixation])
        weights = np.outer(_brand_shares(truth, patient), bearing_mix[fixation])
        start, end = (np.sum(weights * np.exp(-ratios * hazard)) for hazard in hazards(patient))
        return 1 - end / start

    def baseline(patient: Patient) -> float:
        """For the fixation's mean brand. The first bearing stands for all but metal on metal."""
        fixation, (start, end) = _FIXATIONS[patient["fixation"]], hazards(patient)
        return -np.expm1(-(end - start) * mean_brand[fixation] * bearings[fixation, 0])

    def brand_ratio(patient: Patient) -> float:
        return _brand_shares(truth, patient) @ brands / mean_brand[_FIXATIONS[patient["fixation"]]]

    def two_stage_share(patient: Patient) -> float:
        return revisions.two_stage_share(truth, hips(patient), patient["year"]).item()

    def rerevision(patient: Patient) -> float:
        first, later = revisions.rerevision_rates(truth, _covariates(patient))
        return -np.expm1(-(first if patient["year"] == 1 else later).item())

    return {
        "early_hazard": risk,
        # These two multiply to the true risk, which is how a study uses them.
        "late_hazard_hes": lambda patient: seen_by_hes * risk(patient),
        "capture_factor": lambda patient: 1 / seen_by_hes,
        "baseline_hazard": baseline,
        "brand_ratio": brand_ratio,
        "two_stage_share": two_stage_share,
        "rerevision_hazard": rerevision,
    }


def _death(truth: England) -> TrueInputs:
    """Death rates stay as they are at the extract date."""
    spec = truth.mortality
    era_ratio = max(spec.eras)[1] if spec.eras else 1
    clock = Clock.of(spec.life_table, spec)
    # A second hip restarts the clock, and can follow only the hips that are not second already.
    restarts = truth.patients.second_hip / (1 + truth.patients.second_hip)
    waits = -np.log1p(-(np.arange(_GAPS) + 0.5) / _GAPS) * truth.patients.years_to_second_hip
    second_date = np.append(60 + YEAR * waits, NEVER)
    weights = np.append(np.full(_GAPS, restarts / _GAPS), 1 - restarts)

    @cache
    def surviving(male: int, age: int, days: float) -> float:
        people = {"second_date": second_date, "second_age": age + (second_date // YEAR).astype(int)}
        lives = Lives(clock, with_values(people, male=male, age=age, date=0))
        hazard = lives.hazard(np.arange(len(weights)), np.full(len(weights), days))
        return weights @ np.exp(-era_ratio * hazard)

    def ordinary(patient: Patient) -> float:
        """In the first year it is the yearly rate after 30 days, since surgery has its own."""
        year = min(patient["year"], _LAST_YEAR)
        start, end = max((year - 1) * YEAR, 31), year * YEAR
        alive = partial(surviving, SEXES[patient["sex"]], patient["age"])
        return 1 - (alive(end) / alive(start)) ** (YEAR / (end - start))

    def thirty_days(patient: Patient) -> float:
        return 1 - expit(-linear(spec.thirty_days, _covariates(patient))).item() ** era_ratio

    return {
        "death_risk": ordinary,
        "death_30_days": thirty_days,
        "death_revision_year": lambda p: expit(linear(spec.revision_year, _covariates(p))).item(),
    }


def _outcomes(truth: England, eligible: Records, revised: Records) -> TrueInputs:
    before, after = ExpectedIndex(truth.outcomes.pre), ExpectedIndex(truth.outcomes.post)
    source = KeptSource(REFERENCE.seed, REFERENCE.registry)  # Every cell has the same keys.

    def peers(ops: Records, sex: str, age: int) -> Records:
        first = {name: column[:_CELL] for name, column in ops.items()}
        return patients_like(truth, with_values(first, male=SEXES[sex], age=age), _CELL, source)

    primary_peers = cache(partial(peers, eligible))

    def primaries(patient: Patient) -> Records:
        profile = {name: patient[name] for name in ("asa", "bmi") if name in patient}
        return with_values(primary_peers(patient["sex"], patient["age"]), **profile)

    def utility(patient: Patient) -> float:
        cell = primaries(patient)
        return sum(
            share * after(patients.mean_health_after(truth, with_values(cell, brand=brand)))
            for brand, share in enumerate(_brand_shares(truth, patient))
            if share
        )

    def stay(patient: Patient) -> float:
        cell = with_values(primaries(patient), fixation=_FIXATIONS[patient["fixation"]])
        return patients.mean_stay(truth, cell).mean()

    @cache
    def around_revision(sex: str, age: int) -> tuple[list[float], float]:
        """Utility before a revision in one stage and in two, and after either."""
        cell = peers(revised, sex, age)
        awaiting = [before(linear(truth.outcomes.before, cell, two_stage=n)) for n in (0, 1)]
        return awaiting, after(patients.mean_health_after(truth, cell))

    def revision(patient: Patient) -> tuple[list[float], float]:
        return around_revision(patient["sex"], min(patient["age"], _OLDEST))

    return {
        "utility_by_fixation": utility,
        "utility_by_brand": utility,
        "stay": stay,
        "utility_revision": lambda patient: revision(patient)[0][patient["two_stage"]],
        "utility_revised": lambda patient: revision(patient)[1],
    }
