"""Which columns of a table hold ages, years, sexes and numbers."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from analysis.core.validation import listed
from analysis.data.parse import vocabulary as words
from analysis.data.parse.headings import RATES, HeadingMeaning, header_meaning, role_of
from analysis.data.parse.labels import (
    ALL_AGES,
    ALL_YEARS,
    fold,
    parse_ages,
    parse_sexes,
    parse_year,
    quoted,
    tokens,
)
from analysis.data.parse.numbers import Cells, is_number, is_placeholder
from analysis.data.parse.rivals import distinct, fully_named
from analysis.data.parse.sections import NothingToRead, SheetTable
from analysis.data.population import SEXES
from analysis.data.source import Layout

KEYS = ("year", "age", "sex")
_SAMPLE = 150
Parser = Callable[[Sequence[Any]], list[Any]]


@dataclass(frozen=True, kw_only=True)
class Columns:
    keys: dict[str, int]
    """The columns of the year, age, sex and place, as far as there are any."""
    values: dict[int, HeadingMeaning]
    others: list[int]
    rivals: list[int]
    """Further columns that are headed as rates, like those that are read."""
    named: set[str]
    """The keys of the `columns` option that were found."""


def parser(role: str, layout: Layout, header: str | None = None) -> Parser:
    """Reads the distinct labels of a column of years, ages or sexes; None where it cannot."""
    if role == "sex":
        return lambda labels: list(map(parse_sexes(labels, layout.sex_codes, header).get, labels))
    return lambda labels: parse_ages(labels) if role == "age" else list(map(parse_year, labels))


def classify(table: SheetTable, layout: Layout) -> Columns:
    samples = {j: sample for j, column in enumerate(table.cells.T) if (sample := _sample(column))}
    named: dict[str, list[int]] = {
        role: found
        for role, header in layout.columns.items()
        if (found := _columns_called(table, role, header, list(samples)))
    }
    taken = [j for found in named.values() for j in found]
    meanings = {j: header_meaning(*table.headers[j]) for j in samples}
    numeric = [
        j
        for j, sample in samples.items()
        if _share(sample, _is_value) >= 0.5
        or (meanings[j].measure in ("deaths", "exposure") and not meanings[j].rest)
    ]
    numeric = sorted({*numeric, *_unreadable(meanings, numeric, samples)})
    ages_across = sum(meanings[j].ages is not None for j in numeric) >= 3
    if not ages_across:
        meanings = {j: replace(meaning, ages=None) for j, meaning in meanings.items()}

    keys: dict[str, int] = {role: named[role][0] for role in KEYS if role in named}
    for role in KEYS:
        free = {j: s for j, s in samples.items() if j not in (*keys.values(), *taken)}
        if role not in keys and not (role == "age" and ages_across):
            across = role == "year" and any(meanings[j].years for j in numeric)
            free = {j: s for j, s in free.items() if not across or parse_year(s[len(s) // 2])}
            unexplained = {j for j in numeric if j in free and not meanings[j].says_something}
            keys |= _key_column(table, role, free, parser(role, layout), unexplained)
    free = {j: s for j, s in samples.items() if j not in keys.values()}
    places = [j for j in free if table.headers[j] and role_of(table.headers[j][-1])[0] == "place"]
    keys |= {"place": places[0]} if places else {}

    candidates = {j: meanings[j] for j in numeric if j not in keys.values()}
    values = _value_columns(table, candidates, named, keys)
    others = [j for j in samples if j not in values and j not in keys.values()]
    rated = {m.measure for m in values.values()} & {*RATES, None}
    rivals = [j for j in others if j in numeric and meanings[j].measure in rated]
    rivals = [j for j in rivals if meanings[j].measure or meanings[j].sex]
    rivals = [] if set(named) - set(KEYS) else rivals
    return Columns(keys=keys, values=values, others=others, rivals=rivals, named=set(named))


def _sample(column: Cells) -> list[Any]:
    """Filled cells from all over the column."""
    filled = column[column != ""]
    return list(filled[:: len(filled) // _SAMPLE + 1])


def _share(sample: Sequence[Any], test: Callable[[Any], bool]) -> float:
    return sum(map(test, sample)) / len(sample)


def _is_value(cell: object) -> bool:
    return is_number(cell) or is_placeholder(cell)


def _unreadable(
    meanings: dict[int, HeadingMeaning], numeric: list[int], samples: dict[int, list[Any]]
) -> list[int]:
    """Columns headed like those of numbers, whose text must be refused and not passed over."""

    def cell(m: HeadingMeaning) -> tuple[Any, ...]:
        return m.measure, m.sex, m.years, m.ages

    read = [meanings[j] for j in numeric]
    across = {field for field in ("years", "ages") if any(getattr(m, field) for m in read)}
    return [
        j
        for j, m in meanings.items()
        if not m.rest
        and cell(m) not in map(cell, read)
        and (
            any(getattr(m, field) for field in across)
            or ((m.measure or m.sex in ("female", "male")) and any(map(is_number, samples[j])))
        )
    ]


def _columns_called(table: SheetTable, role: str, header: str, among: list[int]) -> list[int]:
    """By whole name, by number, or else all those with this header under different ones."""
    exact = [j for j in among if table.name(j) == header]
    found = exact or [j for j in among if fold(header) in (fold(table.name(j)), table.number(j))]
    found = found or [j for j in among if fold(header) in map(fold, table.headers[j])]
    alike = role in KEYS or len({table.headers[j] for j in found}) < len(found)
    if alike and any((table.cells[:, j] != table.cells[:, found[0]]).any() for j in found[1:]):
        raise table.sheet.error(
            f"two columns are called {header!r}",
            f"Choose one by its number, as in `columns: {{{role}: {table.number(found[0])}}}`",
        )
    return found[:1] if alike else found


def _key_column(
    table: SheetTable,
    role: str,
    samples: dict[int, list[Any]],
    parse: Parser,
    unexplained: set[int],
) -> dict[str, int]:
    """The column that both its header and its labels mark best as `role`."""
    ranks = {}
    no_rival = _only_choice(table, unexplained)
    for j, sample in samples.items():
        header = table.headers[j][-1] if table.headers[j] else ""
        said, only = role_of(header)
        if words.SHORT_ROLES.get(fold(header)) == role:
            said, only = role, False
        if said != role and j not in unexplained and is_number(sample[0]):
            continue
        read = [label not in (None, ALL_AGES, ALL_YEARS, "total") for label in parse(sample)]
        fits = sum(read) >= 0.4 * len(read)
        if role == "sex" and said != role:  # "Isle of Man" is not a sex
            fits = fits and _share(sample, lambda cell: len(tokens(fold(cell))) <= 2) >= 0.5
        if said == role and (fits or only):
            ranks[j] = (fits, 2 + only, -len(tokens(fold(header))))
        elif fits and _share(sample, is_number) < 0.5 and role_of(header)[0] != "place":
            ranks[j] = (True, 1, 0) if role != "year" or not header or said else (False, 0, 0)
        elif fits and (not header or (said and "\\" in header)) and no_rival:
            ranks[j] = (True, 0, -j)
    highest = max(ranks.values(), default=(False, 0, 0))
    best = [j for j, rank in ranks.items() if rank == highest > (False, 0, 0)]
    if len(best) < 2:
        return {role: best[0]} if best else {}
    # A code and its label may both stand there; the one that is understood more often is used.
    read_as = {j: _parsed(table.cells[:, j], parse) for j in best}
    best.sort(key=lambda j: read_as[j].count(None))
    pairs = (pair for j in best[1:] for pair in zip(read_as[best[0]], read_as[j], strict=True))
    if any(first != other and None not in (first, other) for first, other in pairs):
        raise table.sheet.error(
            f"the {role} can be in any of the columns {listed(map(table.name, best))}",
            f"Choose one, as in `columns: {{{role}: {quoted(table.unique_name(best[0]))}}}`",
        )
    return {role: best[0]}


def _parsed(cells: Cells, parse: Parser) -> list[Any]:
    codes, labels = pd.factorize(cells)
    meanings = parse(list(labels))
    return [meanings[code] for code in codes]


def _only_choice(table: SheetTable, unexplained: set[int]) -> bool:
    """Bare numbers may be row numbers, if a column with an unknown header could be the key."""
    return sum(not role_of(table.name(j))[0] and bool(table.headers[j]) for j in unexplained) == 0


def _value_columns(
    table: SheetTable,
    meanings: dict[int, HeadingMeaning],
    named: dict[str, list[int]],
    keys: dict[str, int],
) -> dict[int, HeadingMeaning]:
    values = {j: m for j, m in meanings.items() if m.says_something and not _is_key(table, j, m)}
    if any(words.LIFE_TABLE & set(tokens(fold(table.name(j)))) for j in meanings):
        # The deaths and years lived of a life table are not observations.
        values = {j: m for j, m in values.items() if m.measure in RATES}
    chosen = [j for role, found in named.items() if role not in KEYS for j in found]
    for role, found in named.items():
        if role in KEYS:
            continue
        field = "sex" if role in SEXES else "measure"
        values = {k: m for k, m in values.items() if getattr(m, field) != role or k in chosen}
        for j in found:
            meaning = values.get(j) or header_meaning(*table.headers[j])
            meaning = replace(meaning, rest=(), ages=meanings.get(j, HeadingMeaning()).ages)
            if len(table.name(j)) == 1 and j not in values.keys() & set(
                named.get(meaning.sex or "", ())
            ):
                meaning = replace(meaning, sex=None)  # a letter that only happens to be a sex's
            values[j] = (
                replace(meaning, sex=role) if role in SEXES else replace(meaning, measure=role)
            )
    if not values and len(meanings) == 1 and not words.DERIVED & set(_all_rest(meanings)):
        values = dict(meanings)
    if "sex" in keys:
        values = {j: replace(m, sex=None) if m.sex == "total" else m for j, m in values.items()}
    if "year" in keys:
        values = {j: replace(m, years=None) for j, m in values.items()}
    values = fully_named(table, _paired_sexes(table, values))
    if not values:
        headers = listed((table.name(j) for j, cells in enumerate(table.headers) if cells), 12)
        raise NothingToRead(
            f"no column is recognised as deaths, exposure or rates among: {headers}",
            file=table.sheet.label,
            remedy="Name them in `columns`, as in `columns: {deaths: D, exposure: E}`, "
            "or for a table of probabilities `columns: {qx: Q}`",
        )
    return distinct(table, values)


def _all_rest(meanings: dict[int, HeadingMeaning]) -> list[str]:
    return [word for meaning in meanings.values() for word in meaning.rest]


def _is_key(table: SheetTable, j: int, meaning: HeadingMeaning) -> bool:
    """A second column of ages or years, such as "Year of death" beside "Year"."""
    role = role_of(table.name(j))[0]
    across = meaning.years or meaning.ages
    return bool(role and meaning.rest and not across and meaning.measure in (None, "deaths"))


def _paired_sexes(
    table: SheetTable, values: dict[int, HeadingMeaning]
) -> dict[int, HeadingMeaning]:
    """M is female (mujer) beside H (hombre) or V (varón), and qx is male beside qy."""
    found = {j: set(tokens(fold(table.name(j)))) for j in values}
    pairs = [("h", "m", "h"), ("qx", "qy", "qy")]
    if any({"edad", "edades"} & set(tokens(fold(" ".join(cells)))) for cells in table.headers):
        pairs.append(("v", "m", "v"))
    names = {j: tokens(fold(table.name(j))) for j in values}
    for j, name in names.items():  # "Basis M" beside "Basis F"
        for i in (
            i for i, word in enumerate(name) if word in ("m", "f", "w") and not values[j].sex
        ):
            twins = (
                [*name[:i], twin, *name[i + 1 :]] for twin in ("fw" if name[i] == "m" else "m")
            )
            if any(twin in names.values() for twin in twins):
                values[j] = replace(values[j], sex=words.SHORT_SEXES[name[i]])
    for male, female, sign in pairs:
        if any(sign in header for header in found.values()):
            for j, header in found.items():
                if header & {male, female} and not header & set(words.SEXES):
                    values[j] = replace(values[j], sex="male" if male in header else "female")
    return values
