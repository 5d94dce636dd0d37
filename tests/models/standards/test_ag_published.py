"""`ag` against the AG's workbook, the MultiMoMo package's example and the IA|BE 2020 report."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from python_calamine import CalamineWorkbook

import analysis
from analysis.core import resources
from analysis.data.population import Experience, Population
from analysis.lifetables.closure import ClosureSettings, close
from analysis.lifetables.table import MortalityTable
from analysis.models.standards.ag.fit import AgFit, CovidTerm
from analysis.models.standards.ag.series import Dynamics, fit_dynamics
from analysis.models.standards.ag.surface import Surface
from analysis.study.inputs import load_inputs

pytestmark = pytest.mark.filterwarnings("ignore::analysis.MortbookWarning")

SEXES = ("male", "female")
DUTCH = {"male": "mannen", "female": "vrouwen"}
GROUP = [
    "AUT",
    "BEL",
    "CHE",
    "DEUTNP",
    "DNK",
    "FIN",
    "FRATNP",
    "GBR_NP",
    "IRL",
    "ISL",
    "LUX",
    "NLD",
    "NOR",
    "SWE",
]


@pytest.fixture(scope="module")
def sheet(shared):
    book = CalamineWorkbook.from_path(shared / "standards" / "AG2022.xlsx")

    @cache
    def read(name):
        cells = pd.DataFrame(book.get_sheet_by_name(name).to_python(skip_empty_area=False))
        return cells.apply(pd.to_numeric, errors="coerce").to_numpy(float)

    return read


@pytest.fixture(scope="module")
def europe(hmd):
    def with_group(code, sex, years):
        group = {one: hmd(one) for one in GROUP if one != code}
        group["DEUTNP"] = group["DEUTNP"].preceded_by(hmd("DEUTW"))
        own = hmd(code).select(sex, (0, 90), years)
        return own.with_peers(peer.select(sex) for peer in group.values())

    return with_group


def official(sheet, edition, sex):
    """The workbook's parameters as a fit to 1970–2019."""
    cells, late = sheet(f"Parameterwaarden {edition}")[9:], edition == 2022
    cells = cells[:, SEXES.index(sex) * (12 if late else 10) :]
    ages, at = np.arange(121 if late else 91), 8 if late else 7
    A, B, alpha, beta, excess = cells[: len(ages), 1:6].T
    theta, a, c = cells[55:58, at] if late else cells[52:55, at]
    empty = np.full((91, 50), np.nan)
    return AgFit(
        model=analysis.model("ag"),
        data=Experience(ages=ages[:91], years=np.arange(1970, 2020), deaths=empty, exposure=empty),
        n_params=0,
        surface=Surface(ages=ages, A=A, B=B, alpha=alpha, beta=beta, excess=np.nan_to_num(excess)),
        K=cells[:50, at],
        kappa=cells[:50, at + 1],
        dynamics=Dynamics(theta=theta, c=c, a=a, covariance=np.eye(2)),
        covid=CovidTerm(years=np.array([2020, 2021]), values=cells[50:52, 10], eta=0.5)
        if late
        else None,
    )


def official_q(sheet, edition, sex):
    return sheet(f"qx {DUTCH[sex]} {edition}")[1:, 1:]


@pytest.mark.parametrize("sex", SEXES)
@pytest.mark.parametrize("edition", [2020, 2022])
def test_the_workbook_s_parameters_give_its_tables(sheet, edition, sex):
    fit, q = official(sheet, edition, sex), official_q(sheet, edition, sex)
    np.testing.assert_allclose(fit.standard_table(172).loc[:, 2020:], q, rtol=0, atol=1e-10)
    central = fit.forecast(172, 0).central
    np.testing.assert_allclose(-np.expm1(-central), q[:91], rtol=0, atol=1e-10)


@pytest.mark.parametrize("sex", SEXES)
def test_a_study_s_closure_can_be_that_of_ag2020(sheet, sex):
    keys = {"fit_ages": (80, 90), "replace_above": 90, "join": False, "closing_age": 121}
    central = official(sheet, 2020, sex).forecast(172, 0).central
    rates, _ = close(central.to_numpy(), np.arange(91), ClosureSettings(method="kannisto", **keys))
    np.testing.assert_allclose(-np.expm1(-rates[:-1]), official_q(sheet, 2020, sex), atol=1e-10)


@pytest.mark.parametrize("sex", SEXES)
def test_ag2022_s_parameters_above_90_follow_from_those_below(sheet, sex):
    fit = official(sheet, 2022, sex)
    fitted = Surface(**{name: values[:91] for name, values in vars(fit.surface).items()})
    closed = replace(fit, surface=fitted.closed(fit.K[-1], fit.kappa[-1]))
    found = closed.standard_table(172).loc[:, 2020:]
    np.testing.assert_allclose(found, official_q(sheet, 2022, sex), rtol=0, atol=1e-10)


@pytest.mark.parametrize("edition", [2020, 2022])
def test_the_workbook_s_indices_give_its_time_series(sheet, edition):
    fits = [official(sheet, edition, sex) for sex in SEXES]
    K, kappa = (np.column_stack([getattr(fit, name) for fit in fits]) for name in ("K", "kappa"))
    at = 25 if edition == 2022 else 21
    covariance = sheet(f"Parameterwaarden {edition}")[9:13, at : at + 4]
    for i, ours in enumerate(fit_dynamics(K, kappa, np.ones(50))):
        theirs, own = fits[i].dynamics, slice(2 * i, 2 * i + 2)
        assert (ours.theta, ours.a, ours.c) == pytest.approx(
            (theirs.theta, theirs.a, theirs.c), abs=1e-4
        )
        np.testing.assert_allclose(ours.covariance, covariance[own, own], atol=1e-3)


@pytest.mark.parametrize("sex", SEXES)
def test_the_european_fit_is_that_of_ag2022(sheet, europe, sex):
    data = europe("NLD", sex, (1970, 2021))
    ours = analysis.model("ag", country_from=1983, old_ages="parameters").fit(data)
    theirs = official(sheet, 2022, sex)
    np.testing.assert_allclose(ours.surface.A[:91], theirs.surface.A[:91], rtol=0, atol=0.005)
    np.testing.assert_allclose(ours.surface.B[:91], theirs.surface.B[:91], rtol=0, atol=2e-4)
    np.testing.assert_allclose(ours.K[:50], theirs.K, rtol=0, atol=0.4)
    assert ours.surface.ages[-1] == 120


def test_belgium_as_in_multimomo(shared):
    frame = pd.read_csv(shared / "standards" / "multimomo_1988_2018.csv")
    ages, years = np.arange(91), np.arange(1988, 2019)

    def population(name, rows):
        experiences = {}
        for sex in SEXES:
            cells = rows[rows["sex"] == sex[0].upper()].pivot(index="age", columns="year")
            counts = {key: cells[key].to_numpy(float) for key in ("deaths", "exposure")}
            experiences[sex] = Experience(ages=ages, years=years, sex=sex, name=name, **counts)
        return Population(experiences=experiences, name=name)

    group = {name: population(name, rows) for name, rows in frame.groupby("country")}
    belgium = group.pop("BE")
    printed = [(0.869899, 0.002662, 0.030048, 0.027954), (0.945798, 0.020905, 0.046908, 0.032007)]
    for sex, wanted in zip(SEXES, printed, strict=True):
        data = belgium.select(sex).with_peers(peer.select(sex) for peer in group.values())
        found = analysis.model("ag", scale="squares").fit(data).dynamics
        assert (found.a, abs(found.c), *np.diag(found.covariance)) == pytest.approx(
            wanted, abs=1e-5
        )


@pytest.mark.parametrize(
    ("sex", "theta", "a", "expectancies"),
    [("male", -0.2285, 0.9682, (20.38, 22.94)), ("female", -0.1882, 0.9226, (23.14, 25.09))],
)
def test_belgium_as_in_iabe_2020(europe, sex, theta, a, expectancies):
    fit = analysis.model("ag", group_to=2018, scale="squares").fit(europe("BEL", sex, (1988, 2019)))
    assert fit.parameters["series"]["θ"] == pytest.approx(theta, abs=0.002)
    assert fit.parameters["series"]["a"] == pytest.approx(a, abs=0.015)
    q = fit.standard_table(100)
    q.loc[121] = 1 - 1e-16
    table = MortalityTable(-np.log1p(-q.to_numpy()), q.index.to_numpy(), q.columns.to_numpy())
    found = [table.life_expectancy(age=65, year=year, basis="cohort") for year in (2020, 2040)]
    assert found == pytest.approx(expectancies, abs=0.15)


@pytest.mark.parametrize("name", ["netherlands", "belgium"])
def test_the_shipped_studies_pass_check(shared, tmp_path, name):
    for path in (*(shared / "hmd").iterdir(), *(shared / "standards").glob("AG2024_*.csv")):
        (tmp_path / path.name).symlink_to(path)
    inputs = load_inputs(resources.PARAMS / "standards" / f"{name}.yml", tmp_path)
    (country,) = inputs.countries
    assert country.in_use == {"netherlands": "AG2024"}.get(name)
    assert len(country.peers) == 13
    assert "Peer Germany" in inputs.describe()
