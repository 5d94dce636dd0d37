"""What a study's own notebook may read and write."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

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
    """A chapter of your own. The build gives its notebook ``name`` and ``countries``."""

    def __init__(self, name: str, countries: Iterable[str], title: str) -> None:
        self._chapter = Chapter(name, countries)
        self._chapter.title(title)

    def data(self, country: str) -> Population:
        """The deaths and exposures of the study's years."""
        return self._country(country).population

    def recommended(self, country: str, sex: str) -> pd.DataFrame:
        """The recommended q, age × year."""
        tables = self._chapter.found(self._country(country), "table", "table").tables()
        table = tables[one_of(tables, sex, "the study has no sex")]
        return age_year_frame(table.q, table.ages, table.years)

    def fit(self, country: str, model: str, sex: str) -> Fit:
        """The study's fit of the model with this label."""
        label = one_of(self._chapter.method.entries(), model, "the study has no model")
        result = self._chapter.model(label, self._country(country))
        if result.failure:
            raise ModelError(f"{model} was not fitted: {result.failure}")
        return result.sexes[one_of(result.sexes, sex, "the study has no sex")].fit

    def say(self, markdown: str, /, **values: object) -> None:
        """Write Markdown. ``values`` fill its ``{fields}`` as plain text or numbers."""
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
        """A numbered table of the columns of ``data``, with a format such as ``.2f`` by column."""
        table = Table(key=key, title=title, caption=caption, data=data, formats=formats or {})
        self._chapter.show(table)

    def figure(
        self, key: str, figure: Figure, data: pd.DataFrame, *, title: str, caption: str = ""
    ) -> None:
        """A numbered Matplotlib figure, and the numbers behind it."""
        chart = Chart(key=key, title=title, caption=caption, data=data, figure=figure, alt=title)
        self._chapter.show(chart)

    def _country(self, name: str) -> Country:
        countries = {country.name: country for country in self._chapter.countries}
        return countries[one_of(countries, name, "the study has no country")]
