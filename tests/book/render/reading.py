"""What a reader finds in rendered HTML and PDF."""

import re
import unicodedata
from html.parser import HTMLParser

from pypdf import PdfReader

from analysis.book.render import Book, Page, render, write_project


def files_of(folder):
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


def rendered(folder, *texts, files=None, to="pdf"):
    """Render chapters of Markdown with the embedded renderer."""
    pages = [Page(f"c{i}" if i else "index", ".qmd", text.encode()) for i, text in enumerate(texts)]
    write_project(folder / "source", Book("Trial", "", "trial", pages, files or {}))
    render(folder / "source", folder, to, "embedded")
    return folder


def squeezed(text):
    """Without white space and invisible marks, which depend on where lines break."""
    return re.sub(r"[\s\u2060\u200b\xad]", "", unicodedata.normalize("NFKC", text))


def pdf_pages(path):
    return [squeezed(page.extract_text()) for page in PdfReader(path).pages]


def words_of(page):
    """Each run of text on a PDF page, with its distance from the left and bottom, and its size."""
    found = []

    def visit(text, outer, inner, font, size):
        if text.strip():
            x, y = (outer[i] * inner[4] + outer[2 + i] * inner[5] + outer[4 + i] for i in (0, 1))
            found.append((text.strip(), x, y, size))

    page.extract_text(visitor_text=visit)
    return found


def bookmarks(reader, items=None, depth=0):
    for item in reader.outline if items is None else items:
        if isinstance(item, list):
            yield from bookmarks(reader, item, depth + 1)
        else:
            yield depth, item.title, reader.get_destination_page_number(item)


def links(reader):
    """From which page to which each link inside the PDF leads."""
    numbers = {page.indirect_reference.idnum: i for i, page in enumerate(reader.pages)}
    return [
        (i, numbers[note.get_object()["/Dest"][0].idnum])
        for i, page in enumerate(reader.pages)
        for note in page.get("/Annots", ())
        if "/Dest" in note.get_object()
    ]


def tags(reader, node=None):
    node = (reader.root_object["/StructTreeRoot"] if node is None else node).get_object()
    if isinstance(node, dict):
        yield node
        children = node.get("/K", [])
        for child in children if isinstance(children, list) else [children]:
            yield from tags(reader, child)


class Html(HTMLParser):
    """``text`` is what the page shows; ``links`` are the texts and targets of its links."""

    def __init__(self, path):
        super().__init__()
        self.text, self.links, self.tags, self.scripts = "", [], [], ""
        self._hidden, self._link = None, None
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))
        if tag in ("script", "style", "title", "annotation"):
            self._hidden = tag
        elif tag == "a":
            self._link = len(self.text), dict(attrs).get("href", "")

    def handle_endtag(self, tag):
        self._hidden = None
        if tag == "a":
            self.links.append((self.text[self._link[0] :], self._link[1]))

    def handle_data(self, data):
        if self._hidden == "script":
            self.scripts += data
        elif not self._hidden:
            self.text += squeezed(data)
