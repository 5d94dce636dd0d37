"""What a study can say about its data files."""

from __future__ import annotations

import os
import re
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from analysis.core.settings import Settings, Year, YearSpan

Sex = Literal["female", "male", "total"]
Measure = Literal["deaths", "exposure", "population", "rate", "qx"]
Role = Literal["year", "age", "sex"] | Measure | Sex
PopulationDate = Literal["january-1", "december-31", "mid-year"]


def _as_text(value: object) -> object:
    """YAML makes numbers of labels such as 1 or 2010, and Python callers pass paths."""
    if isinstance(value, bool):
        raise ValueError("YAML reads this word as true or false; put it in quotes")
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return str(value) if isinstance(value, int | float) else value


def _known_encoding(name: str) -> str:
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        raise ValueError(f"{name!r} is not an encoding; try utf-8 or cp1252") from None
    return name


def _no_bare_numbers(labels: dict[str, Any]) -> dict[str, Any]:
    for label, meaning in labels.items():
        if isinstance(meaning, str) and re.fullmatch(r"[-+]?[0-9]+([.,][0-9]+)?", label):
            example = f"{{HEADER: {{{label}: {meaning}}}}}"
            raise ValueError(f"{label} can stand in any column; name its own, as in `{example}`")
    return labels


Label = Annotated[str, BeforeValidator(_as_text), Field(min_length=1)]
Encoding = Annotated[str, AfterValidator(_known_encoding)]
OneOrMore = Label | Annotated[list[Label], Field(min_length=1)]


def as_list(given: str | list[str]) -> list[str]:
    return [given] if isinstance(given, str) else given


class Layout(Settings):
    """What a file leaves unsaid. Every key is optional."""

    columns: dict[Role, Label] = Field(default_factory=dict)
    """Headers that are not recognised, by what they hold: `{deaths: D, exposure: PYRS}`."""
    filter: dict[Label, OneOrMore] = Field(default_factory=dict)
    """The rows to keep, by header and label: `{geo: SE}`. Counts of several labels are added, and
    `"*"` adds all that are not totals."""
    exclude: dict[Label, OneOrMore] = Field(default_factory=dict)
    """The rows to leave out, by header and label: `{age: [stillborn, other]}`. With `year`, `age`
    or `sex` it also leaves out columns, where these run across."""
    labels: Annotated[dict[Label, Label | dict[Label, Label]], AfterValidator(_no_bare_numbers)] = (
        Field(default_factory=dict)
    )
    """Cells that are not understood, and what to read in their place: `{newborn: 0, withheld:
    missing}`. For one column only, and for numbers, write `{Age: {999: unknown}}`."""
    sheet: OneOrMore | None = None
    """The sheets of a workbook, files of an archive or objects of R data to read: one, or a list.
    `*` matches any text."""
    sex: Sex | None = None
    """The sex of a file that names none."""
    sex_codes: dict[Label, Sex] = Field(default_factory=dict)
    """Labels of the sexes that are not recognised: `{1: male, 2: female}`."""
    year: Year | YearSpan | None = None
    """The year of a file that has no years, or the first and last of the years that it pools."""
    financial_year: Literal["start", "end"] | None = None
    """Whether a financial year such as 2003/04 stands as the calendar year of its `start`, 2003, or
    of its `end`. Without the key it is the start, with a warning."""
    years_are: Literal["calendar", "birth"] | None = None
    """What the years of a reference table are, where it can be by year of birth. A generation's
    rate then stands in the year in which it reaches that age."""
    per: Annotated[float, Field(gt=0)] | None = None
    """The base of rates and probabilities whose header gives none: 1000 for per mille."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark, where numbers such as 1,234 leave it open."""
    dash: Literal["zero", "missing"] | None = None
    """What `-` in place of a number means, where the file leaves it open."""
    encoding: Encoding | None = None
    """The encoding of a text file that is not UTF-8, UTF-16, UTF-32 or Windows-1252."""


class File(Layout):
    """One file of several, with options that hold for it alone."""

    file: Label
    """The path of the file."""
    holds: Measure | None = None
    """What its numbers are, where neither headers, title nor name say."""


class Files(Layout):
    """Files, and the options that they share."""

    data: Label | File | Annotated[list[Label | File], Field(min_length=1)]
    """A folder, a file or a list of files. `{file: PATH, ...}` gives one file its own options."""

    def entries(self) -> list[File]:
        """Each path with the shared options, overridden by its own."""
        shared = {key: getattr(self, key) for key in Layout.model_fields}
        entries = []
        for entry in self.data if isinstance(self.data, list) else [self.data]:
            own: dict[str, Any] = (
                {"file": entry}
                if isinstance(entry, str)
                else entry.model_dump(exclude_defaults=True)
            )
            for key in ("filter", "exclude", "labels"):
                own[key] = shared[key] | own.get(key, {})
            entries.append(File(**shared | own))
        return entries


class Source(Files):
    """The deaths and exposures of one population."""

    population_at: PopulationDate | None = None
    """When population counts were taken, if the file does not say. A mean is `mid-year`."""
    exposure_type: Literal["central", "initial"] | None = None
    """`central` is person-years, and the default. `initial` is lives at the start of the year: the
    1 January population where there is one (Binder 2014), else the exposure as given."""
    ungroup: bool = False
    """Estimate single ages from counts in groups of ages, by the penalised composite link model."""
