"""Simulated numbers in the layouts of statistics offices read like the tidy file."""

import gzip

import pytest

from tests.data.samples import (
    AGES,
    SEXES,
    YEARS,
    assert_is_sample,
    deaths,
    exposure,
    lives,
    text,
    workbook,
    write,
)

ALL_YEARS = (*YEARS, 2013)
WITH_TOTAL = (*SEXES, None)
BOTH = (("deaths", deaths, YEARS), ("population", lives, ALL_YEARS))


def label(age, single, last, total, first=None):
    if age == 0 and first:
        return first
    return total if age is None else last if age == 100 else single.format(age)


def eurostat_age(age):
    return label(age, "Y{}", "Y_OPEN", "TOTAL", "Y_LT1")


def eurostat_tsv(value, years, order):
    rows = [
        [f"freq,unit,{order[0]},{order[1]},geo\\TIME_PERIOD", *(f"{y} " for y in (2009, *years))]
    ]
    for geo, factor in (("SE", 1), ("NO", 2)):
        for sex, code in zip(WITH_TOTAL, "FMT", strict=True):
            for age in (None, *AGES, "UNK"):
                keys = {"sex": code, "age": age if age == "UNK" else eurostat_age(age)}
                values = [0 if age == "UNK" else factor * value(y, age, sex) for y in years]
                cells = [f"{v} {'ep' if v % 7 == 0 else ''}" for v in values]
                rows.append([f"A,NR,{keys[order[0]]},{keys[order[1]]},{geo}", ": c", *cells])
    return text([rows[0], *sorted(rows[1:])], "\t")


@pytest.mark.parametrize("names", [("estat_demo_magec", "estat_demo_pjan"), ("a", "b")])
def test_eurostat_tsv(tmp_path, names):
    tables = (
        eurostat_tsv(deaths, YEARS, ("sex", "age")),
        eurostat_tsv(lives, ALL_YEARS, ("age", "sex")),
    )
    for name, table in zip(names, tables, strict=True):
        (tmp_path / f"{name}.tsv.gz").write_bytes(gzip.compress(table.encode()))
    assert_is_sample(tmp_path, filter={"geo": "SE"})


@pytest.mark.parametrize("labelled", [False, True])
def test_eurostat_sdmx_csv(tmp_path, labelled):
    header = "DATAFLOW,LAST UPDATE,freq,unit,sex,age,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG"
    sexes = ("F:Females", "M:Males", "T:Total") if labelled else "FMT"
    for i, (_, value, years) in enumerate(BOTH):
        start = f"ESTAT:DEMO_{('MAGEC', 'PJAN')[i]}(1.0),01/01/24 23:00:00,A,NR"
        rows = [[header]]
        for sex, code in zip(WITH_TOTAL, sexes, strict=True):
            for a in (None, *AGES):
                words = label(
                    a, ":{} years", ":Open-ended age class", ":Total", ":Less than 1 year"
                )
                age = eurostat_age(a) + words * labelled
                rows += [
                    [start, code, age, "SE", y, value(y, a, sex), "p" * (y % 2)] for y in years
                ]
        write(tmp_path / f"{i}.csv", rows)
    assert_is_sample(tmp_path)


def test_eurostat_workbook_with_a_sheet_for_each_sex(tmp_path):
    titles = "Deaths by age and sex [demo_magec]", "Population on 1 January by age and sex"
    for title, (_, value, years) in zip(titles, BOTH, strict=True):
        sheets = {"Summary": [[title], ["", "Contents", "Sex"], ["", "Sheet 1", "Females"]]}
        for sex in SEXES:
            sheets[f"Sheet {len(sheets)}"] = [
                ["Data extracted on 31/12/2024 13:44:49 from [ESTAT]"],
                ["Dataset: ", title],
                [],
                ["Geopolitical entity (reporting)", "", "Sweden"],
                ["Sex", "", f"{sex}s"],
                [],
                ["TIME", *(cell for y in years for cell in (str(y), ""))],
                ["AGE (Labels)"],
                *(
                    [
                        label(a, "{} years", "Open-ended age class", "Total", "Less than 1 year"),
                        *(cell for y in years for cell in (value(y, a, sex), "p" * (y % 2))),
                    ]
                    for a in (None, *AGES)
                ),
                [],
                ["Special value"],
                [":", "not available"],
                ["p", "provisional"],
            ]
        workbook(tmp_path / f"{len(years)}.xlsx", **sheets)
    assert_is_sample(tmp_path)


def german_age(age):
    return label(age, "{}-Jährige", "100 Jahre und mehr", "Insgesamt", "unter 1 Jahr")


def test_destatis_table_with_two_header_rows_and_dashes(tmp_path):
    for title, value, heads in (
        ("Gestorbene: Deutschland, Jahre, Geschlecht", deaths, {y: y for y in YEARS}),
        ("Bevölkerung: Deutschland, Stichtag", lives, {y: f"31.12.{y - 1}" for y in ALL_YEARS}),
    ):
        rows = [
            ["GENESIS-Tabelle: 12613-0003"],
            [title, "", ""],
            ["", *(cell for head in heads.values() for cell in (head, "", ""))],
            ["", *["weiblich", "männlich", "Insgesamt"] * len(heads)],
            *(
                [german_age(a), *(value(y, a, s) or "-" for y in heads for s in WITH_TOTAL)]
                for a in (*AGES, None)
            ),
            ["__________"],
            ["© Statistisches Bundesamt (Destatis), 2024"],
            ["Stand: 01.01.2024 / 10:15:00"],
        ]
        write(tmp_path / f"{len(heads)}.csv", rows, ";", "cp1252")
    assert_is_sample(tmp_path)


def test_destatis_flat_file(tmp_path):
    parts = "Merkmal_Code", "Merkmal_Label", "Auspraegung_Code", "Auspraegung_Label"
    header = ["Statistik_Code", "Zeit_Code", "Zeit_Label", "Zeit"]
    header += [f"{i}_{part}" for i in (1, 2) for part in parts]
    for name, value, heads in (
        ("BEV002__Gestorbene__Anzahl", deaths, {y: y for y in YEARS}),
        ("BEVSTD__Bevoelkerungsstand__Anzahl", lives, {y: f"31.12.{y - 1}" for y in ALL_YEARS}),
    ):
        rows = [[*header, name]]
        for y, head in heads.items():
            for sex, word in zip(
                WITH_TOTAL, ("GESW;weiblich", "GESM;männlich", ";Insgesamt"), strict=True
            ):
                for a in (*AGES, None):
                    age = f"ALT013;Altersjahre;{'' if a is None else f'ALT{a:03}'};{german_age(a)}"
                    rows.append(
                        [12613, "JAHR;Jahr", head, "GES;Geschlecht", word, age, value(y, a, sex)]
                    )
        write(tmp_path / f"{len(heads)}_flat.csv", rows, ";")
    assert_is_sample(tmp_path)


def test_ine_with_points_for_thousands_and_two_dates(tmp_path):
    sexes = dict(zip(WITH_TOTAL, ("Mujeres", "Hombres", "Ambos sexos"), strict=True))
    for name, value, periods in (
        ("defunciones", deaths, [(y, y, 0) for y in YEARS]),
        (
            "poblacion",
            lives,
            [(y, f"1 de {m} de {y}", m == "julio") for y in ALL_YEARS for m in ("julio", "enero")],
        ),
    ):
        rows = [["Edad simple", "Sexo", "Periodo", "Total"]]
        for sex, word in sexes.items():
            for a in (None, *AGES):
                age = label(a, "{} años", "100 y más años", "Todas las edades")
                rows += [
                    [age, word, p, f"{value(y, a, sex) + more:,}".replace(",", ".")]
                    for y, p, more in periods
                ]
            rows += [
                [
                    "85 y más años",
                    word,
                    p,
                    f"{sum(value(y, a, sex) for a in AGES[85:]):_}".replace("_", "."),
                ]
                for y, p, _ in periods
            ]
        write(tmp_path / f"{name}.csv", rows, ";", "utf-8-sig")
    assert_is_sample(tmp_path)


def test_insee_with_a_sheet_for_each_year(tmp_path):
    for (_, value, years), title in zip(
        BOTH, ("Décès par sexe et âge", "Population totale au 1er janvier"), strict=True
    ):
        sheets = {
            str(y): [
                [f"{title} {y}, France"],
                ["Mis à jour : janvier 2024"],
                [],
                [
                    "Année de naissance",
                    "Âge révolu",
                    "Nombre de femmes",
                    "Nombre d'hommes",
                    "Ensemble",
                ],
                *(
                    [
                        y - 1 - a,
                        label(a, "{}", "100 ou plus", ""),
                        *(value(y, a, s) for s in WITH_TOTAL),
                    ]
                    for a in AGES
                ),
                ["", "Total", *(value(y, None, s) for s in WITH_TOTAL)],
                ["Champ : France."],
            ]
            for y in years
        }
        workbook(tmp_path / f"{len(years)}.xlsx", **sheets)
    assert_is_sample(tmp_path)


def test_cbs_with_totals_of_marital_status(tmp_path):
    sexes = dict(zip(WITH_TOTAL, ("Vrouwen", "Mannen", "Totaal mannen en vrouwen"), strict=True))
    for (_, value, years), name in zip(
        BOTH, ("Overledenen", "Bevolking op 1 januari"), strict=True
    ):
        rows = [["Geslacht", "Leeftijd", "Burgerlijke staat", "Perioden", f"{name} (aantal)"]]
        rows += [
            [
                word,
                label(a, "{} jaar", "100 jaar of ouder", "Totaal leeftijd"),
                state,
                f"{y}{'*' * (y == 2012)}",
                value(y, a, sex) // part,
            ]
            for sex, word in sexes.items()
            for a in (None, *AGES)
            for state, part in (("Gehuwd", 2), ("Totaal burgerlijke staat", 1))
            for y in years
        ]
        write(
            tmp_path / f"{len(years)}.csv",
            [[f'"{c}"' for c in row] for row in [*rows, ["Bron: CBS"]]],
            ";",
        )
    assert_is_sample(tmp_path)


def test_ons_with_ages_across_and_a_sheet_for_each_sex(tmp_path):
    for title, value in (
        ("Deaths by single year of age", deaths),
        ("Mid-year population estimates", exposure),
    ):
        sheets = {
            f"{sex.title()}s": [
                [title],
                ["This worksheet contains one table."],
                ["Year", "All ages", *AGES[:-1], "100 and over"],
                *([y, *(value(y, a, sex) for a in (None, *AGES))] for y in YEARS),
            ]
            for sex in SEXES
        }
        workbook(tmp_path / f"{len(title)}.xlsx", Notes=[["Contact us"]], **sheets)
    assert_is_sample(tmp_path)


def test_ssb_with_codes_before_labels(tmp_path):
    for (_, value, years), title, word in zip(
        BOTH,
        (
            "10325: Døde, etter kjønn, alder og år",
            "07459: Befolkning 1.1., etter kjønn, alder og år",
        ),
        ("Døde", "Personer"),
        strict=True,
    ):
        rows = [[f'"{title}"'], [], ["kjønn", "alder", *(f"{word} {y}" for y in years)]]
        for sex, name in zip(SEXES, ("2 Kvinner", "1 Menn"), strict=True):
            rows += [
                [
                    name,
                    label(a, "{0:03} {0} år", "100+ 100 år eller eldre", ""),
                    *(value(y, a, sex) for y in years),
                ]
                for a in AGES
            ]
        write(tmp_path / f"{len(years)}.csv", rows, ";", "cp1252")
    assert_is_sample(tmp_path)


def test_statistics_denmark_with_indented_labels(tmp_path):
    for (_, value, years), title in zip(
        BOTH,
        ("Døde efter køn, alder og tid", "Folketal 1. januar efter køn, alder og tid"),
        strict=True,
    ):
        rows = [[title], ["Enhed: Antal"], [" ", " ", *years]]
        for sex, name in zip(SEXES, ("Kvinder", "Mænd"), strict=True):
            rows.append([name])
            rows += [
                [
                    " ",
                    label(a, "{} år", "100 år og derover", "Alder i alt"),
                    *(value(y, a, sex) for y in years),
                ]
                for a in (None, *AGES)
            ]
        write(
            tmp_path / f"{len(years)}.csv", [[f'"{c}"' for c in row] for row in rows], ";", "cp1252"
        )
    assert_is_sample(tmp_path)


def test_statistics_finland_with_sex_and_measure_in_the_header(tmp_path):
    for name, value, years, shift in (
        ("Deaths", deaths, YEARS, 0),
        ("Population 31 Dec", lives, ALL_YEARS, 1),
    ):
        rows = [["Year", "Age", *(f"{sex} {name}" for sex in ("Females", "Males", "Total"))]]
        rows += [
            [y - shift, label(a, "{}", "100 -", "Total"), *(value(y, a, s) for s in WITH_TOTAL)]
            for y in years
            for a in (None, *AGES)
        ]
        write(tmp_path / f"{shift}.csv", rows)
    assert_is_sample(tmp_path)
