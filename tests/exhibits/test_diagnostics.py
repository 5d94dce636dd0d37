import numpy as np
import pytest

import analysis
from analysis.exhibits.family import diagnostics
from analysis.exhibits.style import ModelStyles
from tests.simulated import population


@pytest.fixture(scope="module")
def fits():
    both = population()
    return {
        name: {
            sex: analysis.model(name).fit(both.select(sex).with_year_weights({2013: 0}))
            for sex in both.sexes
        }
        for name in ("lc-poisson", "lc-svd", "lc-negbin", "glm-linear", "glm-quadratic")
    }


def test_heatmaps_hold_every_residual_on_one_scale(fits):
    first, second = diagnostics.residual_heatmaps(fits)
    cells = first.data.query("model == 'lc-poisson' and sex == 'male'")["residual"]
    assert (cells**2).sum() == pytest.approx(fits["lc-poisson"]["male"].deviance)
    images = [image for chart in (first, second) for ax in chart.figure.axes for image in ax.images]
    assert len(images) == 10 and {image.get_clim() for image in images} == {(-4, 4)}


def test_profiles_cover_every_cell_three_times(fits):
    numbers = diagnostics.residual_profiles(fits, ModelStyles(tuple(fits))).data
    assert set(numbers.groupby(["model", "sex", "by"])["cells"].sum()) == {35 * 39}


def test_the_true_model_passes_and_a_wrong_one_does_not(fits):
    verdicts = diagnostics.residual_tests_table(fits).data.set_index(["Model", "Sex"])["Verdict"]
    assert verdicts["lc-poisson", "Men"] == "No fault is shown."
    assert "year" in verdicts["glm-linear", "Men"]
    assert set(diagnostics.overdispersion_table(fits).data["Model"]) == {"lc-poisson", "lc-svd"}
    nested = diagnostics.nested_table(fits).data.set_index(["Larger", "Sex"])["Verdict"]
    assert nested["lc-negbin", "Men"] == "1 more parameter: not needed."
    assert nested["glm-quadratic", "Men"] == "2 more parameters: needed."


def test_criteria_rank_only_within_a_basis(fits):
    shown = diagnostics.criteria_table(fits).shown.set_index("Model")
    assert np.isnan(shown.loc["lc-negbin", "ΔBIC"]).all()
    said = "Of Poisson Lee–Carter and Lee–Carter (least squares), BIC prefers Poisson Lee–Carter"
    assert said in diagnostics.criteria_verdict(fits, diagnostics.criteria_table(fits))
    apart = {name: fits[name] for name in ("lc-poisson", "glm-linear")}
    assert "cannot rank" in diagnostics.criteria_verdict(apart, diagnostics.criteria_table(apart))


def test_a_chapter_without_fits_has_no_exhibits():
    tables = diagnostics.criteria_table, diagnostics.residual_tests_table, diagnostics.nested_table
    assert [table({}) for table in tables] == [None] * 3
    assert diagnostics.residual_heatmaps({}) == []
