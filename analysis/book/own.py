"""What a study's own notebook may read and write."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

import pandas as pd

from analysis.arrays import age_year_frame
from analysis.book.chapter import Chapter
from analysis.book.country import Country
from analysis.data.population import Population
from analysis.data.validation import suggest
from analysis.errors import InputError, ModelError
from analysis.exhibits.exhibit import Chart, Table
from analysis.models.fit import Fit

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
        table = tables[_known("sex", sex, tables)]
        return age_year_frame(table.q, table.ages, table.years)

    def fit(self, country: str, model: str, sex: str) -> Fit:
        """The study's fit of the model with this label."""
        label = _known("model", model, self._chapter.method.entries())
        result = self._chapter.model(label, self._country(country))
        if result.failure:
            raise ModelError(f"{model} was not fitted: {result.failure}")
        return result.outcomes[_known("sex", sex, result.outcomes)].fit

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
        return countries[_known("country", name, countries)]


def _known(what: str, name: str, known: Iterable[str]) -> str:
    if name not in known:
        raise InputError(f"the study has no {what} {name!r}", remedy=suggest(name, known))
    return name
