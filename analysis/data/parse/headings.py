"""What a column's header, a title or a file's name says about the numbers under it."""

from __future__ import annotations

import re
from dataclasses import dataclass

from analysis.data.parse import vocabulary as words
from analysis.data.parse.labels import (
    ALL_AGES,
    ALL_YEARS,
    Ages,
    Years,
    as_text,
    find_date,
    fold,
    is_total,
    parse_age,
    parse_year,
    tokens,
)

RATES = ("rate", "qx")
_PERSON_YEARS = (
    r"(?:person|life|policy|risk)\W?(?:years?|time)|annees\Wpersonnes?|personnes?\Wannees"
    r"|anos\Wpersona|bestand unter risiko|(?:person|life|policy)\W?(?=months|weeks|days)"
)
_OTHER_TIMES = r"birth(?!day)|cohort|naiss|nacim|geb[ou]|fodsel|\b(entry|issue|retire|eintritt)"
_FUNCTION = r"\b([lmpq])(?: x\b(?! ?\d)| ?\(x(?:, ?x ?\+ ?1)?\))"  # l x, m(x), q(x, x+1)
_SPAN = r"(?<![\d./-])\d{4}[-/](?:\d{4}|\d\d)(?![\d./-])"
_PER = r"\b(?:per|je|pro|pour|por|pr)\W*(10{0,2}(?:[ ,.']000){1,2}|10{2,6})(?!\d)"
_BARE_THOUSAND = r"(?<![\d.,])1[ ,.']?000(?!\d)"
_THOUSANDS = (
    r"\b(?:thousands?|ths|tausend|tsd|milliers|miles|tusental|tusen|000s)\b"
    rf"|(?:\b(?:in|en|i|x)|[(×]) ?{_BARE_THOUSAND}|'000"
)


@dataclass(frozen=True, kw_only=True)
class HeadingMeaning:
    measure: str | None = None
    sex: str | None = None
    years: Years | None = None
    ages: Ages | None = None
    date: str | None = None
    """The day on which a population was counted."""
    per: float | None = None
    """The base of a rate."""
    thousands: bool = False
    per_year: float = 1
    """How many of an exposure's units make a year."""
    initial: bool = False
    is_value: bool = False
    """The header is a word such as "value"."""
    rest: tuple[str, ...] = ()
    """Words that were not understood."""

    @property
    def says_something(self) -> bool:
        return bool(self.measure or self.sex or self.years or self.ages or self.is_value)


def role_of(header: object) -> tuple[str | None, bool]:
    """Whether a header names the age, year, sex or place, and whether it says nothing else."""
    text = _spaced(header)
    if re.search(r"\d(?!\))", text) and (parse_age(header) or parse_year(header)):
        return None, False  # a label such as "5 years"
    found = [token for token in tokens(text) if not token.isdecimal()]
    roles = {words.ROLES[token] for token in found if token in words.ROLES}
    role = next((role for role in ("age", "sex", "place", "year") if role in roles), None)
    if role is None or re.search(_OTHER_TIMES, text) or (role == "sex" and is_total(text)):
        return None, False
    others = set(found) - set(words.ROLES) - words.FILLERS
    return role, not others and (len(roles) == 1 or role == "age")


def header_meaning(*cells: object) -> HeadingMeaning:
    """The meaning of a column from its header cells: "deaths.male", "Döde 2010", "qx (‰)"."""
    years = ages = None
    texts = []
    for cell in cells:
        if (year := parse_year(cell)) and year != ALL_YEARS:
            years = year
        elif (age := parse_age(cell)) and age != ALL_AGES:
            ages = age
        elif role_of(cell) != ("year", True):
            texts.append(_spaced(cell))
    if ages:  # "Age at death" above "65 years" only says what runs across
        texts = [text for text in texts if role_of(text)[0] != "age"]
    per, thousands, text = _units(" ".join(texts), rf"{_THOUSANDS}|{_BARE_THOUSAND}")
    date, text = find_date(text)
    if not years and (span := re.search(_SPAN, text)) and (years := parse_year(span[0])):
        text = text.replace(span[0], " ")
    found = tokens(re.sub(r"(?:lower|upper)\W(?=triangle)", "", text))
    rest = []
    for token in found:
        if not years and len(token) == 4 and (year := parse_year(token)) and year != ALL_YEARS:
            years = year
        elif not _is_known(token):
            rest.append(token)
    measure = _measure(found) or ("population" if "pjan" in " ".join(texts) else None)
    sex = _sex(found)
    if len(set(rest) - {"x"} - set(words.SHORT_MEASURES) - set(words.SHORT_SEXES) - {"t"}) == 0:
        measure = measure or next(filter(None, map(words.SHORT_MEASURES.get, rest)), None)
        sex = sex or next(filter(None, map(words.SHORT_SEXES.get, rest)), None)
        sex = sex or ("total" if "t" in rest else None)
        rest = [] if measure or sex else rest
    if measure not in RATES and (per or words.DERIVED & set(found)):
        measure, per = ("rate" if measure == "deaths" and per and per > 100 else None), per
    if words.DERIVED & set(found) or (per and measure is None and per <= 100):
        return HeadingMeaning(rest=tuple(found))
    return HeadingMeaning(
        measure=measure,
        sex=sex or ("total" if words.TOTALS & set(found) else None),
        years=years,
        ages=ages,
        date=(years and years.date) or date,
        per=per,
        thousands=thousands,
        per_year=_per_year(rest) if measure == "exposure" else 1,
        initial="initial" in found,
        is_value=bool(words.VALUES & set(found)) and not rest,
        rest=tuple(rest),
    )


def title_meaning(title: str, *, is_name: bool = False) -> HeadingMeaning:
    """The meaning of a title, or of the name of a file or sheet, whose digits are no dates."""
    text = re.split(r"last modified|updated|extracted|downloaded|\bstand:", _spaced(title))[0]
    per, thousands, text = _units(text, _THOUSANDS)
    found = tokens(text)
    measure = _measure(found)
    sex = _sex(found)
    if is_name and not sex and len(found) > 1 and found[-1] in ("m", "f", "w"):
        sex = words.SHORT_SEXES[found[-1]]
    return HeadingMeaning(
        measure="rate" if measure == "deaths" and per and per > 100 else measure,
        sex=None if sex == "total" else sex,
        date=find_date(text, numeric=not is_name)[0],
        per=per,
        thousands=thousands and not is_name,
    )


def _spaced(cell: object) -> str:
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", as_text(cell)).replace("_", " ")
    text = re.sub(r"\b[dl]'|isle of man|(?<=marital) status|(?<=civil) status", "", fold(text))
    text = re.sub(_FUNCTION, r"\1x", text.replace("s(x)", "lx"))
    return re.sub(_PERSON_YEARS, "exposure ", text)


def _units(text: str, thousands: str) -> tuple[float | None, bool, str]:
    if match := re.search(_PER, text):
        return float(re.sub(r"\D", "", match[1])), False, text.replace(match[0], " ")
    for pattern, base in (
        ("‰|per ?mille|promille", 1000.0),
        (r"(?<![1-9])(?<![1-9] )(?<![2-9]0)%|\bper ?cent|\bpct\b", 100.0),
    ):
        if re.search(pattern, text):
            return base, False, re.sub(pattern, " ", text)
    text, count = re.subn(thousands, " ", text)
    return None, count > 0, text


def _per_year(rest: list[str]) -> float:
    """ "Exposure in months" names a unit, and "exposure, 12 months to June" does not."""
    unit = [word for word in rest if word not in words.SHORT_SEXES and word != "i"]
    return words.PER_YEAR.get(unit[0], 1) if len(unit) == 1 else 1


def _is_known(token: str) -> bool:
    lists = (words.MEASURES, words.SEXES, words.TOTALS, words.VALUES, words.FILLERS)
    return any(token in known for known in lists) or words.ROLES.get(token) == "sex"


def _measure(found: list[str]) -> str | None:
    """ "Death rate" is a rate and "deaths in the population" are deaths."""
    named = {words.MEASURES[token] for token in found if token in words.MEASURES}
    if {"deaths", "exposure"} <= named:
        return None
    return next((m for m in ("qx", "rate", "deaths", "exposure", "population") if m in named), None)


def _sex(found: list[str]) -> str | None:
    named = {words.SEXES[token] for token in found if token in words.SEXES}
    return "total" if len(named) == 2 else next(iter(named), None)
