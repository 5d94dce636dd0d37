"""The decision paper, from results computed without notebooks."""

import re
import shutil
import subprocess
import zipfile
from dataclasses import replace
from xml.etree import ElementTree

import pandas as pd
import pytest

from analysis.book.decision import write_paper_text
from analysis.book.edition.draft import Draft
from analysis.book.edition.signoff import whole_paper
from analysis.book.job import PAPER_TEXT
from analysis.book.render import Book, Page, paper, write_project
from analysis.core.cautions import Caution
from analysis.exhibits.comparison import projections
from analysis.exhibits.decision.blocks import Items
from analysis.exhibits.decision.findings import Findings
from analysis.exhibits.decision.proposal import proposal
from analysis.exhibits.decision.text import Decision
from analysis.exhibits.names import names_in
from analysis.exhibits.recommended.sentences import headline_values
from analysis.study.costs.results import Change
from tests.book.render.reading import pdf_pages, squeezed
from tests.study.studies import country_run, pandemic, write_plain

pytestmark = pytest.mark.filterwarnings("ignore::analysis.core.errors.MortbookWarning")
AWKWARD = '<w:p>& #x $y$ @z *a* {edition} "é" \\ ]'
IDENTIFIER, SHA = "study-2021-0123456789", "ab" * 32
LONG = "Mortality in some years was far from what its neighbours suggest, for many reasons. " * 24


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """A small fund, with a table in use and another for comparison."""
    folder = tmp_path_factory.mktemp("fund")
    members = {"sex": ["male", "female"], "age": [58, 70], "pension": 9000, "starts": 65}
    pd.DataFrame(members).to_csv(folder / "members.csv", index=False)
    rates = "".join(f"{x},{min(1, 4e-5 * 1.1**x)}\n" for x in range(55, 131))
    (folder / "old.csv").write_text(f"age,qx\n{rates}")
    references = {AWKWARD: {"data": "old.csv", "in_use": True}, "Official": {"data": "old.csv"}}
    country = {"members": {"data": "members.csv"}, "references": references}
    keys = {"sexes": ["female", "male"], "recommendation": {}}
    return country_run(write_plain(folder, {"north": pandemic()}, country=country, **keys))


@pytest.fixture(scope="module")
def fund(run):
    return Findings(
        country="North",
        recommendation=run.recommendation,
        headline=headline_values(run.recommended.exported),
        rivals=projections.values(list(run.models.values())),
        assumptions=run.recommended.assumptions,
        cautions=run.cautions,
        costs=run.costs,
    )


def decision(run, found, changes=()):
    return Decision(found, names_in(run.method), run.method.valuation, changes)


def set_paper(folder, decided, **about):
    draft = Draft(name="", last_year=2021, seed=1, jobs=[], **{"title": "Trial"} | about)
    source = folder / "source"
    write_project(source, Book(draft.title, "", IDENTIFIER, [Page("index", ".qmd", b"# A")]))
    write_paper_text(decided.blocks(brief=True), source / paper.FOLDER)
    body = (source / paper.FOLDER / PAPER_TEXT).read_text("utf-8")
    text = whole_paper(draft, IDENTIFIER, SHA, body)
    (source / paper.FOLDER / paper.TEXT).write_text(text, "utf-8")
    paper.write_paper(source, folder)
    return folder


def word_text(folder):
    with zipfile.ZipFile(folder / "decision.docx") as archive:
        parts = {n: ElementTree.XML(archive.read(n)) for n in archive.namelist() if ".xml" in n}
    return squeezed("".join(parts["word/document.xml"].itertext()))


@pytest.fixture(scope="module")
def plain(run, fund, tmp_path_factory):
    about = {"title": AWKWARD, "byline": {"author": AWKWARD, "status": "Draft"}}
    return set_paper(tmp_path_factory.mktemp("paper"), decision(run, [fund]), **about)


@pytest.fixture(scope="module")
def crowded(run, fund, tmp_path_factory):
    """With more of everything than the paper has room for."""
    bases = tuple(replace(fund.costs.best, name=f"{n} {LONG[:80]}") for n in range(9))
    full = replace(
        fund,
        recommendation=replace(fund.recommendation, reason=LONG),
        cautions=[Caution(f"{n}. {LONG[: 100 + 9 * n]}", 0.05 / n) for n in range(1, 41)],
        costs=replace(fund.costs, scenarios=bases, description=LONG, notes=(LONG, LONG[:99])),
        sources=[LONG],
        portfolios=[LONG, LONG[:99]],
    )
    decided = decision(run, [full], [f"{n} {LONG[:130]}" for n in range(9)])
    about = {"title": LONG[:120], "subtitle": LONG[:200], "byline": {"date": "1 May"}}
    return set_paper(tmp_path_factory.mktemp("crowded"), decided, **about)


def test_both_files_open_with_the_change_and_end_with_the_table_and_edition(plain, fund):
    change = fund.costs.in_use.liability
    for text in ("".join(pdf_pages(plain / "decision.pdf")), word_text(plain)):
        assert text.startswith(squeezed(AWKWARD))
        assert squeezed(f"Author: {AWKWARD} · Status: Draft The proposal") in text
        opening = text.partition("probability")[0]
        assert squeezed(f"the table in use, “{AWKWARD}”") in opening
        assert f"({abs(change.total / change.before):.1%})" in opening
        assert "Table:Official" in text and text.count("Price:") == len(fund.costs.prices)
        sign_off = text.rpartition("Sign-off")[2]
        assert all(word in sign_off for word in (IDENTIFIER, SHA, "tables/recommended.csv"))
        assert sign_off.count("Signature") == 3
        assert not re.search("@(tbl|fig|sec)|Chapter", text) and "(Figure1)" in text


def test_the_bytes_depend_on_no_folder_or_clock(plain, tmp_path, monkeypatch):
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "1234567890")
    paper.write_paper(shutil.copytree(plain / "source", tmp_path / "elsewhere"), tmp_path)
    for name in paper.FILES:
        assert (tmp_path / name).read_bytes() == (plain / name).read_bytes()
    with zipfile.ZipFile(tmp_path / "decision.docx") as archive:
        assert any(name.endswith(".png") for name in archive.namelist())


def test_a_crowded_paper_has_four_pages_and_says_what_it_cut(crowded):
    pages = pdf_pages(crowded / "decision.pdf")
    assert len(pages) <= 4 and SHA in pages[-1]
    text = word_text(crowded)
    shown = len(re.findall(r"%\d+\.Mortality", text))
    assert 5 <= shown < 40 and f"has{40 - shown}morewarnings" in text
    assert "(6rows)" in text and "Whatchanged" in text and "infullinthebook" in text


@pytest.mark.skipif(not shutil.which("lowriter"), reason="needs LibreOffice Writer")
def test_so_has_its_word_file(crowded, tmp_path):
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    command = ["soffice", profile, "--headless", "--convert-to", "pdf", crowded / "decision.docx"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    pages = pdf_pages(tmp_path / "decision.pdf")
    assert len(pages) <= 4 and SHA in pages[-1] and IDENTIFIER in pages[0]


def test_the_paper_has_no_sentence_of_its_own_unless_it_cuts(run, fund):
    few = replace(fund, costs=replace(fund.costs, notes=fund.costs.notes[:2]))
    decided = decision(run, [few], ["It changed."])

    def texts(brief):
        for block in decided.blocks(brief=brief):
            yield from block.texts if isinstance(block, Items) else [block]

    paper_has, book_has = ({t for t in texts(b) if isinstance(t, str)} for b in (True, False))
    assert len(paper_has) > 12 and paper_has < book_has


def test_on_model_points_the_change_is_given_in_shares(run, fund):
    in_use = replace(fund.costs.in_use, liability=Change(before=200, after=203, today=-1))
    costs = replace(fund.costs, in_use=in_use, standard=pd.DataFrame())
    _, opening, *_ = proposal([replace(fund, costs=costs)], {"ensemble": ""}, run.method.valuation)
    assert "by +1.5%: −0.5% for today’s death rates, and +2.0% for future improvement" in opening


def test_eight_countries_share_one_short_paper(run, fund, tmp_path):
    found = [
        replace(
            fund,
            country=name,
            costs=replace(fund.costs, country=name, in_use=None, references=()),
            cautions=[Caution(f"{name}: {LONG[:250]}", n / 100), Caution("Of all.")],
        )
        for n, name in enumerate(f"Land {letter}" for letter in "ABCDEFGH")
    ]
    pages = pdf_pages(set_paper(tmp_path, decision(run, found)) / "decision.pdf")
    text = "".join(pages)
    assert len(pages) <= 5 and "eachof8populations" in text and text.count("Ofall.") == 1
    assert text.index("LandH:") < text.index("LandA:") < text.index("Ofall.")
