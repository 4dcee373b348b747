"""The register's one table, by plain tabulation of its file."""

import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError
from pytest import approx

ALIKE = {"age": {"mean": 70.5, "sd": 0}, "male": 0}


def followed(run):
    hips = run.read("register")
    ends = hips[["revision_date", "death_date", "lost_date"]].fillna("2023-12-31").min(axis=1)
    days = (pd.to_datetime(ends) - pd.to_datetime(hips.op_date)).dt.days
    return hips.assign(years=days / 365.25, revised=hips.revision_date.notna())


def nelson_aalen(hips, until):
    hips = hips.sort_values("years")
    steps = (hips.revised & (hips.years <= until)) / np.arange(len(hips), 0, -1)
    return approx(steps.sum(), abs=3 * np.sqrt((steps**2).sum()))


def test_the_table_is_small_and_has_each_kind_of_follow_up(simulated):
    hips = followed(simulated("register"))
    assert len(hips) == approx(12_000, rel=0.05)
    assert not hips.duplicated(["person_id", "side"]).any()
    assert hips.duplicated(["person_id", "op_date"]).any()
    assert hips.death_date.notna().any() and hips.lost_date.notna().any()
    assert not (hips.death_date.notna() & hips.lost_date.notna()).any()
    age = hips.groupby("implant").age.mean()
    assert age["Implant B"] + 3 < age["Implant A"] < age["Implant C"] - 2


@pytest.mark.slow
def test_the_truth_is_marginal_though_two_hips_fail_together(simulated):
    run = simulated("register", 10, ALIKE | {"bilateral": 1}, with_truth=True)
    hips = followed(run)
    for implant, left in hips[hips.side == "left"].groupby("implant"):
        for year in 1, 10:
            truth = run.truth(
                "revision_hazard", implant=implant, sex="female", age=70, to_year=year
            )
            assert truth == nelson_aalen(left, year)
    pairs = hips.pivot(index="person_id", columns="side", values="revised")
    # With rare events, a frailty of variance 3 makes a second revision about 1 + 3 times as likely.
    assert 3 < pairs.right[pairs.left].mean() / pairs.right.mean() < 5.5


def test_an_implant_can_differ_late(simulated):
    late = {"Implant A": {"hazard_ratio": [[5, 1], [10, 4]]}}
    patch = ALIKE | {"hazard": [[0, 0.01]], "implants": late, "second_hip": 0}
    run = simulated("register", 5, patch, with_truth=True)
    profile = {"implant": "Implant A", "sex": "female", "age": 70}
    by_ten = 5 * 0.01 + 5 * 0.01 * (4 - 1) / np.log(4)
    assert run.truth("revision_hazard", **profile, to_year=10) == approx(by_ten, rel=1e-5)
    assert run.truth("revision_risk", **profile, year=5) == approx(1 - np.exp(-0.01))
    assert by_ten == nelson_aalen(followed(run).query("implant == 'Implant A'"), 10)


def test_points_out_of_order_are_refused(simulated):
    with pytest.raises(ValidationError, match="years must rise"):
        simulated("register", patch={"hazard": [[5, 0.01], [1, 0.02]]})
