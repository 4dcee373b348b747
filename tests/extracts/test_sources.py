import json
from pathlib import Path

import pytest
from pydantic import ValidationError

from hipcea.errors import ConfigError
from hipcea.settings.files import PACKAGED
from hipcea.settings.sources import DEFAULT_LAYOUTS, Source, resolve_source


@pytest.mark.parametrize("name", DEFAULT_LAYOUTS)
def test_a_resolved_source_is_plain_data(name):
    spec = resolve_source(name, Source(followed_until="2012-03-31"))
    assert json.loads(json.dumps(spec)) == spec
    assert spec["followed_until"] == "2012-03-31"
    assert spec["instrument"] == ("3L" if name in ("proms", "survey") else None)


@pytest.mark.parametrize(
    ("name", "settings", "message"),
    [
        ("hes", {"layout": "apc"}, "no layout `apc`. Use hes_apc"),
        ("hes", {"layout": "ons_deaths"}, "describes deaths, not hes"),
        ("hes", {"files": "a.txt"}, "needs `followed_until`"),
        ("hes", {"columns": {"sexx": "S"}}, "Did you mean `sex`"),
        ("hes", {"columns": {"epikey": None}}, "no row can be used"),
        ("hes", {"columns": {"procedures": "OP1"}}, "numbered columns"),
        ("hes", {"values": {"sex": {"K": "woman"}}}, "not one of male, female"),
        ("hes", {"values": {"epiorder": {"A": 1.5}}}, "a whole number"),
        ("survey", {"values": {"pre_pain": {"8": 4}}}, "1 to 3"),
        ("hes", {"instrument": "3L"}, "instrument has no effect"),
        ("hes", {"period": "2009-2011"}, "period has no effect"),
        ("deaths", {"decimal": ","}, "decimal has no effect"),
        ("survey", {"date_format": "excel"}, "date_format has no effect"),
        ("survey", {"files": "a", "followed_until": "2012-03-31"}, "followed_until has no effect"),
        ("life_table", {"sheet": "2009-2011"}, "sheet has no effect"),
    ],
)
def test_a_wrong_or_idle_setting_is_refused(name, settings, message):
    with pytest.raises(ConfigError, match=message):
        resolve_source(name, Source(**settings))


@pytest.mark.parametrize(
    "settings",
    [
        {"date_format": "dd/mm/yyyy"},
        {"date_format": "%d/%M/%Y"},
        {"date_format": "%d/%d/%Y"},
        {"delimiter": "||"},
        {"encoding": "ansi-ish"},
        {"values": {"sex": {False: "male"}}},
    ],
)
def test_an_invalid_setting_is_refused(settings):
    with pytest.raises(ValidationError):
        Source(**settings)


def test_a_layout_in_the_working_folder(read, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    own = Path("config/layouts/ours.yaml")
    own.parent.mkdir(parents=True)
    own.write_text((PACKAGED / "layouts/ons_deaths.yaml").read_text().replace("DOD,", "Died,"))
    assert len(read("deaths", "STUDY_ID,Died\nA,2009-03-25\n", layout="ours").rows) == 1
    own.write_text(own.read_text().replace("match_rank", "rank"))
    with pytest.raises(ConfigError, match="needs the field `match_rank`"):
        resolve_source("deaths", Source(layout="ours"))
