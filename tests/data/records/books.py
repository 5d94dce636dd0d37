"""Simulated policy records, and their totals counted one day at a time."""

import calendar
import csv
from collections import Counter
from datetime import date, timedelta

import numpy as np

from analysis.core.validation import validate
from analysis.portfolio.load import load_portfolio
from analysis.portfolio.settings import PortfolioSettings

HEADER = ["id", "birth", "entry", "exit", "status", "sex", "amount"]
END = date(2021, 12, 31)


def simulate(count=40, seed=0):
    rng, rows = np.random.default_rng(seed), []
    for i in range(count):
        birth = date(1925, 1, 1) + timedelta(int(rng.integers(9000)))
        entry = date(2015, 1, 1) + timedelta(int(rng.integers(2000)))
        left = entry + timedelta(int(rng.integers(3000)))
        exit_, status = (left, ("dead", "lapsed")[i % 3 > 0]) if left < END else (None, "active")
        sex, amount = ("female", "male")[i % 2], int(rng.integers(100, 90_000)) + 0.5
        rows.append([f"ZQ{i:04}", birth, entry, exit_, status, sex, amount])
    return rows


def write(path, rows, header=HEADER, spell=date.isoformat, delimiter=",", encoding="utf-8"):
    with path.open("w", newline="", encoding=encoding) as stream:
        cells = ([spell(c) if isinstance(c, date) else c for c in row] for row in rows)
        csv.writer(stream, delimiter=delimiter).writerows([header, *cells])
    return path


def load(path, keys=None, **records):
    given = {"data": path, "records": {"end": END} | records} | (keys or {})
    return load_portfolio(validate(PortfolioSettings, given), [], "Book")


def day_by_day(rows, start=date.min, end=END, weight=lambda row: 1):
    deaths, exposure = Counter(), Counter()
    for row in rows:
        _, birth, entry, exit_, status, sex, _ = row
        day = max(entry, start)
        while day <= min(exit_ or end, end):
            age = day.year - birth.year - ((day.month, day.day) < (birth.month, birth.day))
            cell, share = (sex, age, day.year), 1
            if day == exit_:
                share = 0.5 if status == "dead" else day == end
                deaths[cell] += weight(row) * (status == "dead")
            exposure[cell] += weight(row) * share / (365 + calendar.isleap(day.year))
            day += timedelta(1)
    return dict(+deaths), dict(+exposure)


def cells(population):
    frame = population.to_frame().set_index(["sex", "age", "year"])
    return tuple(frame[name][frame[name] != 0].to_dict() for name in ("deaths", "exposure"))
