"""The base of every group of options: immutable, validated, and closed to unknown keys."""

from __future__ import annotations

from typing import Annotated

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

MAX_AGE = 150
YEAR_RANGE = (1500, 2500)
MAX_HORIZON = 300
MAX_PATHS = 100_000


class Settings(BaseModel):
    """Options whose attribute docstrings are their documentation in the study reference.

    Pydantic is not asked to collect them, since that is a fifth of every command's start.
    """

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        defer_build=True,
    )


def _ordered(span: tuple[int, int]) -> tuple[int, int]:
    if span[0] > span[1]:
        raise ValueError(f"the range runs backwards; write [{span[1]}, {span[0]}]")
    return span


def _not_boolean(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("a number is needed, not yes or no")
    return value


Whole = Annotated[int, BeforeValidator(_not_boolean)]
Age = Annotated[Whole, Field(ge=0, le=MAX_AGE)]
Year = Annotated[Whole, Field(ge=YEAR_RANGE[0], le=YEAR_RANGE[1])]
AgeSpan = Annotated[tuple[Age, Age], AfterValidator(_ordered)]
YearSpan = Annotated[tuple[Year, Year], AfterValidator(_ordered)]
