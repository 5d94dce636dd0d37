"""Labels that nobody can foresee, and remedies that work when they are followed."""

import numpy as np
import pytest

import analysis
from analysis.core.errors import DataWarning, InputError
from tests.data import samples
from tests.data.remedies import follow, q, quietly, reference
from tests.data.samples import AGES, SEXES, YEARS, assert_is_sample, cell, workbook, write

pytestmark = pytest.mark.filterwarnings("ignore::analysis.core.errors.DataWarning")
HEADER, *ROWS = samples.tidy_rows()
Q = np.minimum(0.0002 + 0.00003 * np.exp(0.095 * np.arange(101)), 1).round(6)


def test_labels_are_mapped_and_rows_left_out(tmp_path):
    rows = [[y, {0: "tiny", "100+": 999}.get(a, a), *rest] for y, a, *rest in ROWS]
    path = write(tmp_path / "a.csv", [HEADER, *rows, [2010, "it's other", "male", 5, 5]])
    labels = {"tiny": 0, "age": {999: "100+"}}
    assert_is_sample(path, labels=labels, exclude={"age": "it's other"})
    for options, message in (
        ({"labels": {999: "100+"}}, "name its own"),
        ({"labels": labels | {"tinny": 0}, "exclude": {"age": "it's other"}}, "no cell fits"),
        ({"labels": labels, "exclude": {"age": ["it's other", "else"]}}, "no row or column has"),
    ):
        with pytest.raises(InputError, match=message):
            analysis.read(path, **options)


@pytest.mark.parametrize(("choice", "lost"), [(0, [5, 0]), (1, [])])
def test_both_remedies_for_a_label_that_is_not_understood(tmp_path, choice, lost):
    path = write(tmp_path / "a.csv", [HEADER, *ROWS, [2010, "it's: other", "male", 5, 5]])
    population = follow(assert_is_sample, path, message="is not an age", choice=choice)
    assert [caveat.deaths for caveat in population.warnings] == lost


def test_columns_are_left_out(tmp_path):
    write(tmp_path / "deaths.csv", "age,2010,2011,2012\n65,9,8,oops\n")
    write(tmp_path / "exposure.csv", "year,age,exposure\n2010,65,900\n2011,65,900\n2012,65,9\n")
    assert list(quietly(analysis.read, tmp_path, exclude={"year": 2012}).years) == [2010, 2011]
    rows = (
        "year,age,male deaths plan A,male deaths plan B,male exposure,female deaths,female exposure"
    )
    path = write(tmp_path / "a.csv", f"{rows}\n2010,65,1,2,300,4,500\n")
    population = follow(analysis.read, path, message="hold the same")
    assert (cell(population, "male", 65, 2010), population.sexes) == ((1, 300), SEXES)


def test_parts_are_added_and_a_part_of_one_side_is_doubted(tmp_path):
    deaths = "year,age,{},deaths\n2010,65,a,400\n2010,65,b,700\n"
    write(tmp_path / "exposure.csv", "year,age,exposure\n2010,65,90000\n")
    write(tmp_path / "deaths.csv", deaths.format("cause"))
    assert cell(follow(analysis.read, tmp_path, message="cause"), "total", 65, 2010)[0] == 1100
    write(tmp_path / "deaths.csv", deaths.format("class"))
    with pytest.warns(DataWarning, match="keeps a part of the deaths"):
        follow(analysis.read, tmp_path, message="several groups")
    write(tmp_path / "deaths.csv", deaths.format("canton") + "2010,65,CH,1100\n")
    whole = follow(analysis.read, tmp_path, message="whose total it is", filter={"canton": "*"})
    assert cell(whole, "total", 65, 2010)[0] == 1100


def test_populations_are_not_added_over_quarters(tmp_path):
    rows = "year,age,quarter,deaths,mean population\n2010,65,1,4,900\n2010,65,2,5,905\n"
    with pytest.raises(InputError, match="populations cannot be added"):
        analysis.read(write(tmp_path / "a.csv", rows), filter={"quarter": "*"})


def test_lexis_triangles_by_year_of_birth(tmp_path):
    rows = [
        [y, a, s, y - (100 if a == "100+" else a) - lag, d * share, e * share]
        for y, a, s, d, e in ROWS
        for lag, share in ((0, 0.25), (1, 0.75))
    ]
    header = ["year", "age", "sex", "Year of birth", "deaths", "exposure"]
    quietly(assert_is_sample, write(tmp_path / "a.csv", [header, *rows]))
    with pytest.warns(DataWarning, match="only one of their two Lexis triangles"):
        analysis.read(write(tmp_path / "a.csv", [header, *rows[1:]]))


@pytest.mark.parametrize("form", ["{}/{:02}", "{}-{:02}", "FY{}/{:02}"])
def test_financial_years(tmp_path, form):
    rows = [[form.format(y, (y + 1) % 100), 65, y - 1990, 900] for y in (1998, 1999, 2000)]
    path = write(tmp_path / "a.csv", [["year", "age", "deaths", "exposure"], *rows])
    with pytest.warns(DataWarning, match="`financial_year`"):
        assert cell(analysis.read(path), "total", 65, 1999)[0] == 9
    for key, deaths in (("start", 9), ("end", 8)):
        assert (
            cell(quietly(analysis.read, path, financial_year=key), "total", 65, 1999)[0] == deaths
        )


def test_groups_of_years_name_the_key_that_fits_their_layout(tmp_path):
    spans = {"2000-2004": 7, "2005-2009": 9}
    header = ["age", "deaths", "exposure"]
    across = [["age", *(f"{m} {span}" for span in spans for m in header[1:])], [65, 7, 900, 9, 900]]
    for path in (
        write(
            tmp_path / "a.csv", [["period", *header], *([s, 65, d, 900] for s, d in spans.items())]
        ),
        write(tmp_path / "b.csv", across),
        workbook(tmp_path / "c.xlsx", **{s: [header, [65, d, 900]] for s, d in spans.items()}),
    ):
        population = follow(analysis.read, path, message="years are in groups")
        assert (population.pooled_years, cell(population, "total", 65, 2007)[0]) == (
            (2005, 2009),
            9,
        )


@pytest.mark.parametrize("shift", [0, 3])
@pytest.mark.parametrize("gap", [[], [""]])
def test_tables_side_by_side_keep_their_own_ages(tmp_path, shift, gap):
    rows = [["Men", "", *gap, "Women", ""], ["Age", "qx", *gap, "Age", "qx"]]
    rows += [[a, Q[a], *gap, a + shift, Q[a + shift] / 2] for a in range(50, 90)]
    table = reference(write(tmp_path / "a.csv", [["A table of ours"], *rows]))
    assert (q(table, "male"), q(table, "female")) == (Q[65], Q[65] / 2)


def test_a_table_that_goes_on_to_the_right_and_rivals_side_by_side(tmp_path):
    header = ["Age", "qx", "", "Age", "qx"]
    rows = [[a, Q[a], "", a + 50, Q[a + 50]] for a in range(50)]
    for step in (1, -1):
        table = reference(write(tmp_path / "a.csv", [row[::step] for row in [header, *rows]]))
        assert table["qx"].tolist() == list(Q[:100])
    rows = [[a, Q[a], "", a + 1, Q[a] / 2] for a in range(50, 90)]
    path = write(tmp_path / "a.csv", [header, *rows])
    assert q(follow(reference, path, message="duplicate"), "total") == Q[65]
    assert q(reference(path, columns={"qx": "column 5"}), "total") == Q[64] / 2


def test_counts_side_by_side_with_their_own_years(tmp_path):
    women, men = ([[y, a, d, e] for y, a, s, d, e in ROWS if s == sex] for sex in SEXES)
    header = ["Year", "Age", "Deaths", "Exposure"]
    rows = [[*left, "", *right] for left, right in zip(women, men[::-1], strict=True)]
    top = [["Women", "", "", "", "", "Men"], [*header, "", *header]]
    assert_is_sample(workbook(tmp_path / "a.xlsx", Data=top + rows))


def test_ages_as_heading_rows_under_headings_of_the_sexes(tmp_path):
    rows = [["", "Deaths", "Exposure"]]
    for sex in SEXES:
        rows.append([sex])
        for a in AGES:
            rows.append(["100 years and over" if a == 100 else f"{a} years"])
            rows += [[y, samples.deaths(y, a, sex), samples.exposure(y, a, sex)] for y in YEARS]
    assert_is_sample(workbook(tmp_path / "a.xlsx", Data=rows))


def test_what_rates_mean_in_a_reference_table(tmp_path):
    def saved(title, header="Male"):
        rows = [[title], ["Age", header], *([a, Q[a]] for a in range(50, 100))]
        return write(tmp_path / "a.csv", rows)

    from_m = pytest.approx(1 - np.exp(-Q[65]))
    with pytest.raises(InputError, match="`holds: qx` or `holds: rate`"):
        reference(saved("Mortality rates"))
    assert q(reference({"file": saved("Mortality rates"), "holds": "qx"}), "male") == Q[65]
    assert q(reference({"file": saved("Mortality rates"), "holds": "rate"}), "male") == from_m
    assert q(quietly(reference, saved("Pensioner mortality rates")), "male") == Q[65]
    for title in ("Death rates", "Central rates of pensioners"):
        assert q(quietly(reference, saved(title)), "male") == from_m
    with pytest.warns(DataWarning, match="can be q"):
        assert q(reference(saved("Men", "Rate")), "male") == from_m


@pytest.mark.parametrize("with_q", [True, False])
def test_a_life_table_is_known_by_its_arithmetic(tmp_path, with_q):
    lives = 1e5 * np.cumprod([1, *(1 - Q[:-1])])
    columns = [[f"{a}-{a + 1}" for a in AGES], 1000 * Q / (1 - Q / 2), lives, 1000 * Q]
    header = ["Age", "Umieralnosc", "Dozywajacy" if with_q else "Survivors", "Zgon"]
    rows = [row[: 3 + with_q] for row in [header, *zip(*columns, strict=True)]]
    table = reference(write(tmp_path / "a.csv", [["Males"], *rows]))
    np.testing.assert_allclose(table["qx"][:100], Q[:100])
    assert set(table["sex"]) == {"male"}


def test_a_second_column_of_probabilities_is_pointed_out(tmp_path):
    path = write(tmp_path / "a.csv", [["age", "qx", "qx loaded 30%"], [65, 0.01, 0.013]])
    with pytest.warns(DataWarning, match="qx is read, and not qx loaded"):
        reference(path)
    assert q(quietly(reference, path, columns={"qx": "qx loaded 30%"}), "total") == 0.013


def test_a_table_by_year_of_birth(tmp_path):
    born = range(1950, 1955)
    rows = [
        ["Age", *born],
        *([a, *(Q[a] * (1 - i / 100) for i in range(5))] for a in range(60, 70)),
    ]
    path = write(tmp_path / "a.csv", [["qx by year of birth"], *rows])
    table = follow(reference, path, message="can be years of birth")
    assert q(table, "total", 65, 2016) == Q[65] * 0.99
    assert q(reference(path, years_are="calendar"), "total", 65, 1951) == Q[65] * 0.99
    with pytest.raises(InputError, match="two calendar years"):
        analysis.read(write(path, [HEADER, *ROWS]), years_are="birth")


def test_survivors_under_any_header(tmp_path):
    lives = 1e5 * np.cumprod([1, *(1 - Q[:-1])])
    path = write(
        tmp_path / "a.csv", [["Age", "TH", "TF"], *([a, n, n] for a, n in enumerate(lives))]
    )
    assert q(reference(path, columns={"female": "TF"}), "female") == pytest.approx(Q[65])
    write(
        path, [["Age", *range(1950, 1955)], *([a, *np.repeat(n, 5)] for a, n in enumerate(lives))]
    )
    table = follow(reference, path, message="can be years of birth")
    assert q(table, "total", 65, 2015) == pytest.approx(Q[65])


def test_bare_ages_across_under_a_label_beside_the_other_headers(tmp_path):
    rows = "Year,Age,,,,\n,63,64,65,66,67\n2010,7,8,9,11,12\n"
    write(tmp_path / "deaths.csv", rows)
    write(tmp_path / "exposure.csv", "year,age,OpenInterval,exposure\n2010,65,FALSE,900\n")
    assert cell(analysis.read(tmp_path), "total", 65, 2010) == (9, 900)
    rows = "year,age,OpenInterval,deaths,exposure\n2010,109,FALSE,1,3\n2010,110,TRUE,1,2\n"
    assert analysis.read(write(tmp_path / "deaths.csv", rows)).open_age == 110


def test_sexes_that_are_centred_above_their_columns(tmp_path):
    lives = [1e5 * np.cumprod([1, *(1 - rates[:-1])]) for rates in (Q, Q / 2)]
    top = [["", "", "Males", "", "", "Females"], ["Age", *(["qx", "lx", "ex"] * 2)]]
    rows = [[a, Q[a], lives[0][a], 9, Q[a] / 2, lives[1][a], 9] for a in AGES]
    table = reference(workbook(tmp_path / "a.xlsx", Table=top + rows))
    assert (q(table, "male"), q(table, "female")) == pytest.approx((Q[65], Q[65] / 2))
    top[1] = ["Age", *(["deaths", "exposure", "rate"] * 2)]
    with pytest.raises(InputError, match="has no sex above it"):
        analysis.read(
            workbook(tmp_path / "a.xlsx", Table=[*top, [65, 9, 900, 0.01, 8, 800, 0.01]]), year=2010
        )


def test_a_life_table_in_long_form(tmp_path):
    lives = 1e5 * np.cumprod([1, *(1 - Q[:-1])])
    columns = {"Deaths": (lives * Q).round(), "Person-years lived": (lives * (1 - Q / 2)).round()}
    columns |= {"DEATHRATE": Q / (1 - Q / 2), "PROBDEATH": Q, "PROBSURV": 1 - Q}
    rows = [[2019, a, name, values[a]] for a in AGES for name, values in columns.items()]
    path = write(tmp_path / "a.csv", [["year", "age", "indicator", "value"], *rows])
    assert q(reference(path), "total") == Q[65]
    with pytest.warns(DataWarning, match="columns of a life table"):
        analysis.read(path)


@pytest.mark.parametrize(
    ("header", "label"),
    [
        ("Jahrgang", lambda age, older: 2019 - age - older),
        ("Age reached during the year", lambda age, older: age + older),
        ("Half", lambda age, older: ("lower", "upper")[older]),
    ],
)
def test_triangles_under_any_header_count_their_population_once(tmp_path, header, label):
    rows = [[2019, a, label(a, older), 4 + older, 900] for a in range(60, 70) for older in (0, 1)]
    path = write(tmp_path / "a.csv", [["Year", "Age", header, "Deaths", "Mean population"], *rows])
    assert cell(analysis.read(path), "total", 65, 2019) == (9, 900)


def test_no_remedy_halves_triangles_that_stand_in_columns(tmp_path):
    rows = "year,age,deaths lower triangle,deaths upper triangle,exposure\n2010,65,4,5,900\n"
    with pytest.raises(InputError, match=r"add them into one column\.$"):
        analysis.read(write(tmp_path / "a.csv", rows))
