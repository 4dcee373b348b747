import json
import re

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from hipcea.errors import ConfigError
from hipcea.parameters.design import Design, derive
from hipcea.parameters.equations import Lookup
from hipcea.parameters.rounding import Rounder
from hipcea.settings.expressions import columns

FITTED = pd.DataFrame({"brand": ["c", "a", "b"], "asa": [1.0, 2, 3], "age": [60, 70, 80]})


def test_one_row_is_coded_with_the_fit_s_levels_and_centring():
    design = Design.learn("brand + C(asa) + age70", {"age70": "age - 70"}, FITTED)
    stored = Design.model_validate_json(design.model_dump_json())
    row = stored.matrix(pd.DataFrame({"brand": ["c"], "asa": [2], "age": [75]}))
    assert row.iloc[0].to_dict() == {
        **{"Intercept": 1, "brand[T.b]": 0, "brand[T.c]": 1},
        **{"C(asa)[T.2]": 1, "C(asa)[T.3]": 0, "age70": 5},
    }


def test_an_unseen_level_is_not_taken_for_the_reference():
    with pytest.raises(ConfigError, match="`brand` is d, but the fit saw only a, b, c"):
        Design.learn("brand", {}, FITTED).matrix(pd.DataFrame({"brand": ["d"]}))


def test_a_transform_keeps_the_state_that_it_learned():
    design = Design.learn("center(age) + scale(asa) - 1", {}, FITTED)
    stored = Design.model_validate_json(design.model_dump_json())
    assert stored.matrix(pd.DataFrame({"age": [75], "asa": [4]})).iloc[0].tolist() == [5, 2]


def test_a_missing_value_is_refused_not_dropped():
    with pytest.raises(ConfigError):
        Design(formula="age").matrix(pd.DataFrame({"age": [1, np.nan]}))


def test_a_column_must_be_complete_unless_its_definition_fills_it():
    define = {"obese": "bmi.fillna(25) > 30", "hybrid": "fixation == 'hybrid'", "unused": "x"}
    formula = "obese + hybrid + I(age.clip(upper=7) ** 2)"
    assert columns(formula, define) == ["age", "bmi", "fixation"]
    assert columns(formula, define, complete=True) == ["age", "fixation"]


def test_columns_come_from_the_parsed_formula():
    formula = "y ~ C(stem, contr.treatment(base='a + b')):`head (mm)` + scale + C(x, Sum) + class"
    assert columns(formula, {}) == ["class", "head (mm)", "scale", "stem", "x", "y"]
    assert columns("{a.astype(int) + 1}:b %in% np.log(Q('c d'))", {}) == ["a", "b", "c d"]
    assert columns("a.fillna(a.mean()) + I(b.isna()) + I(c - c.mean())", {}, complete=True) == ["c"]


ROWS = pd.DataFrame(
    {"age": np.array([55, 60, 70], "int8"), "stem": list("abc"), "flag": [True, False, True]}
)


@pytest.mark.parametrize(
    ("definition", "expected"),
    [
        ("60 <= age < 70", [0, 1, 0]),
        ("age > 55 and not flag or stem == 'a'", [1, 1, 0]),
        ("~flag", [0, 1, 0]),
        ("stem not in ('a', 'c')", [0, 1, 0]),
        ("(age > 55) + (age > 60)", [0, 1, 2]),
        ("age ** 2", [3025, 3600, 4900]),
        ("min(age, 60)", [55, 60, 60]),
        ("2 if flag else age", [2, 60, 2]),
        ("stem.map({'a': 1, 'b': 2, 'c': 4}) * 2", [2, 4, 8]),
        ("np.where(flag, age, 0).clip(upper=60)", [55, 0, 60]),
        ("stem.str.upper() == 'B'", [0, 1, 0]),
        ("1.5", [1.5, 1.5, 1.5]),
    ],
)
def test_a_definition_is_read_row_by_row(definition, expected):
    assert list(derive(ROWS, "x", {"x": definition})["x"]) == expected


@pytest.mark.parametrize(
    ("definition", "message"),
    [
        ("age ^ 2", "For a power, write `**`"),
        ("age > 60 & flag", "put each comparison in brackets"),
        ("~age", "`age` must be true or false"),
        ("age == '60'", "compares text with a number"),
        ("stem.isin([1, 2])", "compares text with a number"),
        ("stem * 2", "does arithmetic on text"),
        ("stem = 'a'", "compare with `==`"),
        ("age > 60 AND flag", "`and` or `or`"),
        ("ln(age)", "There is no function `ln`"),
        ("pd.cut(age, 2)", "`pd` cannot be used"),
        ("age.rank()", "depends on the other rows"),
        ("age - age[0]", "depends on the other rows"),
        ("age.apply(lambda a: a)", "cannot be used"),
        ("x + 1", "uses `x`, which is not defined before it"),
        ("log(age - 55)", "`x` is not a finite number"),
        ("bs(age, df=3)", "is not one column"),
    ],
)
def test_a_definition_that_would_mislead_is_refused_by_name(definition, message):
    with pytest.raises(ConfigError, match=re.escape(message)):
        Design.learn("x", {"x": definition}, ROWS)


def test_a_library_s_error_does_not_quote_the_data():
    with pytest.raises(ConfigError) as raised:
        derive(pd.DataFrame({"note": ["Mrs Smith"]}), "x", {"x": "note.astype(float)"})
    assert "`define.x`" in str(raised.value) and "Smith" not in str(raised.value)


@pytest.mark.parametrize("formula", ["age - 70", "(age - 70) ** 2", "age:age", "age | flag"])
def test_arithmetic_that_a_formula_would_ignore_is_refused(formula):
    with pytest.raises(ConfigError, match=r"I\(|one list of terms"):
        Design.learn(formula, {}, ROWS)


def test_a_name_with_a_dot_is_one_column():
    rows = pd.DataFrame({"head.mm": [28, 32], "age": [60, 70]})
    design = Design.learn("head.mm + I(age.values * np.pi)", {}, rows)
    assert design.columns == ["age", "head.mm"]
    assert design.matrix(rows).iloc[1].tolist() == approx([1, 32, 70 * np.pi])


def test_a_power_of_several_terms_is_their_interactions():
    assert Design.learn("(age + flag) ** 2 - 1", {}, ROWS).terms == ["age", "flag", "age:flag"]


def test_a_level_is_read_as_the_kind_that_it_was_fitted_as():
    design = Design.learn("grade", {}, pd.DataFrame({"grade": ["1", "2"]}))
    assert design.matrix(pd.DataFrame({"grade": [2]})).iloc[0].tolist() == [1, 1]
    lookup = Lookup(keys=["asa"], entries=[[1], [2]])
    assert list(lookup.find(pd.DataFrame({"asa": ["2", 1]}))) == [1, 0]


def test_a_typed_formula_takes_text_numbers_and_listed_levels():
    formula = "bhr + C(asa, levels=[1, 2]) + scale(age, center=70, scale=10)"
    design = Design.typed(formula, {"bhr": "procedure in ['BHR']"})
    row = pd.DataFrame([{"procedure": "BHR", "asa": "2", "age": "75"}])
    assert design.matrix(row).iloc[0].tolist() == [1, 1, 1, 0.5]


@pytest.mark.parametrize("formula", ["I(age - age.mean())", "center(age)", "bs(age)", "C(asa)"])
def test_a_typed_formula_has_no_data_to_learn_from(formula):
    with pytest.raises(ConfigError, match="typed formula"):
        Design.typed(formula, {})


def numbers_in(value):
    return [float(text) for text in re.findall(r"-?\d+\.\d+", json.dumps(value))]


@pytest.mark.parametrize(
    "formula",
    [
        "bs(x, df=6)",
        "cr(x, df=4)",
        "I(x > x.median())",
        "I(x / x.max() - np.percentile(x, 25))",
        "I(x.clip(x.min(), x.max()))",
    ],
)
def test_what_is_learned_holds_no_patient_s_value(formula):
    x = np.random.default_rng(1).normal(28, 5, 201)
    stored = np.array(numbers_in(Design.learn(formula, {}, pd.DataFrame({"x": x})).learned))
    assert stored == approx(stored.round(1), abs=1e-12)
    assert not np.isin(stored, x).any()


def test_an_extreme_is_kept_only_if_three_patients_share_it():
    ages = [41, *np.repeat(np.arange(50, 81), 4), 88, 97]
    assert Rounder(ages).outer() == (40, 98)
    assert Rounder(ages).inner() == (50, 80)
    assert Rounder(ages[1:-2]).outer() == (50, 80)
    rows, define = pd.DataFrame({"age": ages}), {"held": "age.clip(upper=age.max())"}
    assert Design.learn("held", define, rows).matrix(rows[-1:])["held"].item() == 80


def test_a_factor_with_a_level_for_each_patient_is_refused():
    with pytest.raises(ConfigError, match="a level for every patient or two"):
        Design.learn("C(x)", {}, pd.DataFrame({"x": np.arange(50) / 7}))


def test_a_design_stored_in_format_1_predicts_as_it_did():
    # Its mean is that of the rows at hand, and `~` flips an integer's bits.
    stored = {
        "formula": "C(asa) + c + n",
        "define": {"c": "age - age.mean()", "n": "~side"},
        "levels": {"asa": [1, 2, 3]},
        "dropped": ["C(asa)[T.2]"],
    }
    rows = pd.DataFrame({"asa": [3, 1], "age": [70, 75], "side": [0, 1]})
    matrix = Design.model_validate(stored).matrix(rows)
    assert matrix.to_numpy().tolist() == [[1, 1, -2.5, -1], [1, 0, 2.5, -2]]


def test_a_lookup_with_two_entries_for_the_same_keys_is_refused():
    lookup = Lookup(keys=["sex", "asa"], entries=[["male", 1], ["male", 2], ["male", 2.0]])
    with pytest.raises(ConfigError, match="more than one value for sex male, asa 2"):
        lookup.find(pd.DataFrame({"sex": ["male"], "asa": [1]}))
