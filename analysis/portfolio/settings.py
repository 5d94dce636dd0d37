"""What a study can say about a portfolio."""

from __future__ import annotations

from typing import Annotated, Any, Literal, get_args

from pydantic import Field, field_validator

from analysis.core.settings import AgeSpan, Settings, YearSpan
from analysis.data.records.settings import RecordSettings, Role
from analysis.data.source import Source


class RatingSettings(Settings):
    """How a portfolio is analysed, whatever it was read from."""

    description: str = Field(default="", max_length=2000)
    """What the portfolio is, in a sentence or two for the book."""
    ages: AgeSpan | None = None
    """The ages whose experience counts; all by default."""
    years: YearSpan | None = None
    """The years whose experience counts; all by default."""
    method: Literal["auto", "piggy-back", "poisson-gamma"] = "auto"
    """What gives the portfolio's table: the `piggy-back` line in age (Salazar Vesga 2020, section
    4.2), or a `poisson-gamma` factor for each age (Kan 2012, section 6). `auto` takes the line
    where a sex has 100 deaths and the line fits them."""
    prior: Literal["portfolio", "population"] | Annotated[float, Field(ge=1e-9, le=10)] = (
        "portfolio"
    )
    """The prior of the Poisson–gamma factors. `portfolio` estimates it from the portfolio.
    `population` has mean 1 and the population's dispersion, so that experience hardly moves the
    factors (Kan 2012, section 7.2). A number is the variance of a prior with mean 1."""
    confidential: bool = False
    """Keep its deaths and exposures out of the edition's `inputs/`. Exhibits still hold their
    totals by age and by year."""


class PortfolioSettings(RatingSettings, Source):
    """One entry of a country's ``portfolios``."""

    records: RecordSettings | None = None
    """How policy records are read and counted, if `data` holds records and not totals."""

    @field_validator("columns", mode="before")
    @classmethod
    def _not_of_records(cls, columns: Any) -> Any:
        for role in columns if isinstance(columns, dict) else ():
            if role in get_args(Role) and role != "sex":
                raise ValueError(
                    f"for policy records, write `records: {{columns: {{{role}: HEADER}}}}`; "
                    "totals have `deaths` and `exposure`"
                )
        return columns

    def as_totals(self, file: str) -> PortfolioSettings:
        """The same portfolio, read from the tidy file of its totals."""
        kept = self.model_dump(exclude_unset=True, include=set(RatingSettings.model_fields))
        return PortfolioSettings(data=file, **kept)
