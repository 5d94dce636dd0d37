"""Ages, years and sexes as people and statistics offices write them."""

from __future__ import annotations

import datetime
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

from analysis.core.settings import MAX_AGE, YEAR_RANGE
from analysis.data.parse import vocabulary as words

OPEN = 999
_LETTERS = str.maketrans(
    {"ø": "o", "æ": "ae", "–": "-", "—": "-", "−": "-", "’": "'", "≥": ">="}
    | dict.fromkeys("⁰¹²³⁴⁵⁶⁷⁸⁹⁽⁾†", "")  # footnote marks, which must not become digits
)
_LONGEST_LABEL = 500


class Ages(NamedTuple):
    first: int
    last: int

    def __str__(self) -> str:
        if self.last == OPEN:
            return f"{self.first}+" if self.first >= 0 else "open-ended"
        return str(self.first) if self.first == self.last else f"{self.first}–{self.last}"


ALL_AGES, UNKNOWN_AGE, REMAINING_AGES = Ages(-1, -1), Ages(-2, -2), Ages(-3, OPEN)


class Years(NamedTuple):
    first: int
    last: int
    date: str | None = None
    territory: int = 0
    """-1 before and +1 after a change of territory, which HMD writes 1921- and 1921+."""


ALL_YEARS = Years(-1, -1)

_DAYS = {
    "january-1": r"\b0?1(?:st|er|o)?\W*(?:de |of )?(?:jan|enero|gennaio|tammi)[a-z]*"
    r"|\bjan[a-z]*\W*0?1(?:st)?\b|\bpjan\b|(?:start|beginning) of (?:the )?year|jahresanfang",
    "december-31": r"\b31(?:st)?\W*(?:de |of )?(?:de[csz]|dic|joulu)[a-z]*"
    r"|\bdec[a-z]*\W*31(?:st)?\b|end of (?:the )?year|year.end|jahresende",
    "mid-year": r"\bmid(?:.?year)?\b|\b(?:mean|average|moyenne|mittlere|gemiddelde|media)\b"
    r"|(?:jahres)?durchschnitt(?:s|liche)?|\bmedel|\bmiddel|keski(?=vaki)"
    r"|\b0?1(?:st|er)?\W*(?:de )?jul[a-z]*|\b30(?:th)?\W*(?:de )?ju[in][a-z]*",
}
_NUMERIC_DAYS = {
    "january-1": r"(?<![\d.])0?1[./-]0?1(?!\d)|(?<=\d{4})[-/]01[-/]01",
    "december-31": r"(?<!\d)(?:31[./-]12|12[/-]31)(?!\d)",
    "mid-year": r"(?<!\d)(?:0?1\.0?7|30[./-]0?6)(?!\d)|(?<=\d{4})-(?:07-01|06-30)",
}


def as_text(cell: object) -> str:
    """A cell as its spreadsheet shows it: 65.0 is 65."""
    if isinstance(cell, float):
        return repr(float(cell)).removesuffix(".0")
    if isinstance(cell, datetime.date):
        return cell.isoformat()[:10]
    return str(cell)


def fold(cell: object) -> str:
    """Text without case, accents and surplus spaces, for comparing."""
    text = as_text(cell)[:_LONGEST_LABEL]
    return " ".join((text.casefold() if text.isascii() else _unaccented(text)).split())


@lru_cache(maxsize=4096)
def _unaccented(text: str) -> str:
    """Also where an earlier program has garbled the accents, or put U+FFFD in their place."""
    if "Ã" in text or "ï¿½" in text:
        with suppress(UnicodeError):
            text = text.encode("cp1252").decode()
    parts = unicodedata.normalize("NFKD", text.casefold().translate(_LETTERS))
    text = "".join(c for c in parts if unicodedata.category(c) not in ("Mn", "Cf"))
    return re.sub(r"[a-z]*\ufffd[a-z\ufffd]*", _restored, text)


def _restored(garbled: re.Match[str]) -> str:
    pattern = garbled[0].replace("\ufffd", "[aeioun]")
    known = sorted({*words.ROLES, *words.MEASURES, *words.SEXES, *words.AGE_UNITS, *words.ABOVE})
    return next((word for word in known if re.fullmatch(pattern, word)), garbled[0])


def quoted(cell: object) -> str:
    """A label as it is written in a study, on one line."""
    return "'{}'".format(" ".join(as_text(cell)[:_LONGEST_LABEL].split()).replace("'", "''"))


def tokens(text: str) -> list[str]:
    """The words and numbers of folded text."""
    return re.findall(r"[^\W\d_]+|[0-9]+", text)


def is_total(cell: object) -> bool:
    """ "Total", "(all)", "I alt", "Totaal burgerlijke staat", but not "All other causes"."""
    found = [token for token in tokens(fold(cell)) if not token.isdecimal()]
    if found in (["t"], ["i", "alt"], ["hele", "landet"], ["koko", "maa"], ["riket"]):
        return True
    partial = {"other", "others", "sub", "excl", "excluding", "except", "without", "ohne"}
    ends = found[:1] + found[-1:]
    return any(word in words.TOTALS for word in ends) and not partial & set(found)


def is_unknown(text: str) -> bool:
    found = set(tokens(text)) - set(words.ROLES)
    denied = found & words.NOT and found & words.STATED and found <= words.NOT | words.STATED
    return bool(words.UNKNOWN & found or denied)


def parse_ages(labels: Sequence[object]) -> list[Ages | None]:
    """The labels of one column. Life tables write single ages as intervals: 0-1, 1-2, 2-3."""
    found = list(map(parse_age, labels))
    closed = {ages for ages in found if ages and ages.first >= 0 and ages.last != OPEN}
    pairs = {ages for ages in closed if ages.last == ages.first + 1}
    chained = sum(Ages(ages.last, ages.last + 1) in pairs for ages in pairs)
    if chained >= 2 and closed - pairs <= {Ages(0, 0)}:
        return [Ages(ages.first, ages.first) if ages and ages in pairs else ages for ages in found]
    return found


def find_date(text: str, *, numeric: bool = True) -> tuple[str | None, str]:
    """The day of the year that folded text names, if it names one only, and the text without it."""
    found = set()
    for patterns in (_DAYS, _NUMERIC_DAYS) if numeric else (_DAYS,):
        for date, pattern in patterns.items():
            text, count = re.subn(pattern, " ", text)
            if count:
                found.add(date)
    return (found.pop() if len(found) == 1 else None), text


def parse_age(cell: object) -> Ages | None:
    """65, "65 years", "Y65", "under 1", "100+", "1-4", a total, or None if it is no age."""
    ages = _age(fold(cell))
    if ages and (ages.first > min(ages.last, MAX_AGE) or MAX_AGE < ages.last != OPEN):
        return None
    return ages


@lru_cache(maxsize=4096)
def _age(text: str) -> Ages | None:
    if plain := re.fullmatch(r"([0-9]{1,3})(?:[.,]0{1,2})?", text):
        return Ages(int(plain[1]), int(plain[1]))
    if code := re.match(r"y_?(lt|ge|open)([0-9]{0,3})(?:$|:)", text):
        if code[1] == "open" or not code[2]:
            return REMAINING_AGES if code[1] == "open" else None
        return Ages(0, int(code[2]) - 1) if code[1] == "lt" else Ages(int(code[2]), OPEN)
    if coded := re.fullmatch(r"([0-9]{1,3}\+? |y[0-9-]+: ?)([0-9].*)", text):  # code and label
        label, number = _age(coded[2]), re.findall("[0-9]+", coded[1])
        return label if label and number and label.first == int(number[0]) else None
    text = re.sub(r"\b(un|one|einem|een|ett)\b", "1", re.sub(r"(?<=[0-9])-(?=[a-z])", " ", text))
    parts = re.findall(r"[^\W\d_]+|[0-9]+|>=|[-+<>]|(?<=[0-9])[.,/:](?=[0-9])", text)
    numbers = [int(part) for part in parts if part.isdecimal()]
    if not numbers:
        if is_unknown(text):
            return UNKNOWN_AGE
        if set(parts) - words.AGE_UNITS in ({word} for word in words.FIRST_YEAR):
            return Ages(0, 0)
        return REMAINING_AGES if "open" in parts else ALL_AGES if is_total(text) else None
    if len(numbers) > 2 or max(numbers) > MAX_AGE + 1:
        return None
    at = next(i for i, part in enumerate(parts) if part.isdecimal())
    before = set(parts[:at]) - words.AGE_UNITS - words.AND
    after = {part for part in parts[at:] if not part.isdecimal()} - words.AND
    after -= words.AGE_UNITS - words.ABOVE
    return _worded_age(numbers, before, after)


def _worded_age(numbers: list[int], before: set[str], after: set[str]) -> Ages | None:
    first = numbers[0]
    if len(numbers) == 2:
        excluded = after & (words.BELOW | {"tot"})
        if before - {"from", "da"} or not after or after - excluded - words.UP_TO:
            return None
        return Ages(first, numbers[1] - bool(excluded))
    if not before and not after:
        return Ages(first, first)
    if (not before and after <= words.ABOVE | {"-"}) or (before == {">="} and not after):
        return Ages(first, OPEN)
    if not after and before <= words.BELOW:
        return Ages(0, first - 1)
    return Ages(first + 1, OPEN) if not after and before <= words.ABOVE else None


def parse_year(cell: object) -> Years | None:
    """2010, "2010*", "2010JJ00", "31.12.2010", "2012-16", a total, or None if it is no year."""
    years = _year(fold(cell))
    if years and years != ALL_YEARS:
        return years if YEAR_RANGE[0] <= years.first <= years.last <= YEAR_RANGE[1] else None
    return years


@lru_cache(maxsize=4096)
def _year(text: str) -> Years | None:
    if plain := re.fullmatch(r"([12])[ ,.']?([0-9]{3})(?:[.,]0+|jj00|([-+]))?", text):
        year = int(plain[1] + plain[2])
        return Years(year, year, territory={"-": -1, "+": 1, None: 0}[plain[3]])
    if span := re.fullmatch(r"(?:fy ?)?(\d{4}) ?(?:[-/]|to|bis|a|t/m) ?(\d{4}|\d{2})\*?", text):
        first, last = int(span[1]), int(span[1][: 4 - len(span[2])] + span[2])
        return Years(first, last + 100 if 0 < last + 100 - first <= 4 else last)  # 1999/00
    if not re.search(r"\d{4}", text):
        return ALL_YEARS if is_total(text) else None
    date, rest = find_date(re.sub(r"[ t]00:00(:00)?z?$|(?<=\d) ?\(?\d\)$", "", text))
    found = tokens(rest)
    numbers = [token for token in found if token.isdecimal()]
    others = set(found) - set(numbers) - words.FILLERS - {"x", "p", "provisional"}
    if len(numbers) != 1 or not numbers[0].isascii():
        return None
    if any(words.ROLES.get(word) != "year" for word in others):
        return None
    return Years(int(numbers[0]), int(numbers[0]), date)


def parse_sexes(
    labels: Iterable[object], codes: Mapping[str, str] | None = None, header: str | None = None
) -> dict[object, str | None]:
    """female, male, total, unknown or None for each label of one column.

    They are read together because M is male beside F, and female (mujer) beside H (hombre).
    """
    folded = {label: fold(label) for label in labels}
    given = {fold(code): sex for code, sex in (codes or {}).items()}
    short = _letters(set(folded.values()), header)
    return {label: given.get(text) or _sex(text, short) for label, text in folded.items()}


def _letters(labels: set[str], header: str | None) -> Mapping[str, str | None]:
    """V is a woman in Dutch (vrouw), but a man in Spanish (varón) and Lithuanian (vyras)."""
    letters: dict[str, str | None] = dict(words.SHORT_SEXES)
    said = tokens(fold(header or ""))
    if "h" in labels:
        letters["m"] = "female"
    elif "sexo" in said and "v" in labels:
        letters |= {"m": "female", "v": "male"}
    elif "sexo" in said and "f" not in labels:
        letters["m"] = None
    elif header is not None and "geslacht" not in said:
        letters["v"] = None
    if "m" in labels and len(labels) == 2:
        letters["n"] = "female"  # Finnish nainen
    return letters


def _sex(text: str, short: Mapping[str, str | None]) -> str | None:
    found = [token for token in tokens(text) if not token.isdecimal()]
    named = {words.SEXES[token] for token in found if token in words.SEXES}
    if len(named) == 1:
        return named.pop()
    if named or is_total(text):
        return "total"
    if is_unknown(text):
        return "unknown"
    return short.get(found[0]) if len(found) == 1 else None
