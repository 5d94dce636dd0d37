"""Whole books, built by the command, from a study with the manual's examples and awkward text."""

import hashlib
import json
import os
import re
import subprocess
import sys
from functools import partial
from html import unescape

import openpyxl
import pandas as pd
import pytest

from analysis.core import resources
from tests.book import browser
from tests.book.jobs import snapshot
from tests.book.render.reading import files_of, pdf_pages, squeezed
from tests.study.studies import write_study

AWKWARD = '<script>alert(1)</script> #x $y$ @z {{< env HOME >}} "é" ../'
COUNTRY = f"=SUM(1) {AWKWARD}"
FAULTY = """
import analysis

class Faulty(analysis.Model):
    name = "faulty"

    def estimate(self, data):
        return data.daeths
"""
KEYS = {
    "title": f"Title {AWKWARD}",
    "author": f"Author {AWKWARD}",
    "date": "2026-03-12",
    "status": "For approval",
    "commentary": "foreword.md",
    "chapters": ["minutes.qmd", "ratios.py"],
    "plugins": ["steady.py"],
    "models": ["lc-poisson", {"name": "cbd", "ages": [20, 40]}, {"name": "steady", "rate": 0.015}],
    "recommendation": {"model": "steady", "reason": f"Reason {AWKWARD}"},
    "countries": {
        COUNTRY: {
            "data": "north.csv",
            "commentary": {"table": "decision.md"},
            "portfolios": {f"Fund {AWKWARD}": {"data": "south.csv", "description": AWKWARD}},
            "references": {f"Official {AWKWARD}": {"data": "official.csv"}},
        },
        "South": {"data": "south.csv"},
    },
}


def mortbook(action, study, out, *words, status=0):
    command = [sys.executable, "-m", "analysis", action, study, "--out", out, *words]
    environment = os.environ | {"MORTBOOK_CACHE": str(study.parent / "cache")}
    done = subprocess.run(command, capture_output=True, encoding="utf-8", env=environment)
    assert done.returncode == status, done.stderr
    return done.stderr


build = partial(mortbook, "build")


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("a study")
    manual = (resources.ROOT / "docs" / "extending.md").read_text("utf-8")
    *_, notebook, model = re.findall(r"```python\n(.*?)```", manual, re.S)
    official = "".join(f"{age},{min(1, 3e-5 * 1.1**age):.6f}\n" for age in range(55, 111))
    files = {
        "ratios.py": notebook,
        "steady.py": model,
        "foreword.md": "Read with *care*.",
        "decision.md": "Adopted unanimously.",
        "minutes.qmd": "# Minutes\n\nThe committee read @sec-south-table.\n",
        "official.csv": f"age,qx\n{official}",
    }
    for name, text in files.items():
        (folder / name).write_text(text, "utf-8")
    return write_study(folder, **KEYS)


@pytest.fixture(scope="module")
def edition(study):
    build(study, study.parent / "the edition", "--jobs", "2", "--renderer", "embedded")
    return study.parent / "the edition"


def page(edition, name):
    html = (edition / "html" / f"{name}.html").read_text("utf-8")
    return " ".join(unescape(re.sub("<[^>]*>", "", html)).split())


def test_users_text_stays_text_everywhere(edition):
    assert f"Reason {AWKWARD}" in page(edition, "index")
    assert f"Fund {AWKWARD}" in page(edition, "index")
    assert not any("<script>alert" in p.read_text("utf-8") for p in edition.glob("html/*.html"))
    printed = "".join(pdf_pages(edition / "book.pdf"))
    for word in ("Title", "=SUM(1)", "Fund", "Official", "Reason"):
        assert squeezed(f"{word} {AWKWARD}") in printed
    assert set(pd.read_csv(edition / "tables/recommended.csv")["country"]) == {
        f"'{COUNTRY}",
        "South",
    }
    workbook = openpyxl.load_workbook(edition / "tables/recommended.xlsx", read_only=True)
    live = {s.title for s in workbook for row in s for cell in row if cell.data_type == "f"}
    assert live == {"Calculator", "Calculator working"}
    assert all(re.fullmatch(r"[\w./-]+", path.as_posix(), re.A) for path in files_of(edition))


def test_a_study_adds_commentary_chapters_and_a_model(edition):
    assert "Read with care." in page(edition, "index")
    assert "The committee read Chapter" in page(edition, "own-1")
    table = pd.read_csv(edition / "tables/recommended.csv").query(
        "country == 'South' and age == 65"
    )
    q = table.pivot(index="year", columns="sex", values="qx")
    assert q.loc[2016, "male"] / q.loc[2015, "male"] == pytest.approx(0.985, abs=2e-4)
    ratio = q.loc[2015, "male"] / q.loc[2015, "female"]
    assert f"In South the ratio at 65 is {ratio:.2f}" in page(edition, "own-2")
    assert "recommended model is Constant improvement" in page(edition, "south-comparison")
    assert (
        sum("Adopted unanimously" in page(edition, p.stem) for p in edition.glob("html/*.html"))
        == 1
    )


def test_the_paper_and_the_book_name_the_table_and_who_prepared_it(edition):
    manifest = json.loads((edition / "manifest.json").read_bytes())
    table = hashlib.sha256((edition / "tables/recommended.csv").read_bytes()).hexdigest()
    assert {"decision.pdf", "decision.docx"} < set(manifest["files"])
    assert table in pdf_pages(edition / "book.pdf")[-1]
    for text in ("".join(pdf_pages(edition / "decision.pdf")), squeezed(page(edition, "index"))):
        assert squeezed(f"Author {AWKWARD} · Date: 2026-03-12 · Status: For approval") in text
        assert table in text and manifest["identifier"] in text.rpartition("Thedecisionison")[2]
    assert "status: For approval" in (edition / "inputs/study.yml").read_text("utf-8")
    appendix = page(edition, "assumptions")
    assert f"“Fund {AWKWARD}” {AWKWARD}" in appendix and "Pandemic excess" in appendix


def test_a_model_that_does_not_apply_is_listed_with_its_reason(edition):
    assert "Dowd gives no forecast: its ages and those of the study" in page(edition, "south-cbd")


def test_every_chapter_gives_the_same_headline_values(edition):
    def annuities(label, query):
        rows = pd.read_csv(edition / "exhibits" / f"{label}.csv").query(query)
        return rows[["value", "low", "high"]].to_numpy()

    summary = annuities("tbl-index-headline", "country == 'South' and kind == 'annuity'")
    assert summary == pytest.approx(annuities("tbl-south-custom-values", "measure == 'annuity'"))
    assert f"{summary[0, 1]:.2f} to {summary[0, 2]:.2f}" in page(edition, "south-table")


def test_the_table_command_writes_the_bytes_of_the_edition(study, edition, tmp_path):
    mortbook("table", study, tmp_path / "tables")
    written = snapshot(tmp_path / "tables")
    assert {"recommended.csv", "recommended.xlsx", "unisex.csv"} < set(written)
    assert any(name.startswith("portfolios/") for name in written)
    assert written == snapshot(edition / "tables")


@pytest.mark.parametrize("action", ["build", "table"])
def test_a_programming_error_in_a_plugin_stops_the_run_with_its_traceback(tmp_path, action):
    (tmp_path / "faulty.py").write_text(FAULTY)
    keys = {"plugins": ["faulty.py"], "models": ["faulty"], "sexes": ["male"]}
    study = write_study(tmp_path, years=(2003, 2014), **keys)
    said = mortbook(action, study, tmp_path / "out", status=1)
    assert all(part in said for part in ("Traceback", "estimate", "AttributeError", "daeths"))
    assert not list(tmp_path.glob("out/*"))


@pytest.mark.skipif(not browser.chromium(), reason="needs Chromium and playwright")
def test_the_html_works_offline_on_a_desk_and_on_a_phone(edition):
    assert browser.check(edition / "html") == []


@pytest.mark.skipif(not browser.chromium(), reason="needs Chromium and playwright")
def test_the_explorer_opens_on_the_book_s_liability(edition):
    with browser.opened() as tab:
        tab.goto((edition / "html/explorer.html").as_uri())
        shown = tab.locator("[data-measure=liability] data").first.get_attribute("value")
    assert float(shown) == pytest.approx(
        pd.read_csv(edition / "tables/liabilities.csv")["value"][0]
    )
    assert "everybasisonoffer" not in "".join(pdf_pages(edition / "book.pdf"))


def test_new_data_for_one_country_rerun_only_what_rests_on_them(study, edition):
    north = pd.read_csv(study.parent / "north.csv", float_precision="round_trip")
    north.loc[0, "deaths"] += 1
    north.to_csv(study.parent / "north.csv", index=False)
    log = build(study, study.parent / "later", "--to", "html", "--renderer", "embedded")
    rerun = re.findall(r"^\[\d+/\d+\] ([\w-]+):.* s\)$", log, re.M)
    assert {"index", "countries"} <= set(rerun)
    assert not any(name.startswith("south") for name in rerun)
    for name in edition.glob("exhibits/*-south-*"):
        assert name.read_bytes() == (study.parent / "later/exhibits" / name.name).read_bytes()
