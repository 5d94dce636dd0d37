"""The PDF: the synthetic book under both renderers, and the cases that strain the layout."""

import re

from pypdf import PdfReader

from analysis.book.render import pdf, render, write_project
from tests.book.render import synthetic
from tests.book.render.reading import (
    bookmarks,
    links,
    pdf_pages,
    rendered,
    squeezed,
    tags,
    words_of,
)
from tests.book.render.synthetic import AWKWARD, PROSE, PUNCTUATION, Exhibits

LEFT, RIGHT, BOTTOM, TOP = 63, 532, 70, 772


def test_title_page_contents_page_numbers_and_sign_off(edition):
    reader, pages = PdfReader(edition / "book.pdf"), pdf_pages(edition / "book.pdf")
    assert [round(float(side)) for side in reader.pages[0].mediabox[2:]] == [595, 842]
    assert reader.metadata.title == f"Book {AWKWARD}"
    assert reader.page_labels[:4] == ["i", "ii", "1", "2"]
    assert all("trial-2012-0a1b2c3d" in page for page in pages)
    methods = next(page for _, title, page in bookmarks(reader) if title == "A Methods")
    assert f"AMethods{reader.page_labels[methods]}A.1" in pages[1]
    assert "Approvedby" in pages[-1]


def test_figures_keep_their_font(edition):
    assert re.search(rb"/BaseFont\s*/\w+\+DejaVuSans\s*/", (edition / "book.pdf").read_bytes())


def test_bookmarks_nest_chapters_in_parts(edition):
    found = [(depth, title) for depth, title, _ in bookmarks(PdfReader(edition / "book.pdf"))]
    assert found[:6] == [
        (0, "Contents"),
        (0, "Summary"),
        (0, "North"),
        (1, "1 Rates in the north"),
        (2, "1.1 The fit"),
        (3, "1.1.1 Details"),
    ]
    assert found[-5:-2] == [(0, "Appendices"), (1, "A Methods"), (2, "A.1 Rates")]


def test_references_labels_and_files(edition):
    reader, pages = PdfReader(edition / "book.pdf"), pdf_pages(edition / "book.pdf")
    assert "Figure1.1,Table1.1,Chapter1,Section1.1,EquationA.1,AppendixA" in pages[2]
    assert "workbook(tables/recommended.xlsx)" in pages[2]
    assert "Onlyonpaper" in pages[2]
    assert "Onlyonscreen" not in pages[2]
    table = next(i for i, page in enumerate(pages) if "tbl-north-life" in page)
    assert (2, table) in links(reader)
    assert "".join(pages).count("Lee,Ronald") == 1
    figures = [tag["/Alt"] for tag in tags(reader) if tag.get("/S") == "/Figure"]
    assert figures == ["Six falling lines beside a heatmap"] * 3


def test_a_long_table_is_whole_and_repeats_its_head(edition):
    pages = [page for page in pdf_pages(edition / "book.pdf") if re.search(r"0\.\d{5}7", page)]
    assert len(pages) >= 3
    assert all("Age202020212022" in page for page in pages)
    cells = [f"0.{age:03}{year:02}7" for age in range(130) for year in range(11)]
    assert re.findall(r"0\.\d{5}7", "".join(pages)) == cells


def test_users_text_stays_text(edition):
    text = "".join(pdf_pages(edition / "book.pdf"))
    for place in ("Book", "Subtitle", "Part", "Title", "Heading", "Caption", "Legend", "Cell"):
        assert squeezed(f"{place} {AWKWARD}") in text
    assert text.count(squeezed(PUNCTUATION)) == 2


def test_an_apostrophe_after_a_digit_is_no_prime(tmp_path):
    path = rendered(tmp_path, "# Quotes\n\nAG2024’s table and M7's curve.") / "book.pdf"
    assert "AG2024’stableandM7’scurve" in "".join(pdf_pages(path))


def test_wide_tables_stay_legible_and_inside_the_margins(tmp_path):
    show = Exhibits()
    ranges = {f"Cohort expectancy {i}": [f"1{i:02}.25 to 1{i:02}.75"] * 3 for i in range(12)}
    hashes = {name: ["0123456789abcdef" * 4] * 3 for name in ("Inputs", "Code", "Outputs")}
    tables = show.table("tbl-ranges", ranges), show.table("tbl-hashes", hashes)
    path = rendered(tmp_path, "\n\n".join(["# Wide", *tables]), files=show.files) / "book.pdf"
    words = [word for word in words_of(PdfReader(path).pages[2]) if not word[0].startswith("tbl-")]
    assert min(size for *_, size in words) >= 6.5
    assert all(LEFT <= x <= RIGHT - 4 for _, x, _, _ in words)
    assert pdf_pages(path)[2].count("0123456789abcdef" * 4) == 9


def test_figures_leave_no_page_half_empty_and_no_heading_stranded(tmp_path):
    show, blocks = Exhibits(), ["# Pictures"]
    for i, height in enumerate([3.0, 5.6, 4.5, 5.6, 3.0, 4.5, 5.6, 5.6, 3.0]):
        blocks += [f"## Section {i}", PROSE, show.figure(f"fig-{i}", height), PROSE * (1 + i % 3)]
    path = rendered(tmp_path, "\n\n".join(blocks), files=show.files) / "book.pdf"
    pages = PdfReader(path).pages[2:-1]
    assert len(pages) > 5
    for page in pages[:-1]:
        text, _, y, _ = min((w for w in words_of(page) if w[2] > BOTTOM - 5), key=lambda w: w[2])
        assert y - BOTTOM < 0.25 * (TOP - BOTTOM)
        assert not re.match(r"1\.\d|Section", text)
    assert re.findall(r"fig-(\d)", "".join(pdf_pages(path))) == list("012345678")


def test_a_book_set_in_pieces_is_the_same_book(tmp_path, monkeypatch):
    write_project(tmp_path / "source", synthetic.book())
    render(tmp_path / "source", tmp_path / "whole", "pdf", "embedded")
    monkeypatch.setattr(pdf, "PIECE_BYTES", 1)
    render(tmp_path / "source", tmp_path / "joined", "pdf", "embedded")
    paths = tmp_path / "whole/book.pdf", tmp_path / "joined/book.pdf"
    whole, joined = (PdfReader(path, strict=True) for path in paths)

    assert sum(tag.get("/S") == "/Document" for tag in tags(joined)) > 5
    assert b"(mortbook:" not in paths[1].read_bytes()
    assert pdf_pages(paths[1]) == pdf_pages(paths[0])
    assert joined.page_labels == whole.page_labels
    assert joined.metadata.title == whole.metadata.title
    assert list(bookmarks(joined)) == list(bookmarks(whole))
    assert links(joined) == links(whole)

    def kinds(reader):
        found = [(tag.get("/S"), tag.get("/Alt")) for tag in tags(reader)]
        return [kind for kind in found if kind[0] != "/Document"]

    assert kinds(joined) == kinds(whole)
    root = joined.root_object["/StructTreeRoot"]
    numbers, cells = root["/ParentTree"]["/Nums"], root["/IDTree"]["/Names"]
    parents = dict(zip(numbers[::2], numbers[1::2], strict=True))
    for page in joined.pages:
        first = parents[page["/StructParents"]].get_object()[0].get_object()
        assert first.get("/Pg", page.indirect_reference) == page.indirect_reference
    assert cells[::2] == sorted(set(cells[::2])) == [c.get_object()["/ID"] for c in cells[1::2]]
    heads = [
        (head, tag["/P"])
        for tag in tags(joined)
        if tag.get("/S") == "/TD"
        for head in tag["/A"][0]["/Headers"]
    ]
    named = dict(zip(cells[::2], cells[1::2], strict=True))
    table = lambda row: row["/P"].raw_get("/P")  # noqa: E731
    assert heads
    assert all(table(named[head].get_object()["/P"]) == table(row) for head, row in heads)
