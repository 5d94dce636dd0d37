"""The workbook's calculator: `measures.life_expectancy` and `measures.annuity` as live formulas.

The formulas use only functions of Excel 2007, none of them volatile. They reach a table's sheet
through a numbered name, so no text of a user's stands in one.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from analysis.lifetables.closure import CERTAIN
from analysis.lifetables.export.cells import Formula, fill, write_row
from analysis.lifetables.export.content import rounded
from analysis.lifetables.interest import RATE_RANGE, describe_interest, percent, spot_rates
from analysis.lifetables.table import MortalityTable, rate_of
from analysis.lifetables.valuation import ValuationSettings

SHEET = "Calculator"
_WORKING = "Calculator working"
_LIST = "Calculator tables"
_LIMITS = ("first_age", "last_age", "first_year", "last_year")
_MOST_CHOICES = 250  # CHOOSE takes 254.
_MONTHS = "{0,1,2,3,4,5,6,7,8,9,10,11}"
_RATES = f"from {percent(RATE_RANGE[0])} to {percent(RATE_RANGE[1])}"


@dataclass(frozen=True)
class _Input:
    name: str
    label: str
    value: Any
    style: str
    rule: dict[str, Any]
    """What the spreadsheet accepts from the keyboard."""
    valid: str
    """The same as a formula, since a pasted value passes no rule."""
    note: str


def _whole(name: str, label: str, value: Any, low: Any, high: Any, note: str) -> _Input:
    rule = {"validate": "integer", "criteria": "between"}
    rule |= {"minimum": f"={low}", "maximum": f"={high}"}
    otherwise = f"ISBLANK({name})" if name == "term" else "FALSE"
    valid = f"IF(ISNUMBER({name}),AND({name}=INT({name}),{name}>={low},{name}<={high}),{otherwise})"
    return _Input(name, label, value, "whole input", rule, valid, note)


def _one_of(name: str, label: str, value: Any, choices: Sequence[Any], note: str) -> _Input:
    words = isinstance(value, str)
    tests = (f'{name}="{choice}"' if words else f"{name}={choice}" for choice in choices)
    rule = {"validate": "list", "source": list(choices)}
    style = "text input" if words else "whole input"
    return _Input(name, label, value, style, rule, f"OR({','.join(tests)})", note)


@dataclass(frozen=True)
class Calculator:
    """It opens on the first of ``tables``, which are by the name of their sheet."""

    tables: Mapping[str, MortalityTable]
    valuation: ValuationSettings
    year: int

    def write(self, book: Any, sheet: Any, formats: Mapping[str, Any]) -> None:
        """Fill ``sheet``, and add the two sheets that it works on."""
        working = self._working()
        self._front(book, sheet, formats, working)
        columns = dict.fromkeys(("years from now", "age", "year"), "whole")
        columns |= dict.fromkeys(("qx", "force of mortality", "alive", "years lived"), "q")
        columns |= {"study’s spot rate": "share", "spot rate": "share", "value of payments": "q"}
        fill(book.add_worksheet(_WORKING), formats, columns, 3, working)
        columns = {"table": "text"} | {name.replace("_", " "): "whole" for name in _LIMITS}
        rows = ((name, *t.ages[[0, -1]], *t.years[[0, -1]]) for name, t in self.tables.items())
        fill(book.add_worksheet(_LIST), formats, columns, 1, rows)
        for name, meaning in self._names():
            book.define_name(name, f"={meaning}")

    def _names(self) -> Iterator[tuple[str, str]]:
        from xlsxwriter.utility import xl_range_abs

        end = len(self.tables) + 1
        yield "table_names", f"'{_LIST}'!$A$2:$A${end}"
        yield "table_number", "MATCH(chosen_table,table_names,0)"
        for name, column in zip(_LIMITS, "BCDE", strict=True):
            yield name, f"INDEX('{_LIST}'!${column}$2:${column}${end},table_number)"
        grids = [f"qx_{number}" for number in range(1, end)]
        for grid, (sheet, table) in zip(grids, self.tables.items(), strict=True):
            yield grid, f"'{sheet}'!{xl_range_abs(1, 1, *table.rates.shape)}"
        groups = (
            f"CHOOSE(table_number-{start},{','.join(grids[start : start + _MOST_CHOICES])})"
            for start in range(0, len(grids), _MOST_CHOICES)
        )
        yield "qx_chosen", f"CHOOSE(1+INT((table_number-1)/{_MOST_CHOICES}),{','.join(groups)})"

    def _inputs(self) -> list[_Input]:
        terms, (low, high) = self.valuation, RATE_RANGE
        return [
            _Input(
                "chosen_table",
                "Table",
                next(iter(self.tables)),
                "text input",
                {"validate": "list", "source": "=table_names"},
                "ISNUMBER(table_number)",
                "Choose one from the list.",
            ),
            _whole("age", "Age", terms.age, *_LIMITS[:2], "A whole age that the table has."),
            _whole(
                "valuation_year",
                "Valuation year",
                self.year,
                *_LIMITS[2:],
                "A year that the table has. The life has exactly that age on 1 January.",
            ),
            _Input(
                "interest",
                "Interest",
                None if isinstance(terms.interest, dict) else terms.interest,
                "share input",
                {"validate": "decimal", "criteria": "between", "minimum": low, "maximum": high},
                f"IF(ISNUMBER(interest),AND(interest>={low},interest<={high}),ISBLANK(interest))",
                f"A yearly rate {_RATES}, or empty for the study’s "
                f"{describe_interest(terms.interest)}.",
            ),
            _one_of("payments", "Payments a year", terms.payments, (1, 2, 4, 12), "1, 2, 4 or 12."),
            _one_of(
                "timing", "Paid in", terms.timing, ("advance", "arrears"), "Advance or arrears."
            ),
            _whole("deferral", "Deferral", terms.deferral, 0, 100, "Whole years until it begins."),
            _whole("term", "Term", terms.term, 1, 150, "Whole years of payment; empty for life."),
        ]

    def _front(
        self, book: Any, sheet: Any, formats: Mapping[str, Any], working: list[list[Any]]
    ) -> None:
        for at, width in enumerate((30, 34, 100)):
            sheet.set_column(at, at, width)
        sheet.hide_gridlines(2)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 1)
        head, text, note = (formats[name] for name in ("head", "text", "note"))
        write_row(sheet, 0, ["Inputs", "Change the yellow cells", " "], [head] * 3)
        inputs = self._inputs()
        for row, entry in enumerate(inputs, 1):
            style = formats[entry.style]
            sheet.write_blank(row, 1, None, style)
            write_row(sheet, row, [entry.label, entry.value, entry.note], [text, style, note])
            sheet.data_validation(row, 1, row, 1, entry.rule | {"error_message": entry.note})
            book.define_name(entry.name, f"={SHEET}!$B${row + 1}")
        row = len(inputs) + 2
        write_row(sheet, row, ["Results", "Best estimate", " "], [head] * 3)
        results = (
            ("Cohort life expectancy", "G", "Complete, in years."),
            ("Annuity", "J", "The present value of 1 a year, on cohort rates."),
        )
        for at, (label, column, words) in enumerate(results, row + 1):
            total = sum(cells[ord(column) - ord("A")].value for cells in working[:-1])
            summed = f"SUM('{_WORKING}'!{column}2:{column}{len(working)})"
            value = Formula(f'=IF(status="OK",{summed},"no value")', float(f"{total:.8g}"))
            write_row(sheet, at, [label, value, words], [text, formats["result"], note])
        write_row(sheet, row + 4, ["Check of the inputs", _status(inputs)], [text, text])
        book.define_name("status", f"={SHEET}!$B${row + 5}")
        alarm = book.add_format({"font_color": "#B00020", "bold": True})
        rule = {"type": "cell", "criteria": "!=", "value": '"OK"', "format": alarm}
        sheet.conditional_format(row + 4, 1, row + 4, 1, rule)
        words = f"The sheet “{_WORKING}” follows the life year by year."
        write_row(sheet, row + 6, [words], [text])

    def _working(self) -> list[list[Any]]:
        """A row for each year of the longest life, and a last one for its closing spot rate."""
        table, terms = next(iter(self.tables.values())), self.valuation
        t = np.arange(max(len(other.ages) for other in self.tables.values()) + 1)
        q = np.ones(len(t))
        lived = t[terms.age + t < table.ages[-1]]
        q[lived] = rounded(table.q[table.row(terms.age) + lived, table.column(self.year) + lived])
        force, alive = rate_of(q), np.cumprod([1, *(1 - q[:-1])])
        within = (np.arange(terms.payments) + (terms.timing == "arrears")) / terms.payments
        times = t[:, None] + within
        paid = np.exp(-force[:, None] * within) * (1 + spot_rates(terms.interest, times)) ** -times
        due = (t >= terms.deferral) & (t < terms.deferral + (terms.term or np.inf))
        spots = spot_rates(terms.interest, t.astype(float))
        years = alive * np.divide(q, force, out=np.ones(len(t)), where=q > 0)
        columns = (terms.age + t, self.year + t, q, force, alive, years, spots)
        values = rounded(np.column_stack([*columns, alive * due * paid.mean(axis=1)])).tolist()
        rows = []
        for at, row in enumerate(values):
            texts = (f'=IF(status="OK",{text},"")' for text in _year_formulas(at + 2))
            cells: list[Any] = list(map(Formula, texts, row))
            rows.append([at, *cells[:6], round(spots[at], 12), *cells[6:]])
        rows[-1][1:7], rows[-1][-1] = [None] * 6, None
        return rows


def _year_formulas(r: int) -> list[str]:
    """Columns B to G, I and J of row ``r``. The force is constant within a year."""
    within = f'(({_MONTHS}+IF(timing="arrears",1,0))/payments)'
    discount = f"(1+I{r}+(I{r + 1}-I{r})*{within}*({_MONTHS}<payments))^(-A{r}-{within})"
    return [
        f"age+A{r}",
        f"valuation_year+A{r}",
        f"IF(B{r}>=last_age,1,INDEX(qx_chosen,B{r}-first_age+1,C{r}-first_year+1))",
        f"IF(D{r}>=1,{CERTAIN:g},-LN(1-D{r}))",
        "1" if r == 2 else f"F{r - 1}*(1-D{r - 1})",
        f"IF(D{r}>0,F{r}*D{r}/E{r},F{r})",
        f"IF(ISNUMBER(interest),interest,H{r})",
        f"IF(AND(A{r}>=deferral,OR(ISBLANK(term),A{r}<deferral+term)),"
        f"F{r}*SUMPRODUCT(({_MONTHS}<payments)*EXP(-E{r}*{within})*{discount})/payments,0)",
    ]


def _status(inputs: Sequence[_Input]) -> Formula:
    needed = "valuation_year+last_age-age-1"
    text = (
        f'IF({needed}>last_year,"The table cannot follow this life: it needs rates up to "'
        f'&({needed})&", and they end in "&last_year&". Choose a higher age or an earlier year.",'
        '"OK")'
    )
    for entry in reversed(inputs):
        text = f'IF({entry.valid},{text},"{entry.label} is not valid. {entry.note}")'
    return Formula(f"={text}", "OK")
