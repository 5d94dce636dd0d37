"""Published values that a study sets beside its own."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import Field, StringConstraints, field_validator, model_validator

from analysis.core.errors import InputError
from analysis.core.settings import Settings, Whole, Year, YearSpan
from analysis.core.validation import suggest
from analysis.data.source import Sex
from analysis.study.country import Country
from analysis.study.method import Method

Result = Literal[
    "life-expectancy",
    "annuity",
    "probability",
    "loglik",
    "deviance",
    "aic",
    "bic",
    "t1",
    "t2",
    "t3",
    "drift",
    "chow",
    "break-year",
    "rss",
    "r2",
    "forecast-rss",
    "forecast-r2",
    "best-length",
    "length-error",
    "length-forecast",
    "length-observed",
    "exhibit",
]
SIGNIFICANT = "significant"
TESTS = ("t1", "t2", "t3", "chow")
BACKTEST_RESULTS = ("forecast-rss", "forecast-r2")
LENGTH_RESULTS = ("best-length", "length-error", "length-forecast", "length-observed")
# The keys that a result needs, and those that it may take. Any other needs `model` alone.
_KEYS = {
    "life-expectancy": ("model age year", "basis curtate quantile"),
    "annuity": ("model age year", "basis quantile"),
    "probability": ("model age year", "quantile"),
    "chow": ("model year", ""),
    "best-length": ("", ""),
    "length-error": ("", "length"),
    "length-forecast": ("length", ""),
    "length-observed": ("year", ""),
    "exhibit": ("exhibit column", "where"),
}
_GENERAL = {"what", "result", "country", "value", "tolerance", "explanation"}
_Text = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=200)]
_Length = Annotated[Whole, Field(ge=2)]


class Expected(Settings):
    """One entry of ``expected``: a value from elsewhere, and the result that should match it."""

    what: _Text
    """What the value is and where it comes from, as the book will print it."""
    result: Result
    """What to compute. A model's `life-expectancy`, `annuity` (on the terms of `valuation`) or
    `probability` of death; its `loglik`, `deviance`, `aic`, `bic` or overdispersion statistic
    `t1`, `t2`, `t3`; its first index's `drift`, `chow` statistic or `break-year`; the `rss` and
    `r2` of its log rates, or its backtest's `forecast-rss` and `forecast-r2`; from
    `backtest.fitting_length` the `best-length`, its mean absolute `length-error`, the
    `length-forecast` from the last year, or a cohort's `length-observed` life expectancy; or any
    number of an `exhibit`."""
    value: float | Annotated[dict[Sex, float], Field(min_length=1)]
    """The value, or one for each sex: `{female: 21.5, male: 16.8}`."""
    tolerance: float | str | None = None
    """The greatest difference that still agrees, such as `0.2` or `7%`; or `significant`, for a
    test that need only reject at 5%. Without one, the difference is shown but not judged."""
    explanation: str | None = Field(default=None, max_length=2000)
    """Why the two may differ."""
    country: str | None = None
    """The country, where the study has several."""
    model: str | Annotated[tuple[str, ...], Field(min_length=1, max_length=6)] | None = None
    """The model's label. A backtest's results also take a list, for the mean of those models."""
    age: float | None = Field(default=None, ge=0, le=150)
    """The age of the life."""
    year: Year | YearSpan | None = None
    """The calendar year, fitted or forecast; a range gives the mean over its years. For `chow`,
    the last year before the break."""
    basis: Literal["period", "cohort"] = "cohort"
    """`period` takes the rates of that year at all ages, and `cohort` follows the life through the
    later years."""
    curtate: bool = False
    """Count only whole years of life (Binder, 2014, section 11.1)."""
    quantile: float | None = Field(default=None, gt=0, lt=1)
    """Take this quantile over the simulated paths in place of the central value."""
    length: _Length | dict[Sex, _Length] | None = None
    """The length of the fitting period, or one for each sex; by default the best."""
    exhibit: str | None = Field(default=None, pattern=r"^(fig|tbl)(-[a-z0-9]+)+$")
    """The label of an exhibit in one of the country's chapters, as in `exhibits/`."""
    column: str | None = None
    """The column of that exhibit's CSV file."""
    where: dict[str, float | str] = Field(default_factory=dict)
    """Values of other columns that pick its row. The sex is added where `value` has one."""

    @field_validator("tolerance", mode="before")
    @classmethod
    def _known_tolerance(cls, given: Any) -> Any:
        if isinstance(given, str):
            known = given == SIGNIFICANT or bool(re.fullmatch(r"\d+(\.\d+)? ?%", given))
        else:
            known = given is None or (type(given) in (int, float) and 0 <= given < float("inf"))
        if not known:
            raise ValueError("write a difference such as 0.2, a share such as 7%, or `significant`")
        return given

    @model_validator(mode="after")
    def _keys_suit_the_result(self) -> Self:
        needed, optional = (keys.split() for keys in _KEYS.get(self.result, ("model", "")))
        for key, info in type(self).model_fields.items():
            given = getattr(self, key) != info.get_default(call_default_factory=True)
            if key in needed and not given:
                raise ValueError(f"the result {self.result} needs `{key}`")
            if given and key not in {*_GENERAL, *needed, *optional}:
                raise ValueError(f"`{key}` means nothing for the result {self.result}")
        if self.tolerance == SIGNIFICANT and self.result not in TESTS:
            raise ValueError(f"only a test can be `significant`: {', '.join(TESTS)}")
        if isinstance(self.model, tuple) and self.result not in BACKTEST_RESULTS:
            raise ValueError(f"the result {self.result} takes one `model`")
        if isinstance(self.year, tuple) and "age" not in needed:
            raise ValueError(f"the result {self.result} takes one `year`")
        if self.result == "probability" and (self.age or 0) % 1:
            raise ValueError("a probability needs a whole `age`")
        if isinstance(self.length, dict) and (
            not isinstance(self.value, dict) or self.value.keys() - self.length.keys()
        ):
            raise ValueError("`length` and `value` must name the same sexes")
        return self

    @property
    def labels(self) -> tuple[str, ...]:
        return (self.model,) if isinstance(self.model, str) else self.model or ()

    def allowance(self, value: float) -> float | None:
        """The greatest difference from ``value`` that agrees, if the tolerance is one."""
        if isinstance(self.tolerance, str):
            share = self.tolerance.removesuffix("%")
            return None if self.tolerance == SIGNIFICANT else abs(value) * float(share) / 100
        return self.tolerance

    def values(self, country: Country) -> dict[str, float]:
        """By sex, in the country's order. A lone value of an exhibit has the sex ``""``."""
        if isinstance(self.value, dict):
            given: dict[Any, float] = self.value
            return {sex: given[sex] for sex in country.sexes if sex in given}
        return {"" if self.result == "exhibit" else country.sexes[0]: self.value}

    def country_among(self, countries: Sequence[Country]) -> Country:
        names = [country.name for country in countries]
        if self.country is None and len(names) == 1:
            return countries[0]
        if self.country not in names:
            raise InputError(
                f"the study has no country {self.country!r}"
                if self.country
                else "the study has several countries, so `country` is needed",
                remedy=suggest(self.country or "", names),
            )
        return countries[names.index(self.country)]


def check_expected(
    entries: Sequence[Expected], method: Method, countries: Sequence[Country]
) -> None:
    """Raise InputError, with the entry as its place, for one that the study cannot compute."""
    for position, entry in enumerate(entries):
        try:
            _check(entry, method, entry.country_among(countries))
        except InputError as error:
            error.place = f"`expected[{position}]`"
            raise


def _check(entry: Expected, method: Method, country: Country) -> None:
    labels = list(method.entries())
    for label in entry.labels:
        if label not in labels:
            raise InputError(
                f"{label!r} is not among the study's `models`",
                remedy=suggest(label, labels),
            )
    by_sex = f"Write {{{', '.join(f'{sex}: …' for sex in country.sexes)}}}"
    if isinstance(entry.value, dict):
        if unknown := sorted(entry.value.keys() - set(country.sexes)):
            raise InputError(f"the study does not fit the sex {unknown[0]!r}", remedy=by_sex)
    elif len(country.sexes) > 1 and entry.result != "exhibit":
        raise InputError("`value` does not say which sex it is for", remedy=by_sex)
    if entry.result in LENGTH_RESULTS and method.backtest.fitting_length is None:
        raise InputError(
            f"the result {entry.result} comes from the search for the best fitting length",
            remedy="Add `fitting_length: {}` under `backtest`",
        )
