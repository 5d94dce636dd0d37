import numpy as np
import pandas as pd
import pytest

from analysis.exhibits import countries
from analysis.exhibits.recommended import margins, official, rates, sentences
from analysis.exhibits.recommended import values as values
from analysis.lifetables.closure import ClosureSettings
from analysis.lifetables.export.content import country_table
from analysis.lifetables.export.files import write_exports
from analysis.lifetables.simulation import Completion
from analysis.lifetables.valuation import ValuationSettings
from analysis.lifetables.valued import value_table
from analysis.study.recommended import table_cautions
from tests.lifetables.forecasts import forecast, valued_tables
from tests.simulated import experience


@pytest.fixture(scope="module")
def usual():
    made = valued_tables(paths=100, horizon=90)
    return made, country_table("Simulated", "simulated", "simulated", made, {})


def test_the_book_prints_what_the_exports_hold(usual, tmp_path):
    made, country = usual
    write_exports([country], tmp_path)
    rows = pd.read_csv(tmp_path / "recommended.csv").query("sex == 'male'")
    lines = rates.base_table(country).markdown("tbl-x").splitlines()
    head, _, *body = (line.replace("\\", "").strip("| ").split(" | ") for line in lines[:-2])
    printed = {int(cells[0]): float(cells[head.index("Men: q")]) for cells in body}
    exported = rows[rows["year"] == 2020].set_index("age")["qx"]
    assert set(range(50, 111)) < set(printed)
    np.testing.assert_allclose(list(printed.values()), exported[list(printed)], atol=5.1e-7)
    generation = rates.generation_table(country).data["Men: q"]
    np.testing.assert_allclose(generation, rows.query("birth_year == 1955")["qx"], rtol=1e-7)
    assert rates.excerpt(country).data.set_index("Age")["Men 2020"][80] == pytest.approx(
        exported[80]
    )

    sheet = pd.read_excel(tmp_path / "recommended.xlsx", "Values", engine="calamine")
    shown = values.headline(made, country).shown
    assert shown["Men"][2].startswith(f"{sheet['value'].iloc[-1]:.2f} (")
    for item in sentences.downloads(country):
        for target in item.split("](tables/")[1:]:
            assert (tmp_path / target.split(")")[0]).is_file()


def test_the_verdict_on_the_flat_shock_follows_the_spread(usual):
    wide = valued_tables(paths=100, spread=0.3, sexes=["male"])
    narrow = valued_tables(paths=100, spread=0.02, sexes=["male"])
    assert "falls short" in sentences.stress_verdict(margins.stress(wide).data, 65)
    assert "covers the stress" in sentences.stress_verdict(margins.stress(narrow).data, 65)
    assert list(table_cautions(usual[0], process_risk=True)) == []


def test_an_awkward_study_gets_every_exhibit_and_its_warnings():
    """One sex, a narrow model, the shortest horizon, a gap, a curve and a tiny portfolio."""
    data = experience((30, 75), (2010, 2019))
    data.deaths[:, 4] = np.nan
    valuation = ValuationSettings(
        interest={1: 0.01, 20: 0.03}, lives=15, retirement_ages={2000: 65, 2020: 65.5}
    )
    made = forecast((60, 75), horizon=65, paths=30)
    flat = pd.DataFrame({"sex": "total", "year": np.nan, "age": range(60, 100), "qx": 0.2})
    references = {"Flat": flat, "Women": flat.assign(sex="female")}
    complete = Completion.to_ages_of(data, made.ages, ClosureSettings())
    one = {"total": value_table(made, "total", complete, valuation, references)}
    country, observed = country_table("One", "one", "simulated", one, {}), {"total": data}
    exhibits = [
        *(f(country) for f in (rates.base_table, rates.later_years, rates.generation_table)),
        *(f(one, observed) for f in (rates.rates_by_age, rates.rate_fans, values.outlook)),
        *(f(one) for f in (values.expectancies, values.annuities, values.retirement)),
        *(f(one) for f in (values.survival, margins.loadings, margins.first_order)),
        *(f(one) for f in (margins.stress, margins.closures, margins.interest)),
        margins.closure_curves(one),
        values.headline(one, country),
        official.official_ratios(one, "Flat", "a"),
        official.official_values(one, "Flat", "a"),
    ]
    for exhibit in exhibits:
        assert len(exhibit.data) and b"inf" not in exhibit.csv()
        if exhibit.kind == "tbl":
            assert "nan" not in exhibit.markdown("tbl-x").split("\n\n")[0]
    said = " ".join(map(str, table_cautions(one, process_risk=True)))
    assert "begins at age 60" in said and "above age 75" in said
    assert "too few lives" in sentences.loading_verdict(one)
    assert "2000" in sentences.unvalued_retirements(one)
    assert "none lies within" in sentences.official_verdict(one, "Flat")
    assert "no rates for both sexes" in sentences.official_verdict(one, "Women")
    assert official.official_ratios(one, "Women", "b") is None


def test_countries_are_compared_on_their_own_values(usual):
    country = usual[1]
    own = sentences.headline_values(country)
    dearer = own.assign(**{key: own[key] * 1.5 for key in ("value", "low", "high")}, year=2021)
    both = countries.stacked({"Low": own, "High": dearer})
    said = countries.values_verdict(both)
    assert "most in High, 50.0% more than in Low" in said and "do not overlap" in said
    assert "2020 and 2021" in said
    assert len(countries.values_table(both).shown) == 4
    ticks = countries.ranking(both).figure.axes[0].get_yticklabels()
    assert [tick.get_text() for tick in ticks] == ["Low", "High"]


def test_a_shock_year_does_not_move_the_gain_in_life_expectancy():
    years = np.arange(1990, 2050)
    line = 0.1 * (years - 1800) - 3 * (years == 2019)
    outlook = pd.DataFrame(
        {
            "sex": "male",
            "measure": "Period life expectancy",
            "year": years,
            "observed": np.where(years < 2020, line, np.nan),
            "value": np.where(years < 2020, np.nan, line / 2),
        }
    )
    found = countries.expectancy_gains(countries.stacked({"A": outlook}), 65).data.iloc[0]
    assert [found["Men: past"], found["Men: forecast"]] == pytest.approx([1, 0.5])


def test_paths_without_process_risk_do_not_vouch_for_the_flat_shock(usual):
    stress = margins.stress(usual[0]).data
    assert "cannot be compared" in sentences.stress_verdict(stress, 65, process_risk=False)
    assert "far too small" in next(table_cautions(usual[0], process_risk=False)).text
