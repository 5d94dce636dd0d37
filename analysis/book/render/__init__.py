"""From executed chapters to a Quarto project, and from that project to HTML and PDF."""

from analysis.book.render.book import Book, Page
from analysis.book.render.project import write_project
from analysis.book.render.renderers import choose_renderer, render

__all__ = ["Book", "Page", "choose_renderer", "render", "write_project"]
