import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from pytest import approx
from scipy import stats
from scipy.special import expit

from hipcea.errors import FitError
from hipcea.stats import conditionals
from hipcea.stats.imputation import impute, mixing
from hipcea.stats.pooling import pool

METHODS = {
    "pain": "ordered",
    "disabled": "logit",
    "oxford": "pmm",
    "bmi": "normal",
    "stay": "lognormal",
}


def patients(rows, seed=1):
    """The full data, and the same with values lost most often from the old."""
    rng = np.random.default_rng(seed)
    age, frailty = rng.normal(size=(2, rows))
    health = age + 0.5 * frailty
    full = pd.DataFrame(
        {
            "age": 70 + 7 * age,
            "pain": 1.0 + np.digitize(health + rng.logistic(size=rows), [-1, 1.5]),
            "disabled": 1.0 * (health + rng.logistic(size=rows) > 0),
            "oxford": np.clip(30 - 5 * health + rng.normal(0, 6, rows), 0, 48).round(),
            "bmi": 28 + 2 * health + rng.normal(0, 4, rows),
            "stay": np.expm1((1.3 + 0.3 * health + rng.normal(0, 0.4, rows)).clip(0)).round(),
        }
    )
    lost = rng.random(full.shape) < expit(age - 0.7)[:, None]
    lost[:, 0] = False
    return full, full.mask(lost)


def run(data, methods=METHODS, sweeps=3, seeds=(1,)):
    return list(impute(data, methods, sweeps, map(np.random.default_rng, seeds)))


def test_every_gap_gets_a_possible_value_and_nothing_else_changes():
    _, data = patients(1000)
    data.index = data.index[::-1] * 2
    before = data.copy()
    (result,) = run(data)
    assert_frame_equal(data, before)
    assert_frame_equal(result.data.where(data.notna()), data, check_exact=True)
    assert result.data.notna().all(axis=None)
    assert set(result.data["pain"]) == {1, 2, 3}
    assert set(result.data["disabled"]) == {0, 1}
    assert set(result.data["oxford"]) == set(data["oxford"].dropna())
    assert result.data["stay"].min() == 0
    assert result.dropped == []


def test_the_trace_follows_the_imputed_cells():
    _, data = patients(300)
    (result,) = run(data)
    trace = result.means.pivot(index="sweep", columns="variable", values="mean")
    assert trace.index.tolist() == [1, 2, 3]
    assert trace.loc[3].to_dict() == approx(
        result.data.where(data.isna())[list(METHODS)].mean().to_dict()
    )


def test_it_removes_the_bias_of_complete_cases_and_keeps_associations():
    full, data = patients(20_000)
    (result,) = run(data, sweeps=5)
    assert ((data.mean() - full.mean()) / full.std())[list(METHODS)].abs().min() > 0.1
    assert ((result.data.mean() - full.mean()) / full.std()).abs().max() < 0.03
    assert (result.data.corr() - full.corr()).abs().max(axis=None) < 0.03


def test_an_imputation_depends_only_on_the_data_and_its_own_generator():
    _, data = patients(300)
    first, second = run(data, seeds=(1, 2))
    (alone,) = run(data, seeds=(2,))
    assert_frame_equal(second.data, alone.data, check_exact=True)
    assert not first.data.equals(second.data)


def test_rows_delivered_in_another_order_and_sorted_get_the_same_values():
    _, data = patients(300)
    shuffled = data.sample(frac=1, random_state=1).reset_index(drop=True)
    (a,), (b,) = run(data.sort_values("age")), run(shuffled.sort_values("age"))
    assert np.array_equal(a.data, b.data)


def test_identical_constant_and_collinear_predictors_are_dropped_and_named():
    _, data = patients(5000)
    data = data.assign(twin=data["age"], constant=0.1, old=data["age"] > 70)
    (result,) = run(data.assign(young=~data["old"]))
    assert result.dropped == ["twin", "constant", "young"]
    assert result.data.notna().all(axis=None)


def test_a_predictor_seen_only_where_the_value_is_missing_is_dropped():
    full, data = patients(5000)
    rare = data["bmi"].isna() & (data["bmi"].isna().cumsum() <= 2)
    (result,) = run(data.assign(rare=rare)[["age", "bmi", "rare"]], {"bmi": "normal"})
    assert result.dropped == ["rare"]
    assert result.data.loc[rare, "bmi"].between(full["bmi"].min(), full["bmi"].max()).all()


@pytest.mark.parametrize("method", ["logit", "ordered", "pmm", "normal"])
def test_two_identical_incomplete_columns_are_both_filled(method):
    _, data = patients(500)
    data = data[["age", "disabled", "bmi"]].assign(twin=data["disabled"])
    (result,) = run(data, {"disabled": method, "twin": method, "bmi": "normal"})
    assert result.data.notna().all(axis=None)
    assert (result.data["twin"] - result.data["disabled"]).abs().mean() < 0.02


@pytest.mark.slow
def test_a_level_that_predicts_the_outcome_perfectly_keeps_doing_so():
    # White, Daniel and Royston, Comput Stat Data Anal 2010;54:2267.
    y = np.repeat([0, np.nan, 0, 1], 100)
    results = run(
        pd.DataFrame({"x": np.repeat([0, 1], 200), "y": y}), {"y": "logit"}, 1, range(200)
    )
    ones = [result.data["y"][100:200].sum() for result in results]
    assert max(ones) <= 10
    assert np.mean(ones) < 2


def test_a_rare_answer_stays_rare_among_many_predictors():
    rng = np.random.default_rng(1)
    data = pd.DataFrame(rng.normal(size=(4000, 60))).add_prefix("x")
    data["mobility"] = np.repeat([1, 2, 3, np.nan], [1200, 790, 10, 2000])
    results = run(data, {"mobility": "ordered"}, 1, range(10))
    assert 5 < np.mean([(r.data["mobility"][2000:] == 3).sum() for r in results]) < 20


def test_an_ordered_predictor_need_not_act_linearly():
    rng = np.random.default_rng(1)
    pain = rng.integers(1, 4, 900)
    utility = np.array([0, 0.9, 0.8, 0.1])[pain] + rng.normal(0, 0.05, 900)
    data = pd.DataFrame({"pain": pain, "utility": np.where(np.arange(900) % 2, utility, np.nan)})
    (result,) = run(data, {"pain": "ordered", "utility": "normal"})
    means = result.data[::2].groupby("pain")["utility"].mean()
    assert means.tolist() == approx([0.9, 0.8, 0.1], abs=0.02)


def test_mean_matching_draws_on_the_ten_nearest():
    x = np.append(np.arange(100.0), np.full(200, 40.2))
    data = pd.DataFrame({"x": x, "y": np.append(x[:100], np.full(200, np.nan))})
    (result,) = run(data, {"y": "pmm"})
    assert set(result.data["y"][100:]) == set(range(36, 46))


@pytest.mark.slow
@pytest.mark.parametrize("method", ["ordered", "logit", "pmm", "normal", "lognormal"])
def test_each_method_carries_the_uncertainty_of_its_parameters(method):
    # The mean of 2,000 values drawn given 50 is about as uncertain as the mean of those 50.
    y = np.repeat([4.0, 5.0, np.nan], [25, 25, 2000])
    results = run(pd.DataFrame({"y": y}), {"y": method}, 1, range(150))
    spread = np.std([result.means["mean"] for result in results])
    assert spread == approx(0.5 / np.sqrt(50), rel=0.2)


@pytest.mark.slow
def test_intervals_cover():
    truth = patients(400_000, seed=0)[0][list(METHODS)].mean().to_numpy()
    covered = []
    for seed in range(1, 61):
        data = patients(300, seed)[1]
        completed = [r.data[list(METHODS)] for r in run(data, METHODS, 1, 4 * seed + np.arange(4))]
        pooled = pool([c.mean() for c in completed], [c.cov() / 300 for c in completed], 299)
        half = stats.t.ppf(0.975, pooled.df) * np.sqrt(pooled.covariance.diagonal())
        covered.append(np.abs(pooled.estimate - truth) < half)
    assert 0.92 <= np.mean(covered) <= 0.98


def test_one_observed_value_is_the_only_one_imputed():
    data = pd.DataFrame({"age": [60, 70, 80, 90], "white": [1, 1, np.nan, 1]})
    assert run(data, {"white": "logit"})[0].data["white"].tolist() == [1, 1, 1, 1]


def test_complete_data_come_back_as_they_are():
    full, _ = patients(50)
    results = run(full, seeds=(1, 2))
    assert_frame_equal(results[0].data, full)
    assert mixing(pd.concat(r.means.assign(imputation=i) for i, r in enumerate(results))).empty


@pytest.mark.parametrize(
    ("values", "methods", "message"),
    [
        ([1, 2, np.nan, 3], {}, "y: it has missing values"),
        ([np.nan] * 4, {"y": "normal"}, "y: it has no observed value"),
        ([1, 2, np.nan, 3], {"y": "tobit"}, "`tobit` is no method"),
        ([1, 2, np.nan, 9], {"y": "logit"}, "3 values are too many for `logit`"),
        ([1, -1, np.nan, 3], {"y": "lognormal"}, "negative values"),
        ([1, np.inf, np.nan, 3], {"y": "normal"}, "infinite values"),
        ([1, 2, np.nan, np.nan], {"y": "pmm"}, r"y: it has no more observed values \(2\)"),
        ([1, 2, 3, 4], {"why": "pmm"}, "why: no such column"),
        (["a", "b", "c", "d"], {}, "y: it is not numeric"),
    ],
)
def test_what_cannot_be_imputed_is_named(values, methods, message):
    with pytest.raises(FitError, match=message):
        run(pd.DataFrame({"x": [1, 2, 3, 5], "y": values}), methods)


def test_r_hat_compares_chains_over_the_later_sweeps():
    chains = {
        "apart": [[9, 9, 1, 3], [0, 0, 5, 7]],
        "together": [[9, 9, 1, 3], [0, 0, 3, 1]],
        "constant": [[1, 1, 1, 1], [1, 1, 1, 1]],
    }
    means = pd.DataFrame(
        [
            (variable, imputation, sweep, mean)
            for variable, both in chains.items()
            for imputation, chain in enumerate(both)
            for sweep, mean in enumerate(chain, 1)
        ],
        columns=["variable", "imputation", "sweep", "mean"],
    )
    expected = {"apart": (1 / 2 + 8 / 2) ** 0.5, "together": (1 / 2) ** 0.5, "constant": 1}
    assert mixing(means).to_dict() == approx(expected)
    assert mixing(means[means["imputation"] == 0]).isna().all()


def test_removing_a_few_rows_leaves_the_others_imputed_much_as_before():
    rng = np.random.default_rng(1)
    data = pd.DataFrame({"x": rng.normal(size=3000), "y": rng.integers(1, 4, 3000) * 1.0})
    data.loc[::2, "y"] = np.nan
    keys = pd.Series([f"hip {n}" for n in data.index])
    whole, fewer = (
        next(impute(rows, {"y": "ordered"}, 2, [np.random.default_rng(2)], keys[rows.index])).data
        for rows in (data, data[5:])
    )
    # Fresh draws of three equally likely answers would agree a third of the time.
    assert (whole["y"][6::2] == fewer["y"][1::2]).mean() > 0.95


def test_each_model_gets_the_cross_products_of_its_own_observed_rows(monkeypatch):
    """Forty items go missing together, and a few at a time. The last is seldom answered."""
    rng = np.random.default_rng(1)
    health = rng.normal(size=(5000, 1))
    data = pd.DataFrame(health + rng.normal(size=(5000, 40))).add_prefix("item_")
    lost = (rng.random((5000, 1)) < 0.3) | (rng.random(data.shape) < 0.02)
    lost[:, -1] |= rng.random(5000) < 0.6
    errors = []

    class Checked(conditionals.Normal):
        def draw(self, x, rng):
            rows = x.observed.astype(float)
            errors.append(np.abs(x.gram - rows.T @ rows).max() / len(rows))
            return super().draw(x, rng)

    monkeypatch.setitem(conditionals.METHODS, "normal", Checked)
    run(data.mask(lost), dict.fromkeys(data, "normal"), sweeps=2)
    # That is a fifth of the share of variance below which a predictor counts as collinear.
    assert len(errors) == 40 * 3 and max(errors) < 2e-6
