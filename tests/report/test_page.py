"""What the page shows equals the tables, for the default run and for runs unlike it."""

import json
import re
from html import unescape
from pathlib import Path
from urllib.parse import unquote
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from altered_release import altered, cut, latest, renamed
from report_pages import RUN, Report, cells, value, written
from scipy import stats

from hipcea.disclosure.control import CONTROLLED, control
from hipcea.errors import ConfigError
from hipcea.parameters.store import select
from hipcea.report.figures import NOT_SIMULATED, SIMULATED
from hipcea.report.page import write_figures
from hipcea.settings.config import Disclosure
from hipcea.tables import TABLES

pytestmark = pytest.mark.xdist_group("project")

VIEW = RUN | {"sex": "female", "age": 70}
FOLDER = "fixation/estimated/base/female-70"


@pytest.fixture(scope="module")
def release(project):
    return latest(project)


@pytest.fixture(scope="module")
def report(project):
    return Report(project / "results/report")


@pytest.fixture(scope="module")
def little(release):
    """One study and subgroup, with two scenarios."""
    return cut(release, study=["fixation"], scenario=["base", "gompertz"], sex=["female"], age=[70])


def test_the_answer_is_the_highest_mean_net_benefit_of_the_draws(release, report):
    draws = select(release.table("draws"), scenario="base")
    labels = {"THR": "total hip replacement", "BHR": "Birmingham hip resurfacing"}
    for (study, basis), rows in draws.groupby(["study", "basis"]):
        threshold = release.config["studies"][study]["base"]["decision"]["thresholds"][0]
        table = re.search(
            f'data-study="{study}">.*?<div data-basis="{basis}">(.*?)</table>', report.page, re.S
        )
        subgroups = rows.groupby(["sex", "age"], sort=False)
        for shown, ((_, age), own) in zip(cells(table[1]), subgroups, strict=True):
            benefit = own.assign(net=threshold * own["qalys"] - own["cost"])
            benefit = benefit.pivot(index="draw", columns="strategy", values="net")
            best = benefit.mean().idxmax()
            assert f"aged {age}" in shown[0]
            assert shown[1].removeprefix("Tie: ").split(", ")[0] == labels.get(best, best)
            assert value(shown[2].split(", ")[0]) == pytest.approx(
                100 * (benefit.idxmax(axis=1) == best).mean(), abs=1
            )


def test_every_analysis_can_be_picked(release, report):
    assert len(report.index["views"]) == release.table("summary").groupby(list(VIEW)).ngroups


def test_long_tables_read_as_codes_give_the_page_that_plain_text_gives(release, project, tmp_path):
    """The run read its long tables as codes. A stand-in, as most tests here use, has plain text."""
    written(altered(release, sources=release.sources), tmp_path)
    files = [file.relative_to(tmp_path) for file in tmp_path.rglob("*") if file.is_file()]
    of_the_run = project / "results/report"
    differing = [
        file for file in files if (tmp_path / file).read_bytes() != (of_the_run / file).read_bytes()
    ]
    assert Path("index.html") in files and differing == []


def test_the_incremental_tables_are_the_releases(release, report):
    keys = VIEW | {"study": "brands", "basis": "published", "analysis": "probabilistic"}
    rows = select(release.table("incremental"), **keys)
    full, pairwise, *_ = map(
        cells, report.slots(study="brands", basis="published")["incremental"].split("</table>")
    )
    assert [row[0] for row in full] == list(rows["strategy"])
    shown = np.array([[value(cell) for cell in row[1:4]] for row in full])
    np.testing.assert_allclose(shown[:, [0, 2]], rows[["cost", "icer"]], atol=0.5)
    np.testing.assert_allclose(shown[:, 1], rows["qalys"], atol=5e-4)
    south_west = [row for row in pairwise if value(row[1]) < 0 and value(row[2]) < 0]
    assert south_west
    for _, _, _, ratio, reading in south_west:
        assert value(ratio) > 0
        assert reading == "saving per QALY lost: worth it if above the threshold"


def test_figures_numbers_are_the_releases(release, report):
    def table(name, **keys):
        return select(release.table(name), **VIEW, **keys)

    def same(figure, heading, expected):
        np.testing.assert_allclose(report.numbers(f"{FOLDER}/{figure}")[heading], expected)

    curve = table("acceptability", strategy="hybrid")
    same("acceptability", "hybrid (chance)", curve["probability"])
    same("evpi", "EVPI (£)", curve["evpi"])
    same("tornado-hybrid", "At the high value (£)", table("tornado", strategy="hybrid")["at_high"])
    same(
        "trace",
        "Dead (share)",
        table("traces", state="dead").sort_values(["strategy", "cycle"])["share"],
    )
    means = table("incremental", analysis="probabilistic").set_index("strategy")
    same("plane", "Mean extra cost (£)", means["incremental_cost"][["cementless", "hybrid"]])
    moves = table("schedules", strategy="hybrid", quantity="probability", state="primary")
    revising = moves[moves["to_state"].isin(["one_stage", "two_stage"])]
    same("bathtub", "hybrid (risk)", revising.groupby("cycle")["value"].sum())


def test_a_fitted_curve_accumulates_its_hazards(release, report):
    keys = {"study": "spectron", "block": "late_revision", "candidate": "weibull"}
    hazard = select(release.table("hazards"), scenario="base", **keys)["hazard"]
    shown = select(report.numbers("spectron/base/curves-late_revision"), Curve="Weibull")
    np.testing.assert_allclose(shown["Failure"], 1 - np.exp(-hazard.cumsum()))


def test_the_diagram_has_the_papers_moves(report):
    moves = report.numbers("spectron/published/base/states").groupby("From")["To"].agg(set)
    assert moves.to_dict() == {
        "Unrevised": {"Unrevised", "Year of a revision", "Dead"},
        "Year of a revision": {"After a revision", "Dead"},
        "After a revision": {"After a revision", "Year of a revision", "Dead"},
        "Dead": {"Dead"},
    }


def test_every_input_is_listed_with_its_own_distributions_interval(release, report):
    html = report.slots(study="spectron", basis="published")["inputs"]
    terms = select(
        release.table("parameters"), study="spectron", basis="published", scenario="base"
    )
    assert sorted(map(unescape, re.findall('data-term="([^"]*)"', html))) == sorted(terms["term"])
    [cost] = cells(re.search('data-block="cost_revision">.*?</tbody>', html, re.S)[0])
    expected = stats.gamma((5294 / 1487) ** 2, scale=1487**2 / 5294).ppf([0.025, 0.975])
    assert cost[1:] == [
        "5,294",
        "1,487",
        "{:,.0f} to {:,.0f}".format(*expected),
        "–",
        "gamma",
        "literature",
    ]


def test_every_link_and_trace_leads_somewhere(report):
    html = report.html()
    for target in set(re.findall('(?:href|src)="([^"]*)"', html)) - {"data:,"}:
        if target.startswith("#"):
            assert f'id="{target[1:]}"' in report.page
        else:
            assert (report.folder / unquote(target)).is_file()
    traces = {key for name in report.index["traces"].values() for key in report.part(name)}
    assert set(map(unescape, re.findall('data-(?:trace|job)="([^"]*)"', html))) == traces
    assert all(len(alt) > 30 for alt in re.findall("<desc>(.*?)</desc>", html, re.S))


def test_every_figure_says_what_it_rests_on(report):
    assert len(report.files) > 1000
    for file, (image, numbers) in report.files.items():
        published = "published" in file.split("/")
        *_, last = ElementTree.fromstring(image).iter("{http://www.w3.org/2000/svg}text")
        assert last.text == (NOT_SIMULATED if published else SIMULATED), file
        assert not re.search(r'd="[^"]*(nan|inf)', image), file
        assert numbers.endswith(f",{not published}\n")


def test_the_figures_can_be_written_out_as_the_page_holds_them(little, tmp_path):
    report = written(little, tmp_path / "page")
    assert write_figures(little, tmp_path) == len(report.files)
    for name, (image, numbers) in report.files.items():
        assert (tmp_path / f"figures/{name}.svg").read_text("utf-8") == f"{image}\n"
        assert (tmp_path / f"figures/{name}.csv").read_text("utf-8-sig") == numbers
    with pytest.raises(ConfigError, match="already exists"):
        write_figures(little, tmp_path)


def test_the_report_has_one_file_of_parts_for_each_study_and_one_for_all(release, report):
    assert len(list((report.folder / "figures").glob("*.js"))) == len(release.config["studies"]) + 1


def test_terms_are_in_words_and_survival_opens_on_first_revisions(report):
    slots = report.slots(study="brands")
    assert "Taperloc Exceed against Accolade Trident" in slots["ratios"]
    for name in ("ratios", "inputs", "drivers", "tests", "incidence", "trace", "recovery"):
        shown = re.sub("<code.*?</code>|<[^>]*>", " ", slots[name])
        assert not re.findall(r"\w+_\w+|\[T\.|I\(", shown), name
    assert re.search("selected[^>]*>Yearly risk of revision, before", slots["survival"])
    assert report.numbers("brands/base/curves-rerevision_first_year")["Year"].max() == 1


def test_a_buyers_tables_are_the_releases(release, report):
    def drawn(table, **keys):
        rows = select(release.table(table), **RUN, **keys)
        return rows[rows["sex"].isna()] if "sex" in rows else rows

    def with_limits(cell):
        return [value(number) for number in re.split(r" \(| to ", cell.rstrip(")"))]

    slots = report.slots()
    prices = drawn("prices", analysis="probabilistic", threshold=20_000)
    shown = cells(slots["prices"])[: len(prices)]
    assert [row[0] for row in shown] == list(prices["strategy"])
    expected = prices[["break_even_price", "lower", "upper"]]
    np.testing.assert_allclose([with_limits(row[3]) for row in shown], expected, atol=0.5)
    last = drawn("budget", strategy="hybrid").iloc[-1]
    row = next(row for row in cells(slots["budget"]) if row[0] == "hybrid")
    expected = last[[f"cumulative_extra_cost{end}" for end in ("", "_lower", "_upper")]]
    np.testing.assert_allclose(with_limits(row[1]), expected.astype(float), atol=0.5)
    marks = drawn("benchmark")
    shown = [with_limits(row[1]) for row in cells(slots["benchmark"])[: len(marks)]]
    np.testing.assert_allclose(shown, 100 * marks[["revised", "lower", "upper"]], atol=0.05)
    assert all(slots[name] for name in ("population", "research", "beyond", "subgroup_prices"))


def test_real_data_is_not_called_simulated(little, tmp_path):
    def real(name, frame):
        return frame.assign(simulated=False)[
            : 0 if name in ("recovery", "linkage_accuracy") else None
        ]

    report = written(
        altered(little, real, manifest=little.manifest | {"simulated": False}), tmp_path
    )
    shown = report.html() + "".join(report.figures().values())
    assert not any(mark in shown for mark in (SIMULATED, NOT_SIMULATED, 'class="badge"'))


def test_a_model_alone_with_one_strategy_and_no_paper(little, tmp_path):
    def bare(name, frame):
        return frame[: None if TABLES[name].path.parent.name in ("decisions", "parameters") else 0]

    config = json.loads(json.dumps(little.config))
    base = config["studies"]["fixation"]["base"]
    base["paper"] = None
    base["model"]["strategies"] = {"cemented": base["model"]["strategies"]["cemented"]}
    alone = cut(little, basis=["published"], scenario=["base"], strategy=["cemented"])
    report = written(altered(alone, bare, config=config), tmp_path)
    assert "cemented is the only strategy" in report.page
    left_out = set(re.findall(r'<section id="([\w-]+)"[^>]* hidden>', report.page))
    assert {"evidence", "papers", "plane", "acceptability", "drivers", "information"} < left_out
    assert not {"decision", "incremental", "model"} & left_out
    costs = [value(row[1]) for row in cells(report.slots(basis="published")["incremental"])]
    np.testing.assert_allclose(costs, alone.table("summary")["cost"], atol=0.5)


def test_results_are_shown_beside_their_truth(little, tmp_path):
    truths = pd.DataFrame({"outcome": ["cost", "qalys"], "truth": [5.0, 9.0], "estimate": 6.0})
    truths = truths.assign(**VIEW, strategy="hybrid", lower=4.0, upper=8.0, simulated=True)
    scored = altered(little, lambda name, frame: truths if name == "decisions" else frame)
    assert cells(written(scored, tmp_path).slots()["true_results"]) == [
        ["Cost (£)", "hybrid", "5", "6", "4 to 8", "yes"],
        ["QALYs", "hybrid", "9", "6", "4 to 8", "no"],
    ]


def test_names_stay_text(little, tmp_path):
    study, first, second = 'Zoë\'s "hips" & #1', "</script><b>α & β", "=</script><b>γ & δ"
    names = {"fixation": study, "cementless": first, "hybrid": second}
    report = written(renamed(little, names), tmp_path)
    assert "<b>α" not in report.html()
    assert 'href="Zo%C3%AB%27s%20%22hips%22%20%26%20%231.xlsx"' in report.page
    assert {first, second} < {row[0] for row in cells(report.slots(study=study)["incremental"])}
    words = {
        text
        for image in report.figures().values()
        for text in ElementTree.fromstring(image).itertext()
    }
    assert {first, second} < words
    # The two differ only in letters that a file's name loses.
    folder = "zoe-s-hips-1/estimated/base/female-70"
    assert sum(name.startswith(f"{folder}/tornado-") for name in report.files) == 2
    assert list(report.numbers(f"{folder}/plane")["Strategy"]) == [first, f"'{second}"]


def test_a_controlled_copy_shows_what_is_hidden(little, tmp_path):
    rule = Disclosure(hide_up_to=40, round_to=10)
    safe = control({name: little.table(name) for name in CONTROLLED}, rule).tables
    manifest = little.manifest | {"disclosure": rule.model_dump()}
    (tmp_path / "figures").mkdir()
    (tmp_path / "figures/uncontrolled.csv").write_text("3")
    copy = altered(little, lambda name, frame: safe.get(name, frame), manifest=manifest)
    report = written(copy, tmp_path, previous=little)
    assert "from 1 to 40 are hidden" in report.page
    assert "nearest 10" in report.page
    assert "Since release" not in report.page
    assert not (tmp_path / "figures/uncontrolled.csv").exists()
    steps = select(safe["attrition"], cohort="proms")
    expected = ["hidden" if pd.isna(n) else f"{n:,}" for n in steps["excluded"]]
    assert "hidden" in expected
    flow = report.slots()["exclusions"].partition("exclusions-proms")[2]
    assert [row[2] for row in cells(flow)[: len(steps)]] == expected
    curves = select(report.numbers("fixation/base/curves-early_revision-hybrid"), Curve="Observed")
    unknown = curves["Hazard (per hip-year)"].isna().cummax()
    assert unknown.any()
    assert curves["Failure"][unknown].isna().all()


def test_the_answer_says_what_changed(little, tmp_path):
    benefit = select(little.table("net_benefit"), **VIEW, threshold=20_000).sort_values(
        "net_benefit"
    )
    worst, _, best = benefit["strategy"]

    def earlier(name, frame):
        def at(**keys):
            return select(frame, **keys).index

        if name == "net_benefit":
            frame.loc[at(**VIEW), "tied"] = False
            frame.loc[at(**VIEW), "best"] = frame["strategy"][at(**VIEW)] == worst
        if name == "summary":
            frame.loc[at(**VIEW, strategy="hybrid"), "cost"] += 250
        if name == "parameters":
            rows = at(**RUN, block="stay", term="male")
            frame.loc[rows, "estimate"] -= 2 * frame["se"][rows]
        return frame

    page = written(little, tmp_path, altered(little, earlier, name="0000-before")).page
    since = page[page.index("Since release 0000-before") : page.index("</article>")]
    assert "changed in 1 of the" in since
    turned, moved, shifted = cells(since)
    assert [cell.split(" (")[0] for cell in turned[1:]] == [worst, best]
    assert (moved[1], moved[-1]) == ("hybrid", "+250")
    assert (*shifted[1:3], shifted[-1]) == (
        "Stay for the primary operation (days)",
        "Male",
        "+2.00",
    )


def test_a_study_that_the_last_release_lacked(release, little, tmp_path):
    page = written(little, tmp_path, cut(release, study=["resurfacing"])).page
    assert "has none of this study's analyses" in unescape(page)
