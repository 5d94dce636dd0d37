"""Tables of q, and improvement scales, in the Society of Actuaries' XTbML."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError

import numpy as np
import pandas as pd
from defusedxml import DefusedXmlException, ElementTree

from analysis.core.errors import InputError
from analysis.data import limits
from analysis.data.files import text
from analysis.data.parse.headings import title_meaning
from analysis.data.parse.labels import fold, parse_age, parse_year
from analysis.data.source import File

_SCALE = re.compile(r"projection scale|improvement")
_OTHER_KINDS = re.compile(
    r"termination|lapse|claim|selection factor|remarriage|persistency|recovery|\badb\b"
)
_OTHER_NAMES = re.compile(r"remarriage|(?:adjustment|factoring out) factors|monthly mortality")
"""The table service files some of these under mortality."""
_BLEND = re.compile(r"(?<!\d)\d\d? ?% ?(?:fe)?male|\bblend|unisex|male (?:and|&) female|both sexes")
_SELECT_YEAR = re.compile(r"select age|years? select")
_BY_ATTAINED_AGE = "q[x-t]+t"
_KEYS = ["sex", "year", "age"]
_WANTED = "Give a table of one-year death probabilities by single age"


@dataclass(frozen=True, eq=False)
class _Table:
    element: Element
    description: str
    sex: str
    per: float

    @cached_property
    def values(self) -> list[tuple[list[str], float]]:
        return [(keys, value / self.per) for keys, value in _cells(self.element)]

    @cached_property
    def frame(self) -> pd.DataFrame:
        """sex, year (0 if there is none), age, duration (−1 if there is none) and value."""
        axes = [
            fold(f"{axis.get('id')} {_text(axis, 'AxisName')}")
            for axis in self.element.iterfind(".//{*}AxisDef")
        ]
        rows = [(self.sex, *_coordinates(axes, keys), value) for keys, value in self.values]
        return pd.DataFrame(rows, columns=[*_KEYS, "duration", "value"])


def is_xml(path: Path) -> bool:
    return path.suffix.lower() in (".xml", ".xtbml")


def read_xtbml(
    path: Path, options: File, issue_age: int | None, chosen: Sequence[str] = ()
) -> tuple[pd.DataFrame, list[str]]:
    """Rows of sex, year (0 if there is none), age and qx, and notes on how they were read."""
    with _document(path) as root:
        tables = _tables(root, options)
        _check_kind(root, tables)
        select = [table for table in tables if _is_select(table, tables)]
        ultimate = [table for table in tables if table not in select]
        for table in ultimate:
            _check_single_ages(table)
        name = _text(root, "TableName")
        read = name
        if chosen:
            ultimate = _choose(ultimate, tables, chosen)
            read = "; ".join(table.description.rstrip(".") or name for table in ultimate)
        notes = [f"{path.name}: XTbML, {read}."]
        frame = _joined(ultimate, tables)
        if select or issue_age is not None:
            frame = _selected(frame, select, issue_age)
            lives = f"rates of lives selected at {issue_age}"
            used = "ultimate rates" if issue_age is None else lives
            notes.append(f"The table is select and ultimate; the {used} are used.")
    title = fold(f"{name} {_text(root, 'TableDescription')}")
    if _BLEND.search(title) and set(frame["sex"]) == {"total"}:
        notes.append("It blends the sexes.")
    if re.search(r"\banb\b|nearest birthday", title):
        notes.append("Its ages are nearest birthday, half a year younger than last birthday.")
    return frame[[*_KEYS, "value"]].rename(columns={"value": "qx"}), notes


def read_xtbml_scale(path: Path, options: File, chosen: Sequence[str] = ()) -> pd.DataFrame:
    """Rows of sex, year (0 if there is none), age and value."""
    with _document(path) as root:
        tables, kind = _tables(root, options), _text(root, "ContentType")
        if not _SCALE.search(fold(kind)):
            remedy = "Give a table whose ContentType is Projection Scale"
            raise InputError(f"this is a table of {kind or 'no stated kind'}", remedy=remedy)
        frame = _joined(_choose(tables, tables, chosen) if chosen else tables, tables)
        if frame.empty or (frame["duration"] >= 0).any():
            raise InputError("the scale has no rates by age, or by age and calendar year")
        return frame[[*_KEYS, "value"]]


@contextmanager
def _document(path: Path) -> Iterator[Element]:
    """The parsed file. Errors that arise while it is read are given its name."""
    content = text.read_bytes(path, limits.MAX_XML_BYTES)
    try:
        root = ElementTree.fromstring(content, forbid_dtd=True)
    except (ParseError, DefusedXmlException, ValueError, LookupError) as error:
        cause = f"this is not plain, well-formed XML ({error})"
        raise InputError(cause, file=path.name, remedy="Download the table again") from None
    try:
        yield root
    except InputError as error:
        error.file = path.name
        raise


def _tables(root: Element, options: File) -> list[_Table]:
    tables = []
    for element in root.findall("{*}Table"):
        if _text(element, "ScalingFactor") not in ("", "0", "0.0") and not options.per:
            raise InputError("the table has a ScalingFactor", remedy="Give its base in `per`")
        description = _text(element, "TableDescription")
        sex = options.sex or _sex(
            _text(root, "TableName"), description, _text(root, "TableDescription")
        )
        tables.append(_Table(element, description, sex, options.per or 1))
    if not tables:
        remedy = "Give an XTbML or CSV file"
        raise InputError("this XML is not XTbML: it has no Table", remedy=remedy)
    return tables


def _sex(name: str, own: str, shared: str) -> str:
    if _BLEND.search(fold(own)) or (_BLEND.search(fold(name)) and "%" in name):
        return "total"
    if len({title_meaning(line).sex for line in (own, name)} - {None}) > 1:
        raise InputError("its name and its description differ in the sex", remedy="Set `sex`")
    for line in (own, name, shared):
        if _BLEND.search(fold(line)):
            break
        if sex := title_meaning(line).sex:
            return sex
    return "total"


def _check_kind(root: Element, tables: list[_Table]) -> None:
    kind = _text(root, "ContentType")
    if _SCALE.search(fold(kind)):
        remedy = "Give it as the `improvement` of a base table"
        raise InputError(f"this is a table of {kind}", remedy=remedy)
    if _OTHER_KINDS.search(fold(kind)):
        raise InputError(f"this is a table of {kind}", remedy=_WANTED)
    for line in (_text(root, "TableName"), *(table.description for table in tables)):
        if found := _OTHER_NAMES.search(fold(line)):
            raise InputError(f"this is a table of {found[0]}", remedy=_WANTED)
    if any(map(_holds_survivors, tables)):
        raise InputError(
            "this is a table of survivors, whose numbers fall with age",
            remedy="Give q = 1 − l(x + 1) / l(x) as CSV with the columns age and qx; for a "
            "generation table add year, which is the year of birth plus the age",
        )


def _holds_survivors(table: _Table) -> bool:
    """Along the outer axis, which is the age even in files that call it otherwise."""
    lines: dict[tuple[str, ...], list[float]] = {}
    for keys, value in table.values:
        lines.setdefault(tuple(keys[1:]), []).append(value)
    longest = np.array(max(lines.values(), key=len, default=[]))
    return len(longest) > 5 and longest[0] >= 1 and bool((np.diff(longest) <= 0).all())


def _is_select(table: _Table, tables: list[_Table]) -> bool:
    """A select period of one year may have no axis of its own."""
    one_year = table is not tables[-1] and _SELECT_YEAR.search(fold(table.description))
    return bool(one_year or (table.frame["duration"] >= 0).any())


def _check_single_ages(table: _Table) -> None:
    steps = np.diff(np.unique(table.frame["age"]))
    if len(steps) and np.median(steps) > 1:
        cause = f"this table is abridged: its ages are {np.median(steps):g} years apart"
        raise InputError(cause, remedy=_WANTED)


def _choose(among: list[_Table], tables: list[_Table], chosen: Sequence[str]) -> list[_Table]:
    def has(table: _Table, label: str) -> bool:
        if label.isdecimal() and int(label) <= len(tables):
            return int(label) == tables.index(table) + 1
        return bool(re.search(rf"(?<!\w){re.escape(fold(label))}(?!\w)", fold(table.description)))

    found = [table for table in among if all(has(table, label) for label in chosen)]
    if not found:
        raise InputError(f"it has no table {', '.join(chosen)}", remedy=_choices(among, tables))
    return found


def _joined(used: list[_Table], tables: list[_Table]) -> pd.DataFrame:
    frame = pd.concat([table.frame for table in used] or [tables[0].frame[:0]])
    if len(used) > 1 and frame.duplicated(_KEYS).any():
        raise InputError(f"it has {len(used)} tables", remedy=_choices(used, tables))
    return frame


def _choices(among: list[_Table], tables: list[_Table]) -> str:
    listed = "; ".join(f"{tables.index(one) + 1}, {one.description:.100}" for one in among)
    return f"Set `table` to the number of one, or to words of its description: {listed}"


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


def _coordinates(axes: list[str], keys: list[str]) -> tuple[int, int, int]:
    age, year, duration = None, 0, -1
    for axis, key in zip(axes, keys, strict=False):
        ages, years = parse_age(key), parse_year(key)
        if re.search("dur?ation", axis) and ages:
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
    return year, age, duration


def _selected(ultimate: pd.DataFrame, select: list[_Table], issue_age: int | None) -> pd.DataFrame:
    if issue_age is None:
        if ultimate.empty:
            raise InputError("the table has only select rates", remedy="Set `issue_age`")
        return ultimate
    parts = []
    for table in select:
        frame = table.frame
        since = frame["duration"] - frame["duration"].min()
        issued = frame["age"] - (since if _BY_ATTAINED_AGE in table.description else 0)
        parts.append(frame.assign(age=issued + since)[issued == issue_age])
    if not any(map(len, parts)):
        cause = f"there are no select rates for age {issue_age}"
        raise InputError(cause, remedy="Change or remove `issue_age`")
    rows = pd.concat(parts)
    later = ultimate[ultimate["age"] > rows["age"].max()]
    return pd.concat([rows, later]) if len(later) else rows
