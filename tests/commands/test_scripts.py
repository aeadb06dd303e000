"""Names in other scripts survive in a PDF, with the fonts that the Docker image installs."""

import io
import os
import re
from functools import partial
from pathlib import Path

import pytest
import typst
from pypdf import PdfReader

from geoweb.reports import lettering, pdf
from geoweb.reports.document import Column, Document, Section, Table
from geoweb.reports.figures import STYLES, Plan, Spot

FOLDERS = {"fonts-noto-core": "/usr/share/fonts/truetype/noto", "fonts-noto-cjk": "/usr/share/fonts/opentype/noto"}
NAMES = {
    "CJK": "大坝ダム댐",
    "Arabic": "نقطة",
    "Hebrew": "סכר",
    "Thai": "เขื่อน",
    "Devanagari": "बिंदु",
    "Tamil": "அணை",
    "Ethiopic": "ግድብ",
}


def in_a_table(names):
    return Table("points", "Points", [Column("Point")], [[name] for name in names])


def on_a_plan(names):
    return Plan("plan", "Plan", [Spot(name, 10 * n, 10 * n, next(iter(STYLES))) for n, name in enumerate(names)])


def pages(block):
    document = Document("Dam", "All is fine.", [], [Section("points", "Points", lambda: [block])])
    return PdfReader(io.BytesIO(pdf.write(document))).pages


def text_of(pages):
    return " ".join(" ".join(page.extract_text().split()) for page in pages)


def only_fonts_in(monkeypatch, folders):
    monkeypatch.setattr(typst, "compile", partial(typst.compile, ignore_system_fonts=True, font_paths=folders))


@pytest.fixture
def noto():
    for package, folder in FOLDERS.items():
        if not Path(folder).is_dir():
            (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{package} is not installed")


def test_the_image_installs_those_fonts():
    assert set(FOLDERS) <= set(re.findall(r"fonts-[\w-]+", (Path(__file__).parents[2] / "Dockerfile").read_text()))


@pytest.mark.parametrize("block", [in_a_table, on_a_plan])
def test_the_fonts_of_the_image_have_every_script(block, noto, monkeypatch):
    only_fonts_in(monkeypatch, list(FOLDERS.values()))
    report = pages(block(NAMES.values()))
    fonts = " ".join(font["/BaseFont"] for page in report for font in page["/Resources"]["/Font"].values())
    assert [script for script in NAMES if script not in fonts] in ([], ["Hebrew"])  # Libertinus has Hebrew too
    assert NAMES["CJK"] in text_of(report)
    assert "no font" not in text_of(report)


def test_the_fonts_of_the_machine_are_found(noto):
    assert not lettering.lacks_font("".join(NAMES.values()))


@pytest.mark.parametrize("block", [in_a_table, on_a_plan])
def test_a_report_says_that_a_font_is_missing(block, monkeypatch):
    only_fonts_in(monkeypatch, [])
    assert "has no font for them" in text_of(pages(block([NAMES["CJK"]])))
    assert "no font" not in text_of(pages(block(["Łódź", "Đập", "Плотина", "Φράγμα", "σ ≤ 1 → ■"])))


def test_a_label_stays_text(noto):
    assert "#panic() <b>&坝" in text_of(pages(on_a_plan(["#panic() <b>&坝", "P2"])))


def test_a_figure_does_not_run_into_a_name_that_is_written_from_the_right():
    assert lettering.with_figures_in_place("סכר 12: 69 mm") == "סכר 12\u200e: 69 mm"
    assert lettering.with_figures_in_place("סכר, נקודה") == "סכר, נקודה"
