"""The page, driven in headless Chromium from disk."""

import shutil

import pypdfium2
import pytest
from altered_release import cut, latest, renamed
from playwright.sync_api import expect, sync_playwright

from hipcea.parameters.store import select
from hipcea.report.figures import SIMULATED
from hipcea.report.page import write_page

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
OFFLINE = "disable-gpu disable-quic no-first-run disable-background-networking"
OFFLINE += " disable-component-update disable-sync"

pytestmark = [
    pytest.mark.xdist_group("project"),
    pytest.mark.skipif(not CHROMIUM, reason="chromium is not on PATH"),
]


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        flags = [f"--{flag}" for flag in OFFLINE.split()]
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=flags)


@pytest.fixture
def page(browser, project):
    """Fails its test on any console error, failed load or request to the network."""
    page, faults = browser.new_page(), []
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(error))
    page.on("requestfailed", lambda request: faults.append(request.url))
    page.on("request", lambda r: r.url.startswith(("file:", "data:")) or faults.append(r.url))
    page.goto((project / "results/report/index.html").resolve().as_uri())
    yield page
    page.close()
    assert faults == []


def pick(page, **picks):
    for name, value in picks.items():
        page.select_option(f"#picks [name={name}]", value)
    page.wait_for_selector("main[aria-busy=false]")
    page.wait_for_function("[...document.images].every((image) => image.complete)")


def options(page, name):
    return page.locator(f"#picks [name={name}] option").all_inner_texts()


def test_the_selectors_bring_that_analysis(page, project):
    keys = {"study": "brands", "basis": "published", "scenario": "equal_prices"}
    pick(page, **keys, subgroup="Women aged 80")
    summary = select(latest(project).table("summary"), **keys, sex="female", age=80)
    for label in ("deterministic: at the estimates", "probabilistic: mean of the draws"):
        page.get_by_label("Analysis").select_option(label)
        costs = select(summary, analysis=label.partition(":")[0])["cost"].sort_values()
        shown = page.locator("#incremental table:visible").first.locator("td:nth-child(2)")
        expect(shown).to_have_text([f"{cost:,.0f}" for cost in costs])
    page.get_by_label("Strategy", exact=False).select_option("Taperloc Exceed")
    expect(page.locator("#drivers img:visible").first).to_have_attribute(
        "src", "figures/brands/published/equal_prices/female-80/tornado-taperloc-exceed.svg"
    )
    pick(page, study="fixation")  # its paper has one subgroup, and no such scenario
    assert options(page, "subgroup") == ["Women aged 70"]
    expect(page.locator("#decision .context")).to_contain_text("published basis · base case")


def test_every_study_draws_its_figures_and_fits_the_window(page):
    for study in options(page, "study"):
        pick(page, study=study)
        assert page.evaluate("[...document.images].every((image) => image.naturalWidth > 0)")
        assert 10 < page.locator("img:visible").count() < 30
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_a_subgroup_in_the_answer_leads_to_its_decision(page):
    page.click("[data-study=resurfacing] [data-basis=estimated] >> text=Men aged 62")
    expect(page.locator("#decision .context")).to_contain_text("men aged 62")
    expect(page.locator("#decision h2")).to_be_in_viewport()


def test_a_parameter_opens_its_trace(page, project):
    pick(page, study="fixation", scenario="no_metal_on_metal")
    page.fill("#find", "stay")
    expect(page.locator("[data-block=life_table]")).to_be_hidden()
    page.click("[data-block=stay] button >> text=male")
    trace = page.locator("dialog[open]")
    expect(trace).to_contain_text("Trace of stay: male")
    raw = latest(project).manifest["raw"]
    digest = next(digest for file, digest in raw.items() if "/hes/" in file)
    for words in (
        SIMULATED,
        "Metal on metal",
        "fit_blocks",
        "impute_cohort",
        "read_extract",
        digest,
    ):
        expect(trace).to_contain_text(words)
    trace.get_by_text("Close").click()
    expect(trace).to_have_count(0)


def test_every_printed_page_says_that_it_is_simulated(page):
    pages = [own.get_textpage().get_text_range() for own in pypdfium2.PdfDocument(page.pdf())]
    assert len(pages) > 5
    assert all(f"{SIMULATED} Each result" in " ".join(text.split()) for text in pages)


def test_awkward_names_work_and_a_lost_part_leaves_no_stale_result(browser, project, tmp_path):
    study, strategy = 'Zoë\'s </script> "hips"', "<b>Spectron</b> & co"
    little = cut(latest(project), study=["spectron"], scenario=["base"], age=[70])
    folder = tmp_path / "a user's folder"
    write_page(renamed(little, {"spectron": study, "Spectron": strategy}), None, folder)
    page = browser.new_page()
    page.goto((folder / "index.html").as_uri())
    pick(page, study=study, subgroup="Women aged 70")
    expect(page.locator("#incremental")).to_contain_text(strategy)
    assert page.evaluate("[...document.images].every((image) => image.naturalWidth > 0)")

    shutil.rmtree(folder / "figures/parts")
    pick(page, basis="published")
    expect(page.get_by_role("alert")).to_contain_text("missing")
    expect(page.locator("#incremental table")).to_have_count(0)
