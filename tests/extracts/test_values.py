from datetime import date

import pytest

from hipcea.extracts.values import UNREADABLE, Ambiguous, read_values, safe_to_show
from hipcea.settings.sources import Source, resolve_source


def typed(where, *raw, **settings):
    name, field = where.split(".")
    spec = resolve_source(name, Source(**settings))
    found = read_values(dict.fromkeys(raw, 1), spec["fields"][field], spec)
    return [found[text] for text in raw]


@pytest.mark.parametrize(
    "text",
    [
        *("2009-03-25", "2009/3/25", "20090325", "20090325.0", "2009-03-25 00:00:00.000"),
        *("2009-03-25T23:30:00+01:00", "25/03/2009", "3/25/2009 12:00:00 AM", "25.03.2009"),
        *("25MAR2009", "25MAR2009:00:00:00", "25-Mar-09", "25th March 2009", "25 mars 2009"),
        *("Wednesday, March 25, 2009", " 2009-03-25\xa0"),
    ],
)
def test_spellings_of_a_date(text):
    assert typed("deaths.death_date", text) == [date(2009, 3, 25)]


@pytest.mark.parametrize(
    ("text", "pattern"),
    [
        ("04/03/2009", "%d/%m/%Y"),
        ("03/04/09 10:15", "%m/%d/%y"),
        ("2009-03-04", "%d/%m/%Y"),
        ("39876", "excel"),  # 1 January 2009 is day 39814
        ("17960", "stata"),  # and day 17898 from 1960
    ],
)
def test_a_stated_date_format(text, pattern):
    assert typed("deaths.death_date", text, date_format=pattern) == [date(2009, 3, 4)]


def test_sentinel_dates_are_missing_and_impossible_ones_unreadable():
    sentinels = ("1800-01-01", "1801-01-01", "1600-01-01", "1582-10-15", "0000-00-00", "NULL")
    assert typed("hes.disdate", *sentinels) == [None] * 6
    wrong = ("2009-02-30", "0209-03-01", "39876", "04/03/09", "2009-03")
    assert typed("hes.disdate", *wrong) == [UNREADABLE] * 5


def test_the_order_of_day_and_month_is_never_guessed():
    assert typed("hes.disdate", "04/03/2009", "03/25/2009")[0] == date(2009, 4, 3)
    with pytest.raises(Ambiguous, match="could be day first or month first"):
        typed("hes.disdate", "04/03/2009", "05/03/2009")
    with pytest.raises(Ambiguous, match="both day-first and month-first"):
        typed("hes.disdate", "25/03/2009", "03/25/2009")


def test_the_decimal_mark_comes_from_the_column():
    assert typed("alberta.cost_surgery", "3,971", "12.5", "$1,070.25") == [3971, 12.5, 1070.25]
    assert typed("alberta.cost_surgery", "3.971", "12,5", "1 070,25") == [3971, 12.5, 1070.25]
    assert typed("alberta.cost_surgery", "3,971", decimal=",") == [3.971]
    assert typed("njr_primaries.bmi", "27,125") == [27.125]  # 27125 is no BMI
    with pytest.raises(Ambiguous, match="decimal"):
        typed("alberta.cost_surgery", "3,971", "108")


def test_nine_is_missing_only_where_the_dictionary_says_so():
    assert typed("proms.pre_pain", "9", "3.0", "4") == [None, 3, UNREADABLE]
    assert typed("proms.pre_pain", "4", instrument="5L") == [4]
    assert typed("proms.pre_vas", "9", "999") == [9, None]
    assert typed("proms.pre_ohs", "9") == [9]
    assert typed("proms.stroke", "9", "", "1") == [0, 0, 1]


@pytest.mark.parametrize(
    ("where", "expected"),
    [
        ("hes.sex", {"1": "male", "FEMALE": "female", "m": "male", "9": None, "3": UNREADABLE}),
        ("hes.age", {"7003": 0, "67": 67, "7008": UNREADABLE, "inf": UNREADABLE}),
        ("hes.admincat", {"01": 1, "99": None}),
        ("hes.fyear", {"0910": "0910", "910": "0910", "1999/2000": "9900", "2010": UNREADABLE}),
        ("hes.imd_quintile", {"MORE DEPRIVED 10-20%": 1, "Less deprived 10-20%": 5}),
        ("hes.diagnoses", {"m16.1": "M161", "M161-A": "M161", "R54X": "R54X", "R69X6": None}),
        ("swedish_primaries.side", {"1": "right", "VANSTER": "left", "Left": "left"}),
        ("swedish_reoperations.revision", {"903": 0, "9.03E+02": 0, "12": 1, "": 0}),
        ("njr_primaries.side", {"1": UNREADABLE}),
        ("njr_primaries.asa", {"P3 - Severe": 3, "2": 2, "P6": UNREADABLE}),
        ("njr_primaries.consultant_lead", {"Consultant Surgeon": 1, "Non-consultant": 0}),
        ("njr_primaries.computer_guided", {"Yes": 1, "FALSE": 0, "": None, "-1": UNREADABLE}),
    ],
)
def test_codes(where, expected):
    assert typed(where, *expected) == list(expected.values())


def test_a_value_map_overrides_the_layout():
    values = {"sex": {0: "female", "2": None}}
    assert typed("hes.sex", "0", "1", "2", values=values) == ["female", "male", None]


def test_only_common_codes_of_coded_fields_are_shown():
    fields = resolve_source("hes", Source())["fields"]
    rows = {"U": 8, "Q": 7, "2009-03-25": 50, "25/03/09": 50, "AB12345": 50}
    assert safe_to_show(rows, fields["sex"]) == {"U": 8}
    assert safe_to_show(rows, fields["disdate"]) == {}
    assert safe_to_show({str(n): 50 for n in range(40)}, fields["sex"]) == {}
