"""The report's page."""

from pathlib import Path

from markupsafe import Markup

from hipcea.audit.release import Release
from hipcea.report.answer import answer
from hipcea.report.markup import tag
from hipcea.report.view import Tables, View, grouped


def write_page(release: Release, previous: Release | None, folder: Path) -> None:
    (folder / "figures").mkdir(parents=True, exist_ok=True)
    whole = View(Tables(release))
    studies = grouped(whole.rows("summary"), "study")
    body = tag(
        "body",
        release.manifest["simulated"]
        and tag("p", "SIMULATED DATA: no evidence about any implant."),
        *(answer(whole.at(study=study), Markup()) for study in studies),
    )
    page = f'<!doctype html><meta charset="utf-8"><title>hipcea</title>{body}'
    (folder / "index.html").write_text(page, encoding="utf-8")
