"""The study, and no model, decides on which cells backtests are scored."""

import pytest

from analysis.core.words import ranges
from analysis.exhibits.comparison.backtests import design
from tests.study.studies import north, times

pytestmark = pytest.mark.filterwarnings("ignore::analysis.core.errors.ShockWarning")
LC = "lc-poisson"
YEARS = (1985, 2023)


def test_a_short_window_wins_in_latvia_on_equal_cells(study, shared):
    run = study(
        countries={"Latvia": {"data": str(shared / "hmd" / "LVA")}},
        years=[1960, 2012],
        ages=[60, 89],
        sexes=["female", "male"],
        shocks={"exclude": [1993, 1994, 1995]},
        models=[LC, {"name": LC, "label": "short", "window": 15}],
        backtest={"paths": 50},
        # With every breach counted, neither table is plausible, and the RMSE alone decides.
        recommendation={"rule": "best", "materiality": 0},
    )
    errors = run.recommendation.league.table["rmse"]
    assert errors[["short", LC]].tolist() == pytest.approx([0.1025, 0.1089], abs=5e-5)
    assert run.recommendation.model == "short"


@pytest.mark.parametrize(
    ("excess", "treatment", "scored"),
    [
        (1.25, "estimate", "2010–2019"),
        (1.25, "exclude", "2014–2019, 2022–2023"),
        (1.25, "keep", "2014–2023"),
        (0.95, "estimate", "2014–2023"),
    ],
)
def test_all_models_are_scored_on_the_study_s_years(study, excess, treatment, scored):
    population = times(north(YEARS), {2020: excess, 2021: excess, 2022: 0.95})
    models = [{"name": LC, "window": 8}, {"name": "ensemble", "pandemic": "keep"}]
    run = study({"north": population}, models=models, shocks={"pandemic": treatment})
    for result in run.models.values():
        assert ranges(result.sexes["male"].backtest.scored_years.tolist()) == scored
    league = run.recommendation.league
    assert league.long.years.max() == int(scored[-4:])
    words = design(league)
    assert scored.replace(", ", " and ") in words
    assert ("No forecast is scored on 2020–2023" in words) == (scored == "2010–2019")
