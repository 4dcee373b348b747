"""The Alberta cohort: SF-6D utilities, cost items and complications."""

from collections.abc import Iterator

import numpy as np
from scipy.special import gammaincinv

from hipcea.settings.simulation import Alberta, Arm
from hipcea.simulate.draws import REFERENCE, Draws, Source
from hipcea.simulate.files import Delivery, constant, digits, labels, numbers, table
from hipcea.simulate.tables import SEXES, Fact, Table, fact, linear, rows, size, stack

# The ages that stand for the thesis's bands.
PROFILES = (("female", 43), ("female", 53), ("male", 44), ("male", 53), ("male", 62))
_VISITS = ("3m", "1y", "2y", "3y")
_SF6D = (0.296, 1)


def _patients(arm: Arm, draw: Draws) -> Table:
    male = draw.chance("male", arm.male)
    # The cohort took men under 65 and women under 55.
    age = np.where(male, draw.between("age", arm.age, 18, 65), draw.between("age", arm.age, 18, 55))
    return {
        "key": draw.keys,
        "male": male,
        "age": age.astype(int),
        "baseline": draw.between("baseline", arm.baseline, *_SF6D).round(3),
    }


def _utilities(truth: Alberta, arm: Arm, t: Table, draw: Draws) -> Table:
    own = linear(truth.utility, t, baseline=t["baseline"] - 0.6)
    own += truth.patient_sd * draw.normal("patient")
    return {
        visit: np.clip(mean + own + truth.visit_sd * draw.normal(visit), *_SF6D).round(3)
        for visit, mean in arm.utility.items()
    }


def write(truth: Alberta, scale: float, source: Source, delivery: Delivery) -> None:
    for number, (procedure, arm) in enumerate(sorted(truth.procedures.items())):
        draw = source(2 * np.arange(round(scale * arm.patients)) + number)
        t = _patients(arm, draw)
        columns = {
            "patient_id": digits(draw.identifier("person")),
            "procedure": constant(procedure, size(t)),
            "sex": labels("FM", t["male"]),
            "age": t["age"],
            "sf6d_baseline": t["baseline"],
        }
        utilities = _utilities(truth, arm, t, draw)
        for n, visit in enumerate(_VISITS):
            logit = linear(truth.missed_visit, t, visit=n, baseline=t["baseline"] - 0.6)
            columns[f"sf6d_{visit}"] = numbers(
                utilities[visit], draw.odds(f"missed_{visit}", logit)
            )
        for item, (mean, sd) in sorted(arm.costs.items()):
            shape = (mean / sd) ** 2 if sd else None
            spread = gammaincinv(shape, draw.uniform(item)) / shape if shape else 1
            columns[f"cost_{item}"] = (mean * spread * np.exp(linear(truth.log_cost, t))).round(2)
        columns["complication"] = draw.chance("complication", arm.complication)
        delivery.write("alberta/cohort.csv", table(columns), ",")


def facts(truth: Alberta) -> Iterator[Fact]:
    arms = sorted(truth.procedures.items())
    share = np.array([arm.patients for _, arm in arms]) / sum(arm.patients for _, arm in arms)
    everyone = stack(
        _patients(arm, REFERENCE(2 * np.arange(round(300_000 * share[n])) + n))
        for n, (_, arm) in enumerate(arms)
    )
    bands = np.digitize(everyone["age"], (50, 60))
    for procedure, arm in arms:
        yield fact("complication", arm.complication, procedure=procedure)
        cost = truth.inflation * sum(mean for mean, _ in arm.costs.values())
        for sex, age in PROFILES:
            t = rows(
                everyone, (everyone["male"] == SEXES[sex]) & (bands == np.digitize(age, (50, 60)))
            )
            u = {k: v.mean() for k, v in _utilities(truth, arm, t, REFERENCE(t["key"])).items()}
            profile = {"sex": sex, "age": age, "procedure": procedure}
            yield fact("utility_first_year", 0.25 * u["3m"] + 0.75 * u["1y"], **profile)
            yield fact("utility_later", (u["2y"] + u["3y"]) / 2, **profile)
            yield fact("cost_primary", cost * np.exp(linear(truth.log_cost, t)).mean(), **profile)
    periods = []
    for number, (_, arm) in enumerate(arms):
        draw = REFERENCE(2 * np.arange(round(300_000 * share[number])) + number)
        u = _utilities(truth, arm, _patients(arm, draw), draw)
        periods.append([0.25 * u["3m"] + 0.75 * u["1y"], (u["2y"] + u["3y"]) / 2])
    yield fact("utility_correlation", np.corrcoef(np.hstack(periods))[0, 1])
