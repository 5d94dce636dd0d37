"""What a chart draws is its data, in the unit that its axis states."""

import ast
import re
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest

import analysis
from analysis.core import resources
from analysis.data.tidy import to_csv
from analysis.exhibits.comparison import backtests, projections
from analysis.exhibits.costs import prices
from analysis.exhibits.data import observations, trends
from analysis.exhibits.ensemble import assumptions, blend
from analysis.exhibits.family import diagnostics, forecasts
from analysis.exhibits.portfolio import experience, own_table
from analysis.exhibits.recommended import improvement, margins, official, rates, values
from analysis.exhibits.style import ModelStyles, figure_of
from analysis.study.inputs import load_inputs
from analysis.study.run import CountryRun
from tests import simulated
from tests.exhibits.drawing.reading import check_against_plain_figure
from tests.study.studies import write_study

UNIT = re.compile(r"(?:per|=) (100\b|1,000|10,000|100,000)|(?<![\d.+])%")
BANDS = re.compile(r"\d+%")


def scale_of(label):
    found = UNIT.search(label)
    return 1 if not found else int(found[1].replace(",", "")) if found[1] else 100


def columns(*names):
    """These columns and those of a fan, by axis label."""
    return lambda data, label: data[[*names, *filter(BANDS.fullmatch, data)]]


def ratios(names, base):
    return lambda data, label: data[names].div(data[base], axis=0)


def fit_or_ratio(data, label):
    return data["observed"] / data["fitted"] if "fitted" in label else data[["observed", "fitted"]]


def score(data, label):
    return data[label.split()[0].strip(",").lower()]


class Book:
    """The arguments of the exhibits, for a small simulated study."""

    def __init__(self, folder):
        (folder / "fund.csv").write_text(to_csv(simulated.population((60, 90), (2005, 2014))))
        rows = "".join(f"{age},{min(1, 3e-5 * 1.1**age):.6f}\n" for age in range(55, 111))
        (folder / "official.csv").write_text(f"age,qx\n{rows}")
        north = {
            "data": "north.csv",
            "portfolios": {"Fund": {"data": "fund.csv"}},
            "references": {"Official": {"data": "official.csv"}},
        }
        keys = {"models": ["lc-poisson"], "bootstrap": {"models": []}, "sexes": ["male"]}
        inputs = load_inputs(write_study(folder, countries={"North": north}, **keys), None)
        run = CountryRun(inputs.countries[0], inputs.study)
        self.results, self.league = list(run.models.values()), run.recommendation.league
        self.labels, self.styles = list(run.models), ModelStyles(tuple(run.models))
        self.fits = {"male": run.models["ensemble"].sexes["male"].fit}
        self.observed = {"male": run.country.experience("male")}
        self.valued, self.fund = run.recommended.valued, run.portfolios["Fund"]
        self.costs = run.costs


def after_a_pandemic():
    data = simulated.experience(years=(2000, 2022))
    hit = replace(data, deaths=data.deaths * np.where(data.years >= 2020, 1.2, 1))
    return {"male": analysis.model("ensemble").fit(hit)}


# For each function: how to call it, and the plain numbers in its data that an axis shows.
CHARTS = {
    blend.improvement_rates: (lambda b: (b.fits, 65), columns("improvement")),
    assumptions.excess_chart: (lambda b: (after_a_pandemic(),), columns("excess")),
    backtests.by_horizon: (lambda b: (b.league, b.labels, b.styles), score),
    projections.rates: (lambda b: (b.results, b.labels, b.styles), columns("m")),
    observations.improvements: (lambda b: (b.observed,), columns("improvement")),
    observations.surfaces: (lambda b: (b.observed,), columns("rate")),
    trends.Trend.chart: (
        lambda b: (trends.Trend(b.observed),),
        lambda data, label: data[["level", "trend"]] / 100,  # The file has the index itself.
    ),
    diagnostics._heatmaps: (lambda b: ({"ensemble": b.fits}, 1), columns("residual")),
    forecasts.age_profile: (lambda b: (b.results, b.styles), fit_or_ratio),
    forecasts.forecasts: (lambda b: (b.results, b.styles), columns("m")),
    experience.by_year: (lambda b: (b.fund, "fund"), ratios(["actual"], "expected")),
    experience.factors: (lambda b: (b.fund, "fund"), columns("factor", "low", "high")),
    own_table.fans: (lambda b: (b.fund, 65, "fund"), columns("population", "portfolio")),
    improvement.Improvements.chart: (
        lambda b: (improvement.Improvements(b.valued, b.observed),),
        columns("improvement"),
    ),
    margins.first_order: (lambda b: (b.valued,), ratios(["factor", "portfolio", "one_age"], "qx")),
    margins.closure_curves: (lambda b: (b.valued,), columns("qx")),
    official.official_ratios: (
        lambda b: (b.valued, "Official", "official"),
        ratios(["official", "low", "high"], "value"),
    ),
    rates.rates_by_age: (lambda b: (b.valued, b.observed), columns("qx")),
    rates.rate_fans: (lambda b: (b.valued, b.observed), columns("observed", "qx")),
    values.survival: (lambda b: (b.valued,), columns("alive")),
    values.outlook: (lambda b: (b.valued, b.observed), columns("observed", "value")),
}


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    return Book(tmp_path_factory.mktemp("study"))


@pytest.fixture(scope="module")
def chart_of(book):
    return cache(lambda draw: draw(*CHARTS[draw][0](book)))


def drawn(figure):
    """The label of the value axis and the values, for each line, band and image."""
    for ax in figure.axes:
        if ax.images:
            bar = next(image.colorbar for a in figure.axes for image in a.images if image.colorbar)
            yield bar.ax.get_ylabel(), ax.images[0].get_array().compressed()
        elif ax.lines:
            first = next(a for a in figure.axes if same_row(a, ax))
            label = ax.get_ylabel() or first.get_ylabel() or figure.get_supylabel()
            # Reference lines are placed by the axes in one direction, and hold no data.
            for line in (line for line in ax.lines if line.get_transform() is ax.transData):
                yield label, np.asarray(line.get_ydata(), float)
            for band in ax.collections:
                yield label, np.concatenate([path.vertices[:, 1] for path in band.get_paths()])


def same_row(one, other):
    return one.get_subplotspec().rowspan == other.get_subplotspec().rowspan


@pytest.mark.parametrize("draw", CHARTS, ids=lambda draw: draw.__qualname__)
def test_a_chart_draws_its_data_in_the_unit_of_its_axis(chart_of, draw):
    chart, checked = chart_of(draw), 0
    for label, points in drawn(figure_of(chart.picture)):
        assert label
        pool = np.sort(np.ravel(CHARTS[draw][1](chart.data, label)).astype(float))
        pool = pool[np.isfinite(pool)] * scale_of(label)
        points = points[np.isfinite(points)]
        if draw is observations.surfaces:
            points = points[points > points.min()]  # The lowest rates take the lowest colour.
        nearest = pool[
            np.searchsorted(pool, points - 1e-6 * np.abs(points)).clip(max=len(pool) - 1)
        ]
        np.testing.assert_allclose(points, nearest, rtol=2e-6, err_msg=label)
        checked += len(points)
    assert checked >= 10


def test_the_prices_of_assumptions_run_across_in_percent(book):
    chart = prices.price_chart(book.costs)
    check_against_plain_figure(chart.picture)
    (ax,) = chart.figure.axes
    dots = np.concatenate([line.get_xdata() for line in ax.lines[:-1]])
    np.testing.assert_allclose(dots, scale_of(ax.get_xlabel()) * chart.data["change"])


@pytest.mark.parametrize("draw", CHARTS, ids=lambda draw: draw.__qualname__)
def test_the_svg_shows_what_a_plain_figure_does_and_clips_no_text(chart_of, draw):
    check_against_plain_figure(chart_of(draw).picture)


def test_a_heatmap_puts_each_cell_at_its_age_and_year(chart_of):
    chart = chart_of(observations.improvements)
    image = figure_of(chart.picture).axes[0].images[0]
    cells = chart.data.pivot(index="age", columns="year", values="improvement")
    assert (image.origin, list(image.get_extent())) == ("lower", [1984.5, 2014.5, 54.5, 95.5])
    shown = pd.DataFrame(image.get_array().filled(np.nan), range(55, 96), range(1985, 2015))
    np.testing.assert_allclose(shown.loc[cells.index, cells.columns], 100 * cells)
    assert len(chart.svg()) < 100_000


def test_every_chart_with_a_scaled_unit_is_checked():
    def labels(node):
        """Its strings, other than the sentences of the exhibit and the formats of numbers."""
        if isinstance(node, ast.Constant):
            yield str(node.value)
        elif getattr(node, "arg", "") not in ("caption", "alt", "like"):
            for child in ast.iter_child_nodes(node):
                yield from labels(child)

    scaled = {
        (path.stem, node.name)
        for path in (resources.PACKAGE / "exhibits").rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.FunctionDef) and node.returns
        if "Chart" in ast.unparse(node.returns) and any(map(UNIT.search, labels(node)))
    }
    assert ("rates", "rate_fans") in scaled
    checked = (*CHARTS, prices.price_chart)
    assert scaled <= {(draw.__module__.rpartition(".")[2], draw.__name__) for draw in checked}
