import datetime

import pytest

from analysis.data.parse.labels import ALL_AGES, OPEN, parse_age, parse_year


@pytest.mark.parametrize(
    ("labels", "ages"),
    [
        (
            "65|65¹|65.0|065|65 years|Y65|Age 65|Alter 65|65-Jährige|65 ans|65 bis unter 66 Jahre",
            (65, 65),
        ),
        ("under 1|<1|Less than 1 year|Y_LT1|moins d'un an|Menores de un año|alle 1 v", (0, 0)),
        (
            "100+|100 +|≥100|100 and over|100 Jahre und älter|100 ans ou plus|100 –|over 99",
            (100, OPEN),
        ),
        ("1-4|Y1-4|1 to 4 years|1 tot 5 jaar|De 1 a 4 años", (1, 4)),
        ("Total|All ages|Alder i alt|Todas las edades", ALL_AGES),
        ("65.5|-1|151|3 months|65 and under|2010|x|9-4|under 0", None),
    ],
)
def test_ages(labels, ages):
    assert {label: parse_age(label) for label in labels.split("|")} == dict.fromkeys(
        labels.split("|"), ages
    )


@pytest.mark.parametrize(
    ("labels", "years"),
    [
        (
            [2010.0, "2010*", "X2010", "2010JJ00", "Year 2010", "2010 (p)", "2,010"],
            (2010, 2010, None),
        ),
        (
            ["2010-01-01", "1 de enero de 2010", datetime.date(2010, 1, 1)],
            (2010, 2010, "january-1"),
        ),
        (["31.12.2010", "12/31/2010", "2010-12-31 00:00:00"], (2010, 2010, "december-31")),
        (["Mid-2010", "30.06.2010"], (2010, 2010, "mid-year")),
        (["2012-16", "2012–2016"], (2012, 2016, None)),
        (["10", "2010Q1", "2010M01", "2010-03-15", "20100", "2010.5", "2016-2012"], None),
    ],
)
def test_years(labels, years):
    assert [(found := parse_year(label)) and found[:3] for label in labels] == [years] * len(labels)
