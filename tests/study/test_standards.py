"""The deterministic standards in a study, the standard set, and the shipped studies."""

from io import BytesIO

import pandas as pd
import pytest

from analysis import InputError, MortbookWarning
from analysis.core.resources import PARAMS
from analysis.exhibits.family import diagnostics, forecasts
from analysis.exhibits.portfolio import own_table
from analysis.exhibits.recommended import margins, sentences, values
from analysis.exhibits.style import ModelStyles
from analysis.lifetables.export.files import write_exports
from analysis.portfolio.export import portfolio_csv
from analysis.study.file import Study
from analysis.study.fitting import fit_entry
from analysis.study.inputs import load_inputs
from analysis.study.method import Method
from tests.simulated import population
from tests.study.studies import named, pandemic


@pytest.mark.parametrize("name", ["britain", "usa"])
def test_the_shipped_study_passes_its_check(shared, name):
    inputs = load_inputs(PARAMS / "standards" / f"{name}.yml", shared / "hmd")
    assert inputs.study.expected
    assert {"apci", "rpec"} <= set(inputs.study.entries())


@pytest.mark.parametrize("label", ["lc-negbin", "cbd-log", "lc-groups", "lc-kernel"])
def test_a_variant_joins_the_standard_set_where_the_study_names_it(label):
    assert {"apci", "rpec", "fdm"} <= set(Method().entries())
    assert label not in Method().entries()
    for keys in (
        {"recommendation": named(label)},
        {"bootstrap": {"models": [label]}},
        {"backtest": {"fitting_length": {"model": label}}},
        {"expected": [{"what": "It", "result": "aic", "model": label, "value": 1}]},
    ):
        study = Study(title="T", countries={"North": {"data": "north.csv"}}, **keys)
        study.check_models()
        assert label in Method(**study.resolved()).entries()
    assert label not in Method(models=["cbd"], recommendation=named(label)).entries()


def test_a_recommended_standard_shows_no_interval(study, tmp_path):
    result = study(models=["rpec"], recommendation=named("rpec")).recommended
    valued, exported = result.valued, result.exported
    assert "deterministic" in result.warnings[0]
    assert "interval" not in sentences.overview(valued, exported)
    headline = values.headline(valued, exported)
    assert "no intervals" in headline.caption
    assert not headline.shown["Men"].str.contains(r"\(").any()
    stress = margins.stress(valued).data
    assert stress["stressed"].isna().all()
    assert "deterministic" in sentences.stress_verdict(stress, 65)
    write_exports([exported], tmp_path / "tables", "T")
    rows = pd.read_csv(tmp_path / "tables" / "recommended.csv")
    assert rows["qx"].notna().all()
    assert rows[["qx_low", "qx_high"]].isna().all(axis=None)


def test_a_portfolio_on_a_standard_has_no_interval_either(study):
    fund = {"fund": population((55, 95), (2005, 2014), lives=2000)}
    country = {"portfolios": {"Fund": {"data": "fund.csv"}}}
    run = study(fund, country=country, models=["apci"], recommendation=named("apci"))
    ratings = run.portfolios["Fund"]
    table = own_table.values(ratings, run.method.valuation, 2015, "fund")
    assert table.data["value"].notna().all()
    assert table.data["low"].isna().all()
    assert "no intervals" in table.caption
    assert "no intervals" in own_table.fans(ratings, 65, "fund").caption
    rows = pd.read_csv(BytesIO(portfolio_csv(ratings)))
    assert rows["qx_low"].isna().all()
    assert b"nan" not in portfolio_csv(ratings)
    with pytest.warns(MortbookWarning, match="deterministic"):
        projected = run.table("male")
    with pytest.raises(InputError, match="deterministic"):
        projected.annuity(65, 2015, quantiles=[0.95])


def test_the_family_chapter_has_no_fan_and_no_interval_for_them(study):
    run = study(models=["apci", "lc-poisson"])
    apci, other = run.models["apci"], run.models["lc-poisson"]
    styles = ModelStyles(tuple(run.models))
    shown = forecasts.values([apci, other], run.method.valuation).shown
    assert list(shown["90% interval"] == "no interval") == [True, False]
    alone = forecasts.forecasts([apci], styles)
    assert "5%" not in alone.data
    assert not alone.figure.axes[0].collections
    assert "paths of Poisson Lee–Carter" in forecasts.forecasts([apci, other], styles).caption


def test_bic_does_not_choose_between_projections_of_one_fit(study):
    run = study(
        models=["lc-poisson", "apci", {"name": "apci", "label": "low", "long_term_rate": 0}]
    )
    fits = {label: {"male": run.models[label].sexes["male"].fit} for label in ("apci", "low")}
    assert "BIC prefers none" in diagnostics.criteria_verdict(
        fits, diagnostics.criteria_table(fits)
    )


def test_the_pandemic_reaches_apci_through_the_studys_treatment(study):
    def later(model="apci", **shocks):
        run = study({"north": pandemic()}, models=["lc-poisson", model], shocks=shocks)
        fit = fit_entry(run.method.entries()["apci"], run.country, "male", run.method)
        return fit(20, 0).central.loc[70, 2040]

    weights = {2020: 0, 2021: 0.15}
    assert later() == pytest.approx(later(pandemic="exclude"), rel=0.05)
    assert later(pandemic="keep") > 1.1 * later()
    assert later({"name": "apci", "year_weights": weights}) == pytest.approx(later(weights=weights))
    assert later(pandemic="exclude") < later(weights=weights) < later(pandemic="keep")
