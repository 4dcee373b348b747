"""What a perfect analysis of the English world would find, from the world's own equations."""

from collections.abc import Iterator
from datetime import timedelta
from itertools import product

import numpy as np
import pandas as pd
from scipy.special import expit

from hipcea.errors import ConfigError
from hipcea.settings.simulation import England
from hipcea.simulate import patients, revisions
from hipcea.simulate.draws import REFERENCE, Source
from hipcea.simulate.population import PRIMARY, REVISION, World, live
from hipcea.simulate.proms import SIX_MONTHS
from hipcea.simulate.questionnaires import ExpectedIndex
from hipcea.simulate.tables import SEXES, YEAR, Fact, Records, day, fact, linear, rows, size
from hipcea.simulate.visibility import coverage

_FIXATIONS = list(enumerate(patients.FIXATIONS[:3]))
_AGES = (60, 70, 80)
# Outcomes are integrated out exactly, so these samples only have to pin down the case mix.
_FIRST_HIPS_A_YEAR = 4000
_CELL = 15_000
_PROMS_PATIENTS = 100_000


def as_of_extract(truth: England) -> England:
    """The world that the truth is averaged over. It runs to the extract date, or for twenty years
    if that is later, so that every age has patients. Death rates stay as they were at that date."""
    twenty_years = truth.start + timedelta(days=20 * YEAR - 1)
    last = min(max(truth.extract_date, twenty_years), truth.last_extract_date)
    eras = [era for era in truth.mortality.eras if era[0] <= truth.extract_date]
    mortality = truth.mortality.model_copy(update={"eras": eras})
    return truth.model_copy(update={"last_extract_date": last, "mortality": mortality})


def reference_patients(truth: England) -> tuple[World, Records]:
    """A fixed sample of the world, and its primaries that the papers would include."""
    scale = _FIRST_HIPS_A_YEAR / truth.patients.per_year
    world = live(truth, REFERENCE, scale, range(10**9), day(truth.last_extract_date))
    ops = world.operations
    unusual = np.any([ops[name] for name in (*patients.UNUSUAL, "private", "bilateral")], axis=0)
    usual = (ops["kind"] == PRIMARY) & ~unusual & (ops["diagnosis"] == 0)
    return world, rows(ops, usual & (ops["age"] >= 55) & (ops["age"] <= 84))


def facts(truth: England) -> Iterator[Fact]:
    truth = as_of_extract(truth)
    world, eligible = reference_patients(truth)
    ops = world.operations
    yield from _revision(truth, world, eligible)
    yield from _rerevision(truth)
    yield from _death(truth, world, eligible)
    yield from _outcomes(truth, eligible)
    yield from _revision_outcomes(truth, rows(ops, ops["kind"] == REVISION))


def _cell(ops: Records, which: np.ndarray) -> Records:
    if not which.any():
        raise ConfigError(
            "simulation.england leaves a sex, age or fixation of the papers with no patients, so "
            "its true values do not exist. Bring `patients`, `choice` or the dates nearer to "
            "their defaults."
        )
    return rows(ops, which)


def _failure(hazard: np.ndarray, ratios: np.ndarray, weights: np.ndarray) -> float:
    """The net risk among patients with these hazards, given implants with these ratios."""
    risks = -np.expm1(-np.outer(ratios, hazard)).mean(axis=1)
    return float(np.average(risks, weights=weights.ravel()))


def hes_capture(truth: England, world: World, eligible: Records, start: int, end: int) -> float:
    """The share of first revisions in those years that HES alone can put to the right hip."""
    ops = world.operations
    # A hip's first revision is in slot 1 of its 16 keys.
    first = rows(ops, (ops["key"] % 16 == 1) & np.isin(ops["hip"], eligible["hip"]))
    primary_date = eligible["date"][np.searchsorted(eligible["hip"], first["hip"])]
    years = (first["date"] - primary_date) / YEAR
    first = _cell(first, (years >= start) & (years < end))
    two_implants = np.mean(world.lives.people["second_date"][first["who"]] <= first["date"])
    return (1 - truth.hes.misses_revisions) * (1 - truth.hes.revision_without_side * two_implants)


def _revision(truth: England, world: World, eligible: Records) -> Iterator[Fact]:
    brands, bearings = revisions.brand_ratios(truth), revisions.bearing_ratios(truth)
    seen_early, seen_late = (hes_capture(truth, world, eligible, t, t + 5) for t in (0, 5))
    yield fact("capture_factor", 1 / seen_early)
    for code, fixation in _FIXATIONS:
        mix = patients.brand_mix(truth)[code]
        for brand, ratio, share in zip(sorted(truth.brands), brands, mix, strict=True):
            if share:
                yield fact("brand_ratio", ratio / (mix @ brands), fixation=fixation, brand=brand)
        ratios = np.outer(brands, bearings[code])
        weights = np.outer(mix, patients.bearing_mix(truth)[code])
        for (sex, male), age in product(SEXES.items(), _AGES):
            profile = {"sex": sex, "age": age, "fixation": fixation}
            near = (eligible["male"] == male) & (abs(eligible["age"] - age) <= 3)
            peers = _cell(eligible, near & (eligible["fixation"] == code))
            peers = with_values(peers, age=age)
            as_they_are = revisions.Bathtub.of(truth, peers)
            standard = revisions.Bathtub.of(truth, with_values(peers, asa=2, bmi=25))
            for years in 1, 5:
                early = -np.log1p(-_failure(standard.cumulative(years), ratios, weights))
                yield fact("early_hazard", early, **profile, asa=2, bmi=25, **_span(0, years))
            for years in 5, 10:
                # The first bearing stands for all but metal on metal.
                risk = _failure(as_they_are.cumulative(years), ratios[:, 0], mix)
                yield fact("baseline_hazard", -np.log1p(-risk), **profile, **_span(0, years))
            if fixation != "hybrid":
                by_5, by_10 = (
                    _failure(as_they_are.cumulative(t), ratios, weights) for t in (5, 10)
                )
                late = -np.log1p(-seen_late * (by_10 - by_5) / (1 - seen_early * by_5))
                yield fact("late_hazard_hes", late, **profile, **_span(5, 10))
            if age == 70:
                for year in 1, 3:
                    share = revisions.two_stage_share(truth, peers, year).mean()
                    yield fact("two_stage_share", share, **profile, year=year)


def _rerevision(truth: England) -> Iterator[Fact]:
    for (sex, male), age in product(SEXES.items(), _AGES[1:]):
        first, later = revisions.rerevision_rates(truth, {"male": male, "age": age})
        yield fact("rerevision_hazard", first, sex=sex, age=age, **_span(0, 1))
        yield fact("rerevision_hazard", 4 * later, sex=sex, age=age, **_span(1, 5))


def with_values(ops: Records, **fixed: int) -> Records:
    """The same rows, with each of these columns set to one value."""
    return ops | {name: np.full(size(ops), value) for name, value in fixed.items()}


def _span(start: int, end: int) -> dict[str, int]:
    return {"from_year": start, "to_year": end}


def _risk_in_year(world: World, ops: Records, year: int) -> float:
    """Of death in that year after these operations, among those who reach it."""
    planned = pd.DataFrame({k: world.planned_revisions[k] for k in ("who", "date", "extra")})
    pairs = pd.DataFrame({"who": ops["who"]}).reset_index().merge(planned, on="who")
    row = pairs["index"].to_numpy()

    def survival(years: int) -> np.ndarray:
        until = ops["date"] + years * YEAR
        extra = pairs["extra"] * np.clip((until[row] - pairs["date"]) / YEAR, 0, 1)
        return np.exp(-world.lives.hazard(ops["who"], until) - np.bincount(row, extra, len(until)))

    at_operation = survival(0)
    return 1 - (survival(year) / at_operation).sum() / (survival(year - 1) / at_operation).sum()


def _death(truth: England, world: World, eligible: Records) -> Iterator[Fact]:
    revised = rows(world.operations, world.operations["kind"] == REVISION)
    era_ratio = np.ones(size(eligible))
    for begins, ratio in world.lives.eras:
        era_ratio[eligible["date"] >= begins] = ratio
    era_ratio = era_ratio[eligible["date"] <= day(truth.extract_date)]
    for (sex, male), age in product(SEXES.items(), _AGES):
        risk = expit(linear(truth.mortality.thirty_days, {"male": male, "age": age}))
        yield fact("death_30_days", np.mean(1 - (1 - risk) ** era_ratio), sex=sex, age=age)
        if age == 60:
            continue
        cell = _cell(revised, (revised["male"] == male) & (revised["age"] == age))
        yield fact("death_revision_year", _risk_in_year(world, cell, 1), sex=sex, age=age)
        for year in 2, 5, 8:
            followed = eligible["date"] + year * YEAR <= day(truth.last_extract_date)
            cell = _cell(eligible, followed & (eligible["male"] == male) & (eligible["age"] == age))
            yield fact("death_risk", _risk_in_year(world, cell, year), sex=sex, age=age, year=year)


def patients_like(truth: England, ops: Records, count: int, source: Source = REFERENCE) -> Records:
    """Fresh patients with the sex, age and date of these, taken in turn."""
    names = ("male", "age", "date", "revision", "two_stage", "brand", "fixation")
    keys = np.arange(count)
    in_turn = keys % size(ops)
    fresh = {name: ops[name][in_turn] for name in names} | {"person": keys, "admission": keys}
    return patients.assess(truth, source, fresh)


def _outcomes(truth: England, eligible: Records) -> Iterator[Fact]:
    index, spec = ExpectedIndex(truth.outcomes.post), truth.proms
    last = max(day(truth.extract_date), day(spec.start) + 2 * YEAR)
    asked = coverage(spec.start, spec.coverage, eligible["date"]) * (eligible["date"] <= last)
    alive = eligible["death"] > eligible["date"] + SIX_MONTHS
    survivors = _cell(eligible, alive & (asked > 0))

    everyone = patients.treat(truth, REFERENCE, patients_like(truth, survivors, _PROMS_PATIENTS))
    weights = coverage(spec.start, spec.coverage, everyone["date"]) * (everyone["fixation"] < 3)
    yield fact("observed_utility_mean", index(patients.mean_health_after(truth, everyone), weights))

    for (sex, male), age in product(SEXES.items(), _AGES):
        near = _cell(survivors, (survivors["male"] == male) & (abs(survivors["age"] - age) <= 1))
        cell = with_values(patients_like(truth, near, _CELL), asa=2, bmi=25)
        for code, fixation in _FIXATIONS:
            profile, mean = {"sex": sex, "age": age, "fixation": fixation}, 0
            for brand_code, brand in enumerate(sorted(truth.brands)):
                if share := patients.brand_mix(truth)[code, brand_code]:
                    utility = index(
                        patients.mean_health_after(truth, with_values(cell, brand=brand_code))
                    )
                    mean += share * utility
                    yield fact("utility_by_brand", utility, **profile, brand=brand)
            yield fact("utility_by_fixation", mean, **profile)
            stay = patients.mean_stay(truth, with_values(cell, fixation=code))
            yield fact("stay", stay.mean(), **profile)


def _revision_outcomes(truth: England, revised: Records) -> Iterator[Fact]:
    before, after = ExpectedIndex(truth.outcomes.pre), ExpectedIndex(truth.outcomes.post)
    recent = revised["date"] >= day(truth.proms.start)
    for (sex, male), age in product(SEXES.items(), _AGES[1:]):
        near = _cell(revised, recent & (revised["male"] == male) & (abs(revised["age"] - age) <= 3))
        cell = patients_like(truth, with_values(near, age=age), _CELL)
        yield fact(
            "utility_revised", after(patients.mean_health_after(truth, cell)), sex=sex, age=age
        )
        for two_stage in 0, 1:
            health = linear(truth.outcomes.before, cell, two_stage=two_stage)
            yield fact("utility_revision", before(health), sex=sex, age=age, two_stage=two_stage)
