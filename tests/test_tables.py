"""An output table has its declared columns and types, whatever it was given."""

import numpy as np
import pandas as pd
import pytest

from hipcea.tables import Notes, conform


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        (["é", None, np.nan, pd.NA], ["é", None, None, None]),
        (["old", 70, 1.5, True], ["old", "70", "1.5", "True"]),
        (pd.Categorical(["a", None]), ["a", None]),
        ([None, None], [None, None]),
    ],
)
def test_a_column_of_text_keeps_its_blanks_and_spells_out_the_rest(given, expected):
    studies = conform("summary", pd.DataFrame({"study": given}))["study"]
    assert studies.dtype == "string[pyarrow]"
    assert [None if value is pd.NA else value for value in studies] == expected


def test_notes_take_their_keys_and_keep_the_rows_as_they_were_given():
    notes = Notes().about(scenario="base", cohort="not a column of this table")
    rows = pd.DataFrame({"cost": [1.0, 2.0]}, index=[7, 7])
    notes.add("summary", rows, qalys=[3.0, 4.0])
    notes.add("summary", rows, cost=5.0, qalys=6.0)
    rows.iloc[:, 0] = 0.0
    assert notes.tables()["summary"].to_dict("list") == {
        "cost": [1, 2, 5, 5],
        "scenario": ["base"] * 4,
        "qalys": [3, 4, 6, 6],
    }
