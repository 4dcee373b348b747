import pytest
import xlsxwriter

from hipcea.errors import DataError

PLAIN = "Age,Sex,qx\n70,M,0.021\n71,M,0.023\n70,F,0.014\n71,F,0.015\n"


def test_the_2025_layout_with_an_age_column_for_each_sex(read, tmp_path):
    with xlsxwriter.Workbook(tmp_path / "ons.xlsx") as book:
        book.add_worksheet("Notes").write(0, 0, "qx is the mortality rate")
        for period, qx in (("2021-2023", 0.03), ("2020-2022", 0.02)):
            sheet = book.add_worksheet(period)
            sheet.write(0, 0, "National Life Tables, England")
            sheet.write_row(4, 0, ["Males", *[None] * 6, "Females"])
            sheet.write_row(5, 0, ["age", "mx", "qx", "lx", "dx", "ex", None] * 2)
            sheet.write_row(6, 0, [70, 0.5, qx, 1, 1, 1, None, 71, 0.5, qx / 2, 1, 1, 1])
            sheet.write(8, 0, "Source: Office for National Statistics")
    assert len(read("life_table", tmp_path / "ons.xlsx").rows) == 4
    assert read("life_table", tmp_path / "ons.xlsx", period="2020-2022").rows == [
        ("2020-2022", "female", 71, 0.01),
        ("2020-2022", "male", 70, 0.02),
    ]
    with pytest.raises(DataError, match=r"no period 2009-2011.*2020-2022 to 2021-2023"):
        read("life_table", tmp_path / "ons.xlsx", period="2009-2011")


def test_a_plain_table(read):
    found = read("life_table", PLAIN, layout="plain_life_table", period="2009-2011")
    assert found.rows[0] == ("2009-2011", "female", 70, 0.014)
    with pytest.raises(DataError, match="plain_life_table"):
        read("life_table", PLAIN)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PLAIN + "73,M,0.03\n", "gaps in age for males"),
        (PLAIN + "71,F,0.03\n", "an age twice for females"),
        (PLAIN[: PLAIN.index("70,F")], "no rows for females"),
        (PLAIN + "72,M,25.1\n", "Expected 0 to 1"),
        (PLAIN + "72,M,\n", "qx missing"),
    ],
)
def test_a_table_with_a_hole_is_refused(read, text, message):
    with pytest.raises(DataError, match=message):
        read("life_table", text, layout="plain_life_table")
