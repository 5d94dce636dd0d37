"""Tables of q in the Society of Actuaries' XTbML."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError

import pandas as pd
from defusedxml import DefusedXmlException, ElementTree

from analysis.core.errors import InputError
from analysis.data import limits
from analysis.data.files import text
from analysis.data.parse.headings import title_meaning
from analysis.data.parse.labels import fold, parse_age, parse_year
from analysis.data.source import File

_NOT_MORTALITY = re.compile(
    r"projection scale|improvement|termination|lapse|claim|selection factor"
)


def is_xml(path: Path) -> bool:
    return path.suffix.lower() in (".xml", ".xtbml")


def read_xtbml(path: Path, options: File, issue_age: int | None) -> tuple[pd.DataFrame, list[str]]:
    """Rows of sex, year (0 if there is none), age and qx, and notes on how they were read."""
    try:
        root = ElementTree.fromstring(text.read_bytes(path, limits.MAX_XML_BYTES), forbid_dtd=True)
    except InputError:
        raise
    except (ParseError, DefusedXmlException, ValueError, LookupError) as error:
        cause = f"this is not plain, well-formed XML ({error})"
        raise InputError(cause, file=path.name, remedy="Download the table again") from None
    try:
        return _read(root, path.name, options, issue_age)
    except InputError as error:
        error.file = path.name
        raise


def _read(
    root: Element, file: str, options: File, issue_age: int | None
) -> tuple[pd.DataFrame, list[str]]:
    tables = root.findall("{*}Table")
    name, kind = _text(root, "TableName"), _text(root, "ContentType")
    if not tables:
        raise InputError(
            "this XML is not XTbML: it has no Table", remedy="Give an XTbML or CSV file"
        )
    if _NOT_MORTALITY.search(fold(kind)):
        raise InputError(f"this is a table of {kind}", remedy="Give a table of death probabilities")
    title = f"{name} {_text(root, 'TableDescription')}"
    notes = [f"{file}: XTbML, {name}."]
    rows: list[tuple[str, int, int, float]] = []
    select: dict[tuple[str, int, int], float] = {}
    for table in tables:
        axes = [
            fold(f"{a.get('id')} {_text(a, 'AxisName')}") for a in table.iterfind(".//{*}AxisDef")
        ]
        described = (_text(table, "TableDescription"), name, title)
        named = (said for line in described if (said := title_meaning(line).sex))
        sex: str = options.sex or str(next(named, "total"))
        if _text(table, "ScalingFactor") not in ("", "0", "0.0") and not options.per:
            raise InputError("the table has a ScalingFactor", remedy="Give its base in `per`")
        for keys, value in _cells(table):
            age, year, duration = _coordinates(axes, keys)
            if duration is None:
                rows.append((sex, year, age, value / (options.per or 1)))
            else:
                select[sex, age, duration] = value / (options.per or 1)
    if select or issue_age is not None:
        rows = _selected(rows, select, issue_age)
        basis = "ultimate rates" if issue_age is None else f"rates of lives selected at {issue_age}"
        notes.append(f"The table is select and ultimate; the {basis} are used.")
    if re.search(r"\banb\b|nearest birthday", fold(title)):
        notes.append("Its ages are nearest birthday, half a year younger than last birthday.")
    return pd.DataFrame(rows, columns=["sex", "year", "age", "qx"]), notes


def _text(element: Element, tag: str) -> str:
    return " ".join(element.findtext(f".//{{*}}{tag}", "").split())


def _cells(table: Element) -> Iterator[tuple[list[str], float]]:
    for outer in table.iterfind("{*}Values/{*}Axis"):
        for cell in outer.iterfind(".//{*}Y"):
            keys = [key for key in (outer.get("t"), cell.get("t")) if key is not None]
            if value := (cell.text or "").strip():
                try:
                    yield keys, float(value)
                except ValueError:
                    cause = f"{value!r:.40} is not a number"
                    raise InputError(cause, place=" ".join(keys), remedy="Correct it") from None


def _coordinates(axes: list[str], keys: list[str]) -> tuple[int, int, int | None]:
    age, year, duration = None, 0, None
    for axis, key in zip(axes, keys, strict=False):
        ages, years = parse_age(key), parse_year(key)
        if "duration" in axis and ages:
            duration = ages.first
        elif "age" in axis and ages and ages.first >= 0 and age is None:
            age = ages.first
        elif "year" in axis and "birth" not in axis and years and years.first > 0:
            year = years.first
        else:
            age = None
            break
    if age is None or len(keys) > len(axes):
        raise InputError(
            f"the cell {', '.join(keys):.40} is not by age, or by age and year or duration",
            remedy="Save the table as CSV with the columns age and qx",
        )
    return age, year, duration


def _selected(
    ultimate: list[tuple[str, int, int, float]],
    select: dict[tuple[str, int, int], float],
    issue_age: int | None,
) -> list[tuple[str, int, int, float]]:
    if issue_age is None:
        if not ultimate:
            raise InputError("the table has only select rates", remedy="Set `issue_age`")
        return ultimate
    first = min((duration for _, _, duration in select), default=0)
    rows = [(s, 0, x + d - first, q) for (s, x, d), q in select.items() if x == issue_age]
    if not rows:
        cause = f"there are no select rates for age {issue_age}"
        raise InputError(cause, remedy="Change or remove `issue_age`")
    last = max(age for _, _, age, _ in rows)
    return rows + [row for row in ultimate if row[2] > last]
