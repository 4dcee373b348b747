"""Records that recur are read and written just as the standard library would."""

import json

import pytest

from hipcea.releases.records import Records

FIRST = {"fit/a": {"seed": 1, "label": 'x", "fit/b": {}'}, 'odd "é"/b': {"inputs": {"f": "1"}}}


def test_a_job_whose_record_differs_between_files_is_read_afresh():
    records = Records()
    changed = FIRST | {"fit/a": FIRST["fit/a"] | {"more": 2}}
    for jobs in (FIRST, changed, FIRST, {}):
        assert records.loads(json.dumps(jobs)) == jobs


@pytest.mark.parametrize("layout", [{"indent": 1}, {"separators": (",", ":")}])
def test_any_other_layout_is_read_whole(layout):
    assert Records().loads(json.dumps(FIRST, **layout)) == FIRST


def test_a_text_that_is_cut_short_is_refused():
    with pytest.raises(json.JSONDecodeError):
        Records().loads(json.dumps(FIRST)[:-1])


def test_a_record_that_replaces_one_that_was_read_is_the_one_written():
    records = Records()
    jobs = records.loads(json.dumps(FIRST)) | {"fit/a": {"seed": 2}, "cite/c": {}}
    assert records.dumps(jobs) == json.dumps(dict(sorted(jobs.items())))
