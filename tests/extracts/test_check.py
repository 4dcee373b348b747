import textwrap

import yaml

from hipcea.extracts.check import check_sources
from hipcea.settings.sources import Source, resolve_source

PRIMARIES = (
    "LopNr,P_Side,P_SurgDate,DateOfDeath,P_Gender,P_Age,P_ProstType,P_DiaGrp,P_FemStem,P_AcetCup\n"
    "0090001,1,1995-03-27,,Man,60,1,1,Charnley,Charnley\n"
    "0090002,2,1998-03-27,,,60,1,1,Charnley,Charnley\n"
)
REOPERATIONS = (
    "LopNr,R_Side,R_SurgDate,R_ReSurgType,IND_ReSurgReason1\n"
    "0090001,1,1999-03-27,12,Lossning\n0090002,1,1999-03-27,12,Lossning\n"
)


def check(folder, primaries=PRIMARIES, reoperations=REOPERATIONS, **settings):
    sources = {}
    for name, text, source in (
        ("swedish_primaries", primaries, Source(**settings)),
        ("swedish_reoperations", reoperations, Source()),
    ):
        (folder / name).write_text(text)
        sources[name] = (resolve_source(name, source), [folder / name])
    return check_sources(sources, folder / "scratch")


def test_the_report_holds_aggregates_only(tmp_path):
    text, well = check(tmp_path)
    words = " ".join(text.split())
    assert well
    assert "2 rows, 2 kept, 0 set aside" in words
    assert "op_date 0.0% 0 1995 to 1998" in words
    assert "sex 50.0% 0" in words
    assert "swedish_reoperations in swedish_primaries, by person_id, side: 1 of 2 (50.0%)" in words
    assert "9000" not in text
    assert "03-27" not in text


def test_the_suggested_lines_mend_a_renamed_column(tmp_path):
    renamed = PRIMARIES.replace("P_SurgDate", "Surgery date")
    text, well = check(tmp_path, renamed)
    assert not well
    assert "swedish_reoperations: 2 rows" in text  # it went on past the error
    lines = text[text.index("      columns:") :].split("\n\n")[0]
    assert check(tmp_path, renamed, **yaml.safe_load(textwrap.dedent(lines)))[1]


def test_identifiers_that_never_link_are_an_error(tmp_path):
    text, well = check(tmp_path, reoperations=REOPERATIONS.replace("009", "9"))
    assert not well
    assert "none links" in text
