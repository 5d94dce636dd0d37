"""What a study's own notebook may read and write."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import pandas as pd

from analysis.book.chapter import Chapter
from analysis.core.arrays import age_year_frame
from analysis.core.errors import ModelError
from analysis.core.validation import one_of
from analysis.data.population import Population
from analysis.exhibits.exhibit import Chart, Table
from analysis.models.base import Fit
from analysis.study.country import Country

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class OwnChapter:
    """A chapter of your own, in a notebook that a study names under `chapters`.

    Its tables and figures are numbered and audited like the book's own. The examples of its methods
    continue this one, in the notebook of a study of Denmark with `lc-poisson`.

    Parameters:
        name: The notebook's parameter of that name, which the build sets.
        countries: Likewise.
        title: The chapter's heading.
        options: For an auditor who runs the notebook in Jupyter: see docs/editions.md.

    Example:
        >>> chapter = analysis.OwnChapter(name, countries, "Men against women")
    """

    def __init__(self, name: str, countries: Iterable[str], title: str, **options: Any) -> None:
        self._chapter = Chapter(name, countries, **options)
        self.numbers = self._chapter.numbers
        """The numbers of each table and figure shown so far, by its label."""
        self._chapter.title(title)

    def data(self, country: str) -> Population:
        """The `Population` of the study's years.

        Parameters:
            country: One of the study's `countries`.

        Example:
            >>> chapter.data("Denmark").sexes
            ('female', 'male')
        """
        return self._country(country).population

    def recommended(self, country: str, sex: str) -> pd.DataFrame:
        """The recommended q: a DataFrame, age × year.

        Parameters:
            country: One of the study's `countries`.
            sex: One of the study's `sexes`.

        Example:
            >>> print(chapter.recommended("Denmark", "male").loc[130, 2030])
            1.0
        """
        tables = self._chapter.found(self._country(country), "table", "table").tables()
        table = tables[one_of(tables, sex, "the study has no sex")]
        return age_year_frame(table.q, table.ages, table.years)

    def fit(self, country: str, model: str, sex: str) -> Fit:
        """The study's `Fit` of a model. Raises ModelError if that model failed.

        Parameters:
            country: One of the study's `countries`.
            model: The model's label in the study, by default its name.
            sex: One of the study's `sexes`.

        Example:
            >>> chapter.fit("Denmark", "lc-poisson", "male").converged
            True
        """
        label = one_of(self._chapter.method.entries(), model, "the study has no model")
        result = self._chapter.model(label, self._country(country))
        if result.failure:
            raise ModelError(f"{model} was not fitted: {result.failure}")
        return result.sexes[one_of(result.sexes, sex, "the study has no sex")].fit

    def say(self, markdown: str, /, **values: object) -> None:
        """Write a paragraph or several.

        Parameters:
            markdown: Quarto Markdown, with ``{fields}`` as in `str.format`.
            values: They fill the fields, as plain text or numbers.

        Example:
            >>> chapter.say("In {country} the ratio is **{x:.2f}**.", country="Denmark", x=1.5)
        """
        self._chapter.say(markdown, **values)

    def table(
        self,
        key: str,
        data: pd.DataFrame,
        *,
        title: str,
        caption: str = "",
        formats: Mapping[str, str] | None = None,
    ) -> None:
        """Show a numbered table.

        Parameters:
            key: Lower-case letters, digits and hyphens, used once among the chapter's tables.
            data: Its columns. The index is not shown.
            title: A short phrase.
            caption: What to see in it.
            formats: A format such as ``.2f`` by column.

        Example:
            >>> rows = table.qx[2030].loc[[65, 85]].rename("q").reset_index()
            >>> chapter.table("rates", rows, title="Men in 2030", formats={"q": ".4f"})
        """
        table = Table(key=key, title=title, caption=caption, data=data, formats=formats or {})
        self._chapter.show(table)

    def figure(
        self, key: str, figure: Figure, data: pd.DataFrame, *, title: str, caption: str = ""
    ) -> None:
        """Show a numbered figure.

        Parameters:
            key: Lower-case letters, digits and hyphens, used once among the chapter's figures.
            figure: A Matplotlib figure.
            data: The numbers behind it, which the edition keeps.
            title: A short phrase.
            caption: What to see in it.

        Example:
            >>> chapter.figure("men", analysis.plot(men), men.to_frame(), title="Observed rates")
        """
        chart = Chart(key=key, title=title, caption=caption, data=data, figure=figure, alt=title)
        self._chapter.show(chart)

    def _country(self, name: str) -> Country:
        countries = {country.name: country for country in self._chapter.countries}
        return countries[one_of(countries, name, "the study has no country")]
