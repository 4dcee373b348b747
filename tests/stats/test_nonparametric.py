import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from lifelines import CoxPHFitter
from lifelines.datasets import load_rossi
from sksurv.datasets import load_whas500
from sksurv.linear_model import CoxPHSurvivalAnalysis

from hipcea.errors import FitError
from hipcea.stats.nonparametric import cumulative_incidence, fit_cox, kaplan_meier, log_rank
from hipcea.stats.survival import fit_survival

NAN = float("nan")


def test_kaplan_meier_on_five_patients():
    # The fifth enters at 2, and so is not at risk of the event then.
    table = kaplan_meier([1, 2, 3, 4, 5], [1, 1, 0, 1, 0], [0, 1, 2.5, 4, 6], [0, 0, 0, 0, 2])
    expected = [1, 3 / 4, 3 / 4 * 2 / 3, 3 / 4 * 2 / 3 * 1 / 2, NAN]
    assert list(table.survival) == pytest.approx(expected, nan_ok=True)
    assert list(table.at_risk) == [4, 4, 3, 2, 0]
    spread = np.exp(1.959964 * np.sqrt(1 / (4 * 3)) / np.log(4 / 3))  # Greenwood, log-log
    assert (table.low[1], table.high[1]) == pytest.approx((0.75**spread, 0.75 ** (1 / spread)))


@pytest.mark.parametrize(
    ("cause", "expected"),
    [
        ([2, 1, 0, 1, 0], [0, 1 / 5, 1 / 5 + 3 / 5 * 1 / 2, NAN]),
        ([0, 1, 0, 1, 0], [0, 1 / 4, 1 / 4 + 3 / 4 * 1 / 2, NAN]),
        ([2, 2, 0, 0, 0], [0, 0, 0, NAN]),
    ],
)
def test_cumulative_incidence_on_five_patients(cause, expected):
    risk = cumulative_incidence([1, 2, 3, 4, 5], cause, [0, 2, 4.5, 6])
    assert list(risk) == pytest.approx(expected, nan_ok=True)


def test_cumulative_incidence_with_tied_times():
    # A revision, a death and a censoring come together at 1, when all five are at risk.
    risk = cumulative_incidence([1, 1, 1, 2, 2], [1, 2, 0, 1, 0], [1, 2])
    assert list(risk) == pytest.approx([1 / 5, 1 / 5 + 3 / 5 * 1 / 2])


def test_kaplan_meier_counts_every_copy_of_a_row():
    rossi = load_rossi()
    entry = (rossi.index % 3) * (rossi.week > 2)
    expected = sm.SurvfuncRight(rossi.week, rossi.arrest, entry=entry)
    table = kaplan_meier(rossi.week, rossi.arrest, expected.surv_times, entry)
    assert table.survival.to_numpy() == pytest.approx(expected.surv_prob)


def test_log_rank_matches_statsmodels():
    rossi = load_rossi()
    group = (rossi.fin + rossi.mar).astype(str)
    expected = sm.duration.survdiff(rossi.week, rossi.arrest, group)
    assert log_rank(rossi.week, rossi.arrest, group) == pytest.approx(expected)


def test_cox_matches_lifelines_with_ties_and_delayed_entry():
    rossi = load_rossi()[["week", "arrest", "fin", "age", "prio"]]
    rossi["entry"] = (rossi.week - 0.5) * (rossi.index % 2) // 2 + 0.25
    peer = CoxPHFitter().fit(rossi, "week", "arrest", entry_col="entry")
    fit, _ = fit_cox(rossi.week, rossi.arrest, rossi[["fin", "age", "prio"]], rossi.entry)
    assert fit.estimate == pytest.approx(peer.params_.to_numpy(), abs=1e-5)
    assert fit.se == pytest.approx(peer.standard_errors_.to_numpy(), rel=1e-4)
    assert fit.loglik == pytest.approx(peer.log_likelihood_)


def test_cox_matches_scikit_survival():
    X, y = load_whas500()
    X = X[["age", "bmi", "hr"]]
    expected = CoxPHSurvivalAnalysis(ties="efron").fit(X, y).coef_
    assert fit_cox(y["lenfol"], y["fstat"], X)[0].estimate == pytest.approx(expected, abs=1e-6)


def test_proportional_hazards_matches_r():
    rossi = load_rossi()
    _, p = fit_cox(rossi.week, rossi.arrest, rossi[["fin", "age", "prio"]])
    # survival::cox.zph(coxph(Surv(week, arrest) ~ fin + age + prio))
    assert p == pytest.approx({"fin": 0.800524, "age": 0.0119016, "prio": 0.471392}, rel=1e-4)


def test_cox_refuses_a_group_that_always_fails_first():
    with pytest.raises(FitError, match="no finite maximum in `early`"):
        fit_cox([1, 2, 3, 4], [1, 1, 1, 1], pd.DataFrame({"early": [1, 1, 0, 0]}))


def test_competing_risks_match_r(reference):
    mgus = pd.read_csv(reference / "survival/mgus2.csv")
    time, event = mgus.ptime.where(mgus.pstat == 1, mgus.futime), mgus.pstat
    cause, grid = np.where(event, 1, 2 * mgus.death), [120, 240]
    X = pd.DataFrame({"Intercept": 1, "age": mgus.age, "male": mgus.sex == "M"})

    def printed(*values):
        return pytest.approx(values, abs=1e-6)

    assert cumulative_incidence(time, cause, grid) == printed(0.063722, 0.099814)
    assert cumulative_incidence(time, -cause % 3, grid) == printed(0.531818, 0.724028)
    assert list(1 - kaplan_meier(time, event, grid).survival) == printed(0.095222, 0.209562)
    cox, _ = fit_cox(time, event, X[["age", "male"]])
    assert [*cox.estimate, *cox.se] == printed(0.013039, -0.025138, 0.008259, 0.188456)
    _, weibull = fit_survival("weibull", time, event, X)
    *beta, log_shape = weibull.estimate
    in_log_time = [*(-np.array(beta) / np.exp(log_shape)), -log_shape]
    assert in_log_time == printed(7.206492, -0.008705, 0.041686, -0.195558)
    assert weibull.loglik == pytest.approx(-919.7616, abs=1e-4)


def test_delayed_entry_matches_r(reference):
    channing = pd.read_csv(reference / "survival/channing.csv")

    def cox(rows):
        return fit_cox(rows.exit, rows.cens, rows[["sex"]] == "Male", rows.entry)[0]

    with pytest.raises(FitError, match="5 rows have no time at risk"):
        cox(channing)
    fit = cox(channing[channing.exit > channing.entry])
    assert (*fit.estimate, *fit.se) == pytest.approx((0.321904, 0.173316), abs=1e-6)
