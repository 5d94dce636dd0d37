"""What a study can say about a reference table and its improvement scale."""

from __future__ import annotations

from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from analysis.core.settings import Age, Whole, Year
from analysis.data.source import Files, OneOrMore, Sex, as_list

RECOMMENDED = "recommended"
_Percentage = Annotated[float, Field(ge=10, le=1000)]
_Shift = Annotated[Whole, Field(ge=-20, le=20)]


class _Tables(Files):
    table: OneOrMore | None = None
    """Which of a file's several tables to read: words of its XTbML description (`Healthy
    Annuitant`) or its position there, or the headings above its columns (`[Aggregattafel,
    1. Ordnung]`)."""

    @property
    def chosen(self) -> list[str]:
        return as_list(self.table or [])


class ScaleSource(_Tables):
    """Yearly rates by age, or by age and year: CSV, workbook or XTbML. A path or a list of files
    alone will do. Rates are fractions unless the file marks them with % or `per` is 100."""

    positive: Literal["improvement", "deterioration"] | None = None
    """What a positive rate means. By default it is improvement, and a scale that is mostly negative
    is refused."""


class ReferenceSource(_Tables):
    """A table of q or m: CSV, workbook, HMD life table or XTbML."""

    in_use: bool = False
    """Marks the table in use; a country has at most one. The book gives the change from it."""
    issue_age: Age | None = None
    """In a select-and-ultimate XTbML table, follow lives selected at this age. By default the
    ultimate rates are used."""
    percentage: _Percentage | dict[Sex, _Percentage] = 100
    """Use this percentage of every q, such as 90, or one for each sex."""
    age_shift: _Shift | dict[Sex, _Shift] = 0
    """Years added to a life's age before the table is looked up, or such years for each sex: -2 is
    a set-back of two years. Any improvement is still that of the true age."""
    base_year: Year | None = None
    """The year of the base table, from which `improvement` or `trend` carries it forward."""
    improvement: Literal["recommended"] | ScaleSource | None = None
    """An improvement scale i, with q(x, t) = q(x, t − 1) (1 − i(x, t)); its last year's rates hold
    for ever. It takes the same keys as `trend`. `recommended` applies the study's own projection
    to the base table."""
    trend: ScaleSource | None = None
    """A trend F as in DAV 2004 R, with q(x, t) = q(x, t − 1) exp(−F(x))."""

    @field_validator("improvement", "trend", mode="before")
    @classmethod
    def _files_alone(cls, given: Any) -> Any:
        if given is None or given == RECOMMENDED or isinstance(given, ScaleSource):
            return given
        return given if isinstance(given, dict) and "file" not in given else {"data": given}

    @model_validator(mode="after")
    def _projected_once(self) -> Self:
        if self.improvement and self.trend:
            raise ValueError("give `improvement` or `trend`, not both")
        if bool(self.improvement or self.trend) != (self.base_year is not None):
            raise ValueError(
                "`base_year` and one of `improvement` and `trend` go together; "
                "`year` dates a table that is not projected"
            )
        return self
