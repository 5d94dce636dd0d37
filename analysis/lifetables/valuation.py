"""The study's basis of valuation."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import Field, TypeAdapter, ValidationError, field_validator, model_validator

from analysis.core.arrays import Floats, Ints
from analysis.core.errors import InputError
from analysis.core.settings import Age, AgeSpan, Settings, Whole, Year
from analysis.core.validation import suggest, validate
from analysis.data.population import SEXES
from analysis.lifetables import measures
from analysis.lifetables.interest import RATE_RANGE, describe_interest

FREQUENCIES = {1: "yearly", 2: "half-yearly", 4: "quarterly", 12: "monthly"}
_TERMS = ("interest", "timing", "payments", "deferral", "term")
_Term = Annotated[Whole, Field(ge=0, le=150)]
_Sex = Literal["female", "male", "total"]
_Schedule = dict[Year, Annotated[float, Field(ge=0, le=100)]]


class ValuationSettings(Settings):
    """The life and the annuity that the book values, and the margins that it adds."""

    age: Age = Field(default=65, le=100)
    """The age at which life expectancies and annuities are given."""
    year: Year | None = None
    """They are valued on 1 January of this year; by default the first after the latest data of
    any country."""
    interest: float | dict[_Term, float] = 0.02
    """The yearly effective rate (0.02 is 2%), or a yield curve of spot rates by term in years, such
    as `{1: 0.021, 10: 0.026, 30: 0.024}`: linear between its terms, level outside (Binder, 2014,
    section 11.2)."""
    timing: measures.Timing = "advance"
    """Payments fall at the start of each period (`advance`) or at its end (`arrears`)."""
    payments: Literal[1, 2, 4, 12] = 1
    """Payments a year, which add up to 1; 12 is monthly (Jakstas, 2014, section 10.2)."""
    deferral: Whole = Field(default=0, ge=0, le=100)
    """Years until the annuity begins."""
    term: Whole | None = Field(default=None, ge=1, le=150)
    """The most years for which it is paid; for life by default."""
    retirement_ages: _Schedule | dict[_Sex, _Schedule] = Field(default_factory=dict)
    """Retirement age by calendar year, such as `{2026: 66.5, 2030: 67}`, or one such schedule for
    each sex. Ages may be fractional (Jakstas, 2014, chapter 10)."""
    male_share: float = Field(default=0.5, ge=0, le=1)
    """The unisex table's share of men among those alive at the valuation age."""
    lives: Whole = Field(default=10_000, ge=1, le=1_000_000_000)
    """The size of the portfolio, of each sex, for which first-order tables are loaded
    (Binder, 2014, section 10.1)."""
    cover_ages: AgeSpan | None = None
    """The ages of the portfolio under death cover. By default they are those of the annuitants:
    the valuation age and above."""
    confidence: float = Field(default=0.99, ge=0.5, le=0.9999)
    """The probability that a year's deaths fall on the safe side of a first-order table
    (Binder, 2014, section 10.1)."""
    trend_confidence: float | None = Field(default=None, gt=0.5, le=0.995)
    """Add a trend margin to the first-order tables: the further yearly improvement, or
    deterioration under death cover, that takes the annuity to this quantile of its simulated
    values, such as 0.9. By default there is none."""
    refits: Whole = Field(default=16, ge=0, le=10_000)
    """The refits of the recommended model, for each sex, behind the one-year value-at-risk: at
    least 15, or 0 for none. From 1000 on every simulated year is refitted (Richards, Currie and
    Ritchie, 2014); below that a regression carries the refits over to 10,000 simulated years."""

    @field_validator("refits")
    @classmethod
    def _enough_refits(cls, refits: int) -> int:
        if 0 < refits < 15:
            raise ValueError("give at least 15 refits, or 0 for no value-at-risk")
        return refits

    @field_validator("interest", mode="before")
    @classmethod
    def _rates(cls, value: Any) -> Any:
        rates = list(value.values()) if isinstance(value, Mapping) else [value]
        low, high = RATE_RANGE
        for rate in rates or [None]:
            try:
                plausible = not isinstance(rate, bool) and low <= float(rate) <= high
            except (TypeError, ValueError):
                plausible = False
            if not plausible:
                raise ValueError(
                    f"give a rate from {low} to {high}, such as 0.02 for 2%, "
                    "or such rates by term, as in {1: 0.021, 10: 0.026}"
                )
        if isinstance(value, Mapping):
            return _as(dict[_Term, float], value, "a curve's terms are whole years from 0 to 150")
        return value

    @field_validator("retirement_ages", mode="before")
    @classmethod
    def _schedules(cls, value: Any) -> Any:
        remedy = "write {2026: 66.5, 2030: 67}, or one such schedule under `female` and `male`"
        return _as(_Schedule | dict[_Sex, _Schedule], value, remedy)

    @model_validator(mode="after")
    def _begins_in_time(self) -> ValuationSettings:
        if self.age + self.deferral > 100:
            raise ValueError("`age` plus `deferral` is above 100; `deferral` counts years, not age")
        return self

    def first_year(self, last_data_year: int) -> int:
        """The year of valuation."""
        if self.year is not None and self.year <= last_data_year:
            raise InputError(
                f"`valuation.year` is {self.year}, but the table begins in {last_data_year + 1}",
                remedy="Give a year after the data, or leave the key out",
            )
        return int(last_data_year) + 1 if self.year is None else self.year

    def schedule(self, sex: str) -> dict[int, float]:
        """This sex's retirement age by year; empty where the study gives none."""
        given: dict[Any, Any] = self.retirement_ages
        by_sex = any(isinstance(key, str) for key in given)
        return dict(sorted((given.get(sex, {}) if by_sex else given).items()))

    def annuity(
        self, rates: Floats, ages: Ints, years: Ints, *, year: int, **changes: Any
    ) -> Floats:
        """The study's annuity, on cohort rates. ``changes`` are keywords of `measures.annuity`."""
        return measures.annuity(rates, ages, years, year=year, **self.terms() | changes)

    def terms(self) -> dict[str, Any]:
        """The study's annuity, as keywords of `measures.annuity`."""
        return {key: getattr(self, key) for key in ("age", *_TERMS)}

    def with_terms(self, terms: Mapping[str, Any]) -> dict[str, Any]:
        """The annuity's terms for any age, with these changed. Raises InputError for bad ones."""
        for key in terms:
            if key not in _TERMS:
                raise InputError(f"an annuity has no term {key!r}", remedy=suggest(key, _TERMS))
        # The study's own age must not limit the deferral of another life.
        changed = validate(ValuationSettings, self.terms() | {"age": 0} | dict(terms))
        return {key: getattr(changed, key) for key in _TERMS}

    def horizon(self, last_data_year: int, closing_age: int) -> int:
        """The fewest forecast years that follow every life valued here to the closing age."""
        lives = [(self.first_year(last_data_year), float(self.age))]
        lives += [life for sex in SEXES for life in self.schedule(sex).items()]
        ends = (measures.last_year_needed(age, year, closing_age) for year, age in lives)
        return max(ends) - int(last_data_year)

    def describe(self) -> str:
        """The annuity in words: ``1 a year for life from age 65, paid yearly in advance, at …``."""
        length = "for life" if self.term is None else f"for at most {self.term} years"
        start = f"from age {self.age + self.deferral}"
        if self.deferral:
            start += f", valued at age {self.age}"
        return (
            f"1 a year {length} {start}, paid {FREQUENCIES[self.payments]} in {self.timing}, "
            f"at {describe_interest(self.interest)}"
        )


def _as(kind: Any, value: Any, remedy: str) -> Any:
    """One message for a value that fits no member of a union, in place of one for each."""
    try:
        return TypeAdapter(kind).validate_python(value)
    except ValidationError:
        raise ValueError(remedy) from None
