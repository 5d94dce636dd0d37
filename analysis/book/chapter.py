"""A notebook's view of the book: what it is given, and how it writes."""

from __future__ import annotations

import json
import pickle
import re
import textwrap
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from analysis.book.job import (
    COMMENTARY,
    EXHIBIT_METADATA,
    EXHIBITS,
    FIGURES,
    INPUTS,
    METHOD,
    OPENED_IN,
    RESULTS,
    TABLES,
    UPSTREAM,
)
from analysis.core.cautions import Caution, ranked
from analysis.core.errors import InputError
from analysis.core.words import listing
from analysis.exhibits.exhibit import Chart, Exhibit, Table
from analysis.exhibits.names import names_in
from analysis.exhibits.origins import computed_by
from analysis.exhibits.style import ModelStyles
from analysis.exhibits.text import Markdown, escape, markdown
from analysis.study import snapshot
from analysis.study.country import Country, slugs
from analysis.study.families import FAMILIES, VALUES
from analysis.study.method import Method
from analysis.study.plugins import load_plugins
from analysis.study.results import ModelResult

MODELS = "models"


class Chapter:
    """One chapter, in the working folder that the build laid out for its notebook.

    ``name`` and ``countries`` are parameters that the build injects. A notebook that is opened in
    Jupyter lays out a folder for itself, with the ``options`` of `rerun.lay_out`.
    """

    def __init__(self, name: str, countries: Iterable[str] = (), **options: Any) -> None:
        self.name = self._labelled = name
        self._names = list(countries)
        self.numbers: dict[str, pd.DataFrame] = {}
        """The unrounded numbers of each exhibit shown so far, by its label."""
        self._in_jupyter = OPENED_IN.exists() or not Path(INPUTS, METHOD).exists()
        if self._in_jupyter:
            from analysis.book.rerun import lay_out

            self._edition = lay_out(name, **options)
        elif options:
            raise InputError(
                f"a build takes no {listing(options)} from the notebook of {name}",
                remedy="Take that out of the notebook, and change the study file instead",
            )
        given = json.loads(self.read(METHOD))
        self.method = Method(**given)
        # To read a term that the job was not given is an error, and does not give the default.
        for term in vars(self.method.valuation).keys() - given["valuation"].keys():
            del vars(self.method.valuation)[term]
        self.styles = ModelStyles(tuple(self.method.entries()))
        load_plugins({file: self.read(file) for file in self.method.plugins})

    @cached_property
    def model_names(self) -> dict[str, str]:
        """What prose calls each of the study's models, by label."""
        return names_in(self.method)

    def read(self, file: str) -> bytes:
        """One of the job's files."""
        return Path(INPUTS, file).read_bytes()

    @cached_property
    def country(self) -> Country:
        """In a chapter on one country."""
        return snapshot.thaw(self.read)

    @cached_property
    def countries(self) -> list[Country]:
        """In a chapter on all countries."""

        def thaw(slug: str) -> Country:
            return snapshot.thaw(lambda file: self.read(f"countries/{slug}/{file}"))

        return [thaw(slug) for slug in slugs(self._names).values()]

    def store(self, key: str, value: Any) -> None:
        """Keep a result for the chapters that need this one."""
        _write(Path(RESULTS, f"{key}.pickle"), pickle.dumps(value, pickle.HIGHEST_PROTOCOL))

    def load(self, job: str, key: str, default: Any = ...) -> Any:
        """What the chapter named ``job`` stored."""
        path = Path(UPSTREAM, job, f"{key}.pickle")
        return pickle.loads(path.read_bytes()) if default is ... or path.exists() else default

    def found(self, country: Country, chapter: str, key: str, default: Any = ...) -> Any:
        """What one of a country's chapters stored."""
        return self.load(f"{country.slug}-{chapter}", key, default)

    def cautions(self, country: Country) -> tuple[Caution, ...]:
        """In a chapter on all countries: every warning about one's tables, the largest first."""
        own = self.found(country, "portfolio", "cautions", [])
        return ranked([*self.found(country, "table", "cautions"), *own])

    def store_models(self, results: Iterable[ModelResult]) -> None:
        for result in results:
            self.store(f"{MODELS}-{result.label}", result)

    def model(self, label: str, country: Country | None = None) -> ModelResult:
        slug = (country or self.country).slug
        jobs = (f"{slug}-{kind}" for kind in (VALUES, *FAMILIES))
        return next(r for job in jobs if (r := self.load(job, f"{MODELS}-{label}", None)))

    def models(self, country: Country | None = None) -> dict[str, ModelResult]:
        """Every model of the study by label, failed ones included."""
        return {label: self.model(label, country) for label in self.method.entries()}

    def title(self, text: str, *, numbered: bool = True) -> None:
        """The chapter's first output. The study's commentary, if any, follows it."""
        self._display(f"# {escape(text)} {{#sec-{self.name}{'' if numbered else ' .unnumbered'}}}")
        if Path(INPUTS, COMMENTARY).exists():
            self.callout("Commentary", Markdown(self.read(COMMENTARY).decode()))

    def heading(self, text: str, *, level: int = 2, numbered: bool = True) -> None:
        self._display(f"{'#' * level} {escape(text)}{'' if numbered else ' {.unnumbered}'}")

    def say(self, template: str, /, **values: Any) -> None:
        """A Markdown paragraph or several. Values fill ``{fields}``, as text unless `Markdown`."""
        self._display(markdown(textwrap.dedent(template).strip(), **values))

    def text(self, text: str) -> None:
        """A paragraph of plain text or `Markdown`; nothing if it is empty."""
        if text:
            self._display(escape(text))

    def bullets(self, items: Iterable[str]) -> None:
        self.text(_list(items))

    def callout(self, title: str, body: str | Iterable[str], kind: str = "note") -> None:
        """A ``note`` or ``warning`` box around a text or a list; nothing if that is empty."""
        text = escape(body) if isinstance(body, str) else _list(body)
        if text:
            self._display(f'::::: {{.callout-{kind} title="{title}"}}\n{text}\n:::::')

    @contextmanager
    def labelled_as(self, name: str) -> Iterator[None]:
        """The exhibits within take their labels from another chapter, to which they belong."""
        self._labelled = name
        try:
            yield
        finally:
            self._labelled = self.name

    def label(self, exhibit: Exhibit) -> str:
        return f"{exhibit.kind}-{self._labelled}-{exhibit.key}"

    def ref(self, exhibit: Exhibit) -> Markdown:
        """A cross-reference, which prints as ``Figure 2.1``."""
        return Markdown(f"@{self.label(exhibit)}")

    def show(self, *exhibits: Chart | Table | None) -> None:
        """Print each figure or table, and write its numbers."""
        for exhibit in filter(None, exhibits):
            label = self.label(exhibit)
            # In Jupyter a cell may well be run twice.
            repeated = label in self.numbers and not self._in_jupyter
            if repeated or not re.fullmatch("[a-z0-9]+(-[a-z0-9]+)*", label):
                raise InputError(
                    f"the exhibit key {exhibit.key!r} cannot be used",
                    remedy="Use each once in a chapter, in lower-case letters, digits and hyphens",
                )
            self.numbers[label] = exhibit.data
            self.store(f"exhibit-{label}", exhibit.data)
            _write(Path(EXHIBITS, f"{label}.csv"), exhibit.csv())
            if self._in_jupyter:
                from analysis.book.jupyter import show_exhibit

                show_exhibit(exhibit, label, self._edition)
                continue
            if isinstance(exhibit, Chart):
                _write(Path(FIGURES, f"{label}.svg"), exhibit.svg())
                text = exhibit.markdown(label, f"{FIGURES}/{label}.svg")
            else:
                text = exhibit.markdown(label)
            facts = {"label": label, "title": exhibit.title, "kind": exhibit.kind}
            code = {"drawn_by": exhibit.drawn_by, "computed_by": computed_by(exhibit.drawn_by)}
            self._display(text, {EXHIBIT_METADATA: facts | code})

    def export(self, file: str, content: bytes) -> None:
        """A file for the edition's ``tables/``."""
        _write(Path(TABLES, file), content)

    def _display(self, text: str, metadata: dict[str, Any] | None = None) -> None:
        from IPython.display import display

        if self._in_jupyter:
            from analysis.book.jupyter import plain_markdown

            text = plain_markdown(text)
        display({"text/markdown": f"{text}\n"}, metadata=metadata, raw=True)


def section(country: Country, chapter: str) -> Markdown:
    """A cross-reference to one of a country's chapters."""
    return Markdown(f"@sec-{country.slug}-{chapter}")


def _list(items: Iterable[str]) -> Markdown:
    return Markdown("\n".join(f"- {escape(item)}" for item in items))


def _write(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content)
