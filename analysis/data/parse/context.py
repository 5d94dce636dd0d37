"""What a sheet says about its numbers outside the table: titles, constant columns and names."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from pathlib import PurePosixPath

from analysis.data.files.sheets import DATA_SUFFIXES
from analysis.data.parse.headings import HeadingMeaning, role_of, title_meaning
from analysis.data.parse.labels import ALL_YEARS, Years, fold, parse_year
from analysis.data.parse.rows import Rows

_HMD_TITLE = re.compile(
    r"(.+?) ?, (deaths|exposure to risk|population size|death rates|life tables)"
    r".*?(?:last modified: ?([^;]*)|$)",
    re.IGNORECASE,
)
_BY_COHORT = re.compile(
    r"year of birth|age reached|mager|age atteint|geburtsjahr|fodelsear|arets slut"
    r"|(age|alter|leeftijd|alder)\W+(\w+ ){0,2}(31|end of)"
)
_OTHER_BIRTHDAY = re.compile(r"\b(next|nearest) birthday|\bage\W+(next|nearest)\b")
# Eurostat's TSV names no data set, but its deaths and population order their dimensions apart.
_EUROSTAT = {"unit,sex,age,geo": "demo_magec", "unit,age,sex,geo": "demo_pjan"}


@dataclass(frozen=True, kw_only=True)
class TableContext:
    meaning: HeadingMeaning
    years: Years | None
    country: str | None
    """As HMD's title has it."""
    by_cohort: bool
    """Ages are those reached by the end of the year, and not those at the last birthday."""
    birthday: str | None
    """`next` or `nearest`, where ages are said to be those at another birthday than the last."""
    wording: str
    """Titles, names and headers, folded."""
    notes: list[str]


def read_context(rows: Rows, *, sex_by_name: bool) -> TableContext:
    table, sheet = rows.table, rows.table.sheet
    joint = ", " if sheet.separator == "," else " "
    titles = [joint.join(title) for title in table.titles]
    constants = [seen[0] for c in rows.labels if not c.role and len(seen := c.seen(rows.kept)) == 1]
    name = stem(sheet.file)
    header = ",".join(fold(table.name(j)) for j in range(min(5, table.width)))
    dataset = (
        _EUROSTAT.get(header.removeprefix("freq,")[:16], "") if sheet.separator == "\t" else ""
    )

    hmd = next(filter(None, map(_HMD_TITLE.match, titles[:1])), None)
    hmd = (
        hmd if hmd and re.search(r"\((period|cohort|abridged|1-year)|Last mod", titles[0]) else None
    )
    if hmd and "(cohort" in titles[0]:
        raise sheet.error("this table is by year of birth", "Use HMD's period files", 0)
    named = title_meaning(name, is_name=True)
    sources = {
        "title": [title_meaning(hmd[0].removeprefix(hmd[1]))]
        if hmd
        else map(title_meaning, titles),
        "sheet's name": [title_meaning(sheet.name, is_name=True)],
        "file's name": [named if sex_by_name else replace(named, sex=None)],
        "labels": (replace(title_meaning(label), sex=None) for label in constants),
        "order of Eurostat's columns": [title_meaning(dataset, is_name=True)],
    }
    said = [(source, meaning) for source, meanings in sources.items() for meaning in meanings]
    measure = next((m.measure for _, m in said if m.measure), None)
    by_name = named.measure
    if hmd and {measure, by_name} in ({"deaths", "exposure"}, {"deaths", "population"}):
        cause = f"the name says {by_name}, but the title says {measure}: the files seem swapped"
        raise sheet.error(cause, "Rename them, or download them again", 0)

    # A date counts only beside the word for population: any other may be the day of the export.
    date = next((m.date for _, m in said if m.date and m.measure == "population"), None)
    described = [m for source, m in said if source != "labels"]
    sexes = {m.sex for source, m in said if source == "title" and m.sex}
    sex = next(
        (m.sex for source, m in said if m.sex and (source != "title" or len(sexes) == 1)), None
    )
    meaning = HeadingMeaning(
        measure=measure,
        sex=sex,
        date="january-1" if hmd and measure == "population" else date,
        per=next((m.per for m in described if m.per and m.measure), None),
        thousands=any(m.thousands for m in described if m.measure)
        or any(map(_is_thousands, titles + constants)),
    )
    age = rows.get("age")
    spanning = dict.fromkeys(c for cells in table.headers for c in cells[:-1] if role_of(c)[0])
    wording = " ".join(map(fold, [*titles, *constants, name, age.name if age else "", *spanning]))
    headers = dict.fromkeys(cell for cells in table.headers for cell in cells)
    measures = [seen for c in rows.labels if c.role == "measure" for seen in c.seen(rows.kept)]
    birthday = _OTHER_BIRTHDAY.search(wording.replace("_", " "))
    return TableContext(
        meaning=meaning,
        years=_years(sheet.name, name),
        country=hmd[1] if hmd else None,
        by_cohort=bool(_BY_COHORT.search(wording)),
        birthday=(birthday[1] or birthday[2]) if birthday else None,
        wording=" | ".join([wording, *map(fold, [sheet.name, *headers, *measures])]).replace(
            "_", " "
        ),
        notes=[f"HMD, {hmd[1]}" + (f", modified {hmd[3].strip()}" if hmd[3] else "")]
        if hmd
        else [],
    )


def stem(file: str) -> str:
    name = PurePosixPath(file).name
    while name.lower().endswith(DATA_SUFFIXES):
        name = name.rpartition(".")[0]
    return name


def _is_thousands(text: str) -> bool:
    """A line or label that gives the unit and little else."""
    return len(text.split()) <= 5 and not text.strip().isdecimal() and title_meaning(text).thousands


def _years(sheet: str, file: str) -> Years | None:
    """A sheet named for its year, or a file for the years that it pools.

    A single year in a file's name or title can be that of its publication, so it is not taken.
    """
    if (years := parse_year(sheet)) and years != ALL_YEARS:
        return years
    span = re.search(r"(?<![\d-])\d{4}-(\d{4}|\d{2})(?![\d-])", file)
    years = parse_year(span[0]) if span else None
    return years if years and years.last > years.first else None
