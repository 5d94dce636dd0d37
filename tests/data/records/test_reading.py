import gzip
from datetime import date

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from analysis.core.errors import InputError
from analysis.data.records.vocabulary import role_of
from tests.data.records.books import HEADER, cells, day_by_day, load, simulate, write

ROWS = simulate()
COUNTED = day_by_day(ROWS)


def assert_is_sample(path, keys=None, **records):
    deaths, exposure = cells(load(path, keys, **records))
    assert deaths == COUNTED[0]
    assert exposure == pytest.approx(COUNTED[1])


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


@pytest.mark.parametrize(
    ("header", "words"),
    [
        (
            "PolicyNo;DateOfBirth;Issue date;TERM_DATE;Exit reason;Gender;Sum assured",
            "Deceased;Surrendered;In force;F;M",
        ),
        (
            "Police;Geburtsdatum;Vertragsbeginn;Abgangsdatum;Abgangsgrund;Geschlecht;Rente",
            "Tod;Storno;;w;m",
        ),
        (
            "Police;Date de naissance;Date d’entrée;Date de sortie;Motif;Sexe;Montant (€)",
            "Décès;Rachat;En cours;F;H",
        ),
        (
            "Polisnummer;Geboortedatum;Ingangsdatum;Einddatum;Status;Geslacht;Bedrag",
            "Overleden;Afkoop;Actief;V;M",
        ),
        (
            "Póliza;Fecha de nacimiento;Fecha de alta;Fecha de baja;Causa de baja;Sexo;Importe",
            "Fallecido;Rescate;Vigente;M;H",
        ),
        (
            "Löpnummer;Födelsedatum;Inträdesdatum;Utträdesdatum;Avgångsorsak;Kön;Belopp",
            "Avliden;Återköp;Aktiv;K;M",
        ),
        (
            "Policenummer;Fødselsdato;Startdato;Slutdato;Status;Køn;Beløb",
            "Død;Genkøb;I live;Kvinde;Mand",
        ),
        (
            "Tunnus;Syntymäpäivä;Alkupvm;Päättymispäivä;Tila;Sukupuoli;Määrä",
            "Kuollut;Rauennut;Elossa;Nainen;Mies",
        ),
    ],
)
def test_languages(tmp_path, header, words):
    headers = header.split(";")
    assert [role_of(name) for name in headers] == HEADER
    said = dict(zip(("dead", "lapsed", "active", "female", "male"), words.split(";"), strict=True))
    rows = [[said.get(cell, cell) for cell in row] for row in ROWS]
    assert_is_sample(write(tmp_path / "a.csv", rows, headers, delimiter=";", encoding="cp1252"))


@pytest.mark.parametrize("header", ["Spouse date of birth", "Birth year", "Age", "Term"])
def test_headers_match_as_a_whole(header):
    assert role_of(header) is None


@pytest.mark.parametrize(
    "spelling",
    [
        *("%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%d-%m-%Y", "%Y/%m/%d", "%Y%m%d", "%d%m%Y"),
        *("%d%b%Y", "%d-%b-%Y", "%B %d, %Y", "%d %B %Y", "%Y-%m-%d 00:00:00", "%d%b%Y:00:00:00"),
        *("%Y-%m-%dT13:05:00.000+01:00", "%m/%d/%Y 12:00:00 AM", "%d. %m. %Y"),
    ],
)
def test_date_spellings(tmp_path, spelling):
    assert_is_sample(write(tmp_path / "a.csv", ROWS, spell=lambda day: day.strftime(spelling)))


@pytest.mark.parametrize(
    "born", ["1. März 1950", "1er mars 1950", "1 de marzo de 1950", "1.3.1950"]
)
def test_months_in_words_and_dates_with_points(tmp_path, born):
    path = write(tmp_path / "a.csv", [[1, born, "2021-03-01", "2021-03-02", "dead", "F", 1]])
    assert cells(load(path))[1] == {("female", 71, 2021): 1.5 / 365}


def test_an_open_order_of_day_and_month_is_never_guessed(tmp_path):
    path = write(tmp_path / "a.csv", [[1, "1950-01-01", "01/02/2021", "", "active", "F", 1]])
    with pytest.raises(InputError, match=r"line 2: '01/02/2021' can have.*date_order"):
        load(path)
    for order, days in (("day-first", 334), ("month-first", 364)):
        assert cells(load(path, date_order=order))[1] == {("female", 71, 2021): days / 365}


@pytest.mark.parametrize("blank", ["9999-12-31", "31.12.2999", "NULL", "0000-00-00", "-"])
def test_stand_ins_for_no_exit(tmp_path, blank):
    assert_is_sample(write(tmp_path / "a.csv", [[c or blank for c in row] for row in ROWS]))


def test_a_workbook_with_titles_totals_and_several_sheets(tmp_path):
    first = [["Annuitants"], [], HEADER, *ROWS[:25], [], ["Total", *[None] * 5, 1], ["Source: us"]]
    sheets = {"About": [["Extract of", date(2022, 1, 5)]], "A": first, "B": [HEADER, *ROWS[25:]]}
    assert_is_sample(workbook(tmp_path / "a.xlsx", **sheets))
    sheets["B"][0] = list("abcdefg")
    with pytest.raises(InputError, match="sheet B: no header names"):
        load(workbook(tmp_path / "a.xlsx", **sheets))


def test_dates_that_a_spreadsheet_half_converted(tmp_path):
    entries = [date(2020, 3, 4), "25/03/2020"]
    rows = [[i, date(1950, 1, 20), day, None, "active", "F", 1] for i, day in enumerate(entries)]
    with pytest.raises(InputError, match=r"row 3: .* swapped their days and months"):
        load(workbook(tmp_path / "a.xlsx", A=[HEADER, *rows]))


def test_a_file_for_each_sex_one_of_them_packed(tmp_path):
    files = []
    for sex in ("female", "male"):
        rows = [row[:5] for row in ROWS if row[5] == sex]
        files.append({"file": write(tmp_path / f"{sex}.csv", rows, HEADER[:5]), "sex": sex})
    files[0]["file"].write_bytes(gzip.compress(files[0]["file"].read_bytes()))
    assert_is_sample(files)
    with pytest.raises(InputError, match=r"'ZQ0001' is also in male\.csv, line 2"):
        load([files[1], files[1]])


def test_mapped_columns_codes_and_a_filter(tmp_path):
    codes = {"dead": 9, "lapsed": 2, "active": 1, "female": 2, "male": 1}
    rows = [[*(codes.get(c, c) if isinstance(c, str) else c for c in r), "Annuity"] for r in ROWS]
    rows.append([*rows[0][:1], "spoilt", *rows[0][2:-1], "Term"])
    path = write(tmp_path / "a.csv", rows, [*"ABCDEFG", "Product"])
    keys = {"filter": {"product": "annuity"}, "sex_codes": {1: "male", 2: "female"}}
    columns = dict(zip(HEADER, "ABCDEFG", strict=True))
    records = {"columns": columns, "status_codes": {9: "dead", 1: "alive", 2: "alive"}}
    assert_is_sample(path, keys, **records)
    with pytest.raises(InputError, match=r"no record has it\. Did you mean `Annuity`"):
        load(path, keys | {"filter": {"product": "anuity"}}, **records)


@pytest.mark.parametrize("answers", [(0, 1), ("no", "yes"), ("FALSE", "TRUE")])
def test_a_flag_for_death(tmp_path, answers):
    rows = [[*row[:4], answers[row[4] == "dead"], row[5]] for row in ROWS]
    assert_is_sample(write(tmp_path / "a.csv", rows, [*HEADER[:4], "Died", "sex"]))


def test_a_date_of_death_in_place_of_a_status(tmp_path):
    rows = [[*r[:3], *((None, r[3]) if r[4] == "dead" else (r[3], None)), r[5]] for r in ROWS]
    next(row for row in rows if row[3])[4] = date(2021, 12, 31)
    assert_is_sample(write(tmp_path / "a.csv", rows, [*HEADER[:4], "Date of death", "sex"]))
    path = write(tmp_path / "a.csv", rows, [*HEADER[:3], "Gone", "Date of death", "sex"])
    with pytest.raises(InputError, match="'Gone' holds dates"):
        load(path)


def test_amounts_in_another_locale(tmp_path):
    rows = [[*row[:6], f"{row[6]:,.2f} €".translate({44: ".", 46: ","})] for row in ROWS]
    local = load(write(tmp_path / "a.csv", rows, delimiter=";"), weight="amounts")
    assert cells(local) == cells(load(write(tmp_path / "b.csv", ROWS), weight="amounts"))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("b,1950-01-01,2020-01-01,2019-12-31,lapsed,F,1", "the exit is before the entry"),
        ("b,1950-01-01,2020-01-01,2019-12-31,dead,F,1", "the death is before the entry"),
        ("b,2020-01-02,2020-01-01,,active,F,1", "the entry is before the birth"),
        ("b,1890-01-01,2020-01-01,,active,F,1", "older than 122"),
        ("b,,2020-01-01,,active,F,1", "birth is missing"),
        ("b,1950-02-30,2020-01-01,,active,F,1", "'1950-02-30' in birth is not a date"),
        ("b,18264,2020-01-01,,active,F,1", "day_numbers: excel"),
        ("b,01/13/1950,2020-01-01,,active,F,1", r"another order .*\(line 2\)"),
        ("b,1950-01-01,2020-01-01,2021-01-01,D,F,1", "'D' in status .*status_codes"),
        ("b,1950-01-01,2020-01-01,2021-01-01,1,F,1", "status_codes"),
        ("b,1950-01-01,2020-01-01,2021-01-01,not dead,F,1", "status_codes"),
        ("b,1950-01-01,2020-01-01,2021-01-01,,F,1", "no status .*status_codes"),
        ("b,1950-01-01,2020-01-01,,dead,F,1", "a death, but there is no date"),
        ("b,1950-01-01,2020-01-01,,lapsed,F,1", "an exit without a date"),
        ("b,1950-01-01,2020-01-01,,active,X,1", "sex_codes"),
        ("b,1950-01-01,2020-01-01,,active,F,-1", "negative"),
        ("b,1950-01-01,2020-01-01,,active,F,", "amount is missing"),
        ("b,1950-01-01,2020-01-01,,active,F,1,5", "more fields"),
        ("b,1950-01-01,2020-01-01", "fewer fields"),
        ("a,1950-01-01,2020-01-01,,active,F,1", "'a' is also in line 2"),
    ],
)
def test_a_bad_record_is_named_by_its_line(tmp_path, line, message):
    path = tmp_path / "a.csv"
    path.write_text(f"{','.join(HEADER)}\na,13/01/1950,2020-01-01,,active,F,1\n\n{line}\n")
    with pytest.raises(InputError, match=rf"a\.csv, line 4: .*{message}"):
        load(path, weight="amounts")


def test_a_last_record_in_one_cell_is_no_footnote(tmp_path):
    path = write(tmp_path / "a.csv", [*ROWS, ["b;1950-01-01;2020-01-01;;in force;F;1"]])
    with pytest.raises(InputError, match=r"line 42: .*fewer fields"):
        load(path)


def test_duplicates_count_where_the_study_says_so(tmp_path):
    deaths, _ = cells(load(write(tmp_path / "a.csv", ROWS * 2), columns={"id": None}))
    assert deaths == {cell: 2 * count for cell, count in COUNTED[0].items()}


@pytest.mark.parametrize(
    ("keys", "records", "message"),
    [
        ({}, {"end": "01/02/2024"}, "is no date"),
        ({}, {"start": 2022}, "`start` is after `end`"),
        ({}, {"columns": {"birth": "brth"}}, "Did you mean `birth`"),
        ({}, {"columns": {"status": None}}, "no header names the statuses"),
        ({"columns": {"birth": "DOB"}}, {}, r"records: \{columns: \{birth"),
        ({"year": 2020}, {}, "`year` does not apply"),
        ({"exposure_type": "initial"}, {}, "central exposure"),
        ({"ungroup": True}, {}, "Remove `ungroup`"),
        ({"exclude": {"status": "gone"}}, {}, "`exclude` names 'gone'"),
        ({"labels": {"gone": "dead"}}, {}, "no cell fits"),
        ({"filter": {"plan": "A"}}, {}, "no such column"),
    ],
)
def test_bad_keys(tmp_path, keys, records, message):
    with pytest.raises(InputError, match=message):
        load(write(tmp_path / "a.csv", ROWS), keys, **records)


CELLS = st.one_of(
    st.sampled_from(["", "0", "-", "dead", "total", "1e400", "31/12/9999", "٢٠٢٠-01-01", *HEADER]),
    st.sampled_from(["died", "1", "1e-320", "1500-01-01", "2500-06-01", "01/02/2020", "# a"]),
    st.dates().map(date.isoformat),
    st.text(st.characters(codec="utf-8"), max_size=8),
)


@pytest.mark.filterwarnings("ignore::analysis.core.errors.DataWarning", "error::RuntimeWarning")
@settings(max_examples=250, deadline=None, derandomize=True)
@given(
    st.lists(st.tuples(st.integers(0, 3), st.integers(0, 6), CELLS), max_size=3),
    st.sampled_from([",", ";", "\t", " "]),
    st.integers(0, 200),
    st.sampled_from([{}, {"weight": "amounts"}, {"end": None}, {"start": 2020}]),
)
def test_any_damage_gives_data_or_an_input_error(tmp_path_factory, edits, mark, cut, records):
    rows = [list(row) for row in [HEADER, *ROWS[:3]]]
    for row, column, cell in edits:
        rows[row][column] = cell
    path = write(tmp_path_factory.getbasetemp() / "any.csv", rows[1:], rows[0], delimiter=mark)
    path.write_bytes(path.read_bytes()[: -cut if cut % 4 == 1 else None])
    try:
        deaths, exposure = cells(load(path, **records))
    except InputError as error:
        assert error.file and error.remedy
    else:
        assert all(value > 0 for value in exposure.values())
        assert set(deaths) <= set(exposure)
