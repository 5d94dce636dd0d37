"""The functions that compute each exhibit's numbers, which `mortbook explain` names.

An exhibit notes for itself which function drew it. Every such function has a line here; one whose
line is empty does its own arithmetic, on the data or the settings. Names are relative to the
package, and the keys to this folder. A test refuses a missing line and a name that does not exist.
"""

from __future__ import annotations

_FIT = ("models.base.Model.fit",)
_FORECAST = ("models.base.Fit.forecast",)
_CLOSED = (*_FORECAST, "lifetables.closure.close")
_EXPECTANCY = ("lifetables.measures.life_expectancy",)
_ANNUITY = ("lifetables.measures.annuity",)
_PATHS = ("lifetables.simulation.simulate", *_CLOSED)
_VALUES = (*_EXPECTANCY, *_ANNUITY, *_PATHS)
_LIFELINES = ("lifetables.lifelines.Lifelines", *_FORECAST)
_MODEL_VALUES = (*_EXPECTANCY, *_ANNUITY, *_LIFELINES)
_BACKTEST = ("evaluation.backtest.backtest",)
_LEAGUE = ("evaluation.league.league", "evaluation.scores.scores", *_BACKTEST)
_VALUE_SCORES = ("evaluation.values.value_scores", "evaluation.values.period_values", *_BACKTEST)
_CHOICE = ("evaluation.recommendation.recommend", *_LEAGUE)
_BOOTSTRAP = ("models.bootstrap.refits.Bootstrap", "models.bootstrap.resampling.resampler")
_INDEX = ("timeseries.index.fitting.fit_index",)
_ENSEMBLE = ("models.ensemble.mixture.Mixture.forecasts", "models.ensemble.member.Member")
_FACTORS = ("portfolio.credibility.empirical_bayes", "portfolio.piggyback.piggy_back")
_TALLY = ("portfolio.tally.tally",)
_RATED = ("portfolio.rating.rate", *_FACTORS)
_OFFICIAL = ("lifetables.official.match_official",)
_WATERFALL = ("book.changes.attribution.waterfall", *_EXPECTANCY, *_ANNUITY)
_LIABILITY = ("study.costs.valuing.value_costs", "lifetables.liabilities.pensions.Pensions")
_PRICES = ("study.costs.alternatives.alternatives", *_LIABILITY)
_PUBLISHED = ("book.expected_values.compare",)

COMPUTED_BY: dict[str, tuple[str, ...]] = {
    "assumptions.scope": (),
    "assumptions.settings": (),
    "assumptions.sources": (),
    "assumptions.stated": ("study.assumed.assumptions",),
    "changes.figures.settings_table": ("book.changes.comparison.compare",),
    "changes.figures.revisions_table": ("book.changes.observations.revisions",),
    "changes.figures.outturn_table": ("book.changes.observations.outturn",),
    "changes.figures.steps_table": _WATERFALL,
    "changes.figures.waterfall_chart": _WATERFALL,
    "comparison.backtests.league_table": (*_LEAGUE, "evaluation.league.difference_p"),
    "comparison.backtests.money_table": _VALUE_SCORES,
    "comparison.backtests.long_table": ("evaluation.schedule.long_schedule", *_VALUE_SCORES),
    "comparison.backtests.by_horizon": ("evaluation.scores.by_horizon", *_BACKTEST),
    "comparison.backtests.by_age": ("evaluation.scores.by_age_band", *_BACKTEST),
    "comparison.backtests.hindsight": ("evaluation.values.period_values", *_BACKTEST),
    "comparison.experiments.combinations": ("evaluation.scores.equal_combinations", *_BACKTEST),
    "comparison.experiments.fitting_length": ("evaluation.fitting_length.fitting_lengths",),
    "comparison.projections.failed_checks": ("evaluation.plausibility.check_plausibility",),
    "comparison.projections.rates": _FORECAST,
    "comparison.projections.annuities": (*_ANNUITY, *_LIFELINES),
    "costs.explorer.choices_table": ("study.costs.choices.choices", *_EXPECTANCY, *_ANNUITY),
    "costs.liabilities.bases_table": _LIABILITY,
    "costs.liabilities.cash_flow_chart": _LIABILITY,
    "costs.liabilities.change_table": _LIABILITY,
    "costs.liabilities.points_table": _LIABILITY,
    "costs.prices.price_chart": _PRICES,
    "costs.prices.price_table": _PRICES,
    "countries.values_table": _VALUES,
    "countries.ranking": _VALUES,
    "countries.trends": (*_EXPECTANCY, *_CLOSED),
    "countries.expectancy_gains": (*_EXPECTANCY, *_CLOSED),
    "countries.choices": _CHOICE,
    "countries.leagues": _LEAGUE,
    "data.observations.overview": (),
    "data.observations.surfaces": (),
    "data.observations.improvements": ("timeseries.improvement.improvement",),
    "data.observations.Quality.table": ("data.quality.report.quality_report",),
    "data.shock_years.Shocks.table": ("timeseries.shocks.detection.detect_shocks",),
    "data.trends.Trend.tests": ("timeseries.trend.von_neumann", "timeseries.trend.cox_stuart"),
    "data.trends.Trend.chart": (
        "timeseries.level.population_level",
        "timeseries.breaks.trend_lines",
    ),
    "data.trends.Trend.breaks": (
        "timeseries.breaks.found_break_tests",
        "timeseries.breaks.chow_test",
    ),
    "decision.accepted._prices": _PRICES,
    "decision.cautions.warnings_table": (
        "core.cautions.ranked",
        "study.cautions.data_cautions",
        "study.recommended.table_cautions",
        "evaluation.recommendation.recommend",
    ),
    "decision.cost._liabilities": _LIABILITY,
    "decision.cost._other_bases": _LIABILITY,
    "decision.evidence.choices": (*_CHOICE, *_ANNUITY),
    "decision.evidence.records": _VALUE_SCORES,
    "decision.proposal.headline": _VALUES,
    "decision.proposal.outlook": (*_EXPECTANCY, *_PATHS),
    "ensemble.assumptions.past_improvement": ("models.ensemble.long_term.long_term_rate", *_FIT),
    "ensemble.assumptions.excess_chart": ("models.ensemble.mixture.Mixture.excess",),
    "ensemble.blend.members": _ENSEMBLE,
    "ensemble.blend.improvement_rates": ("models.ensemble.long_term.long_term_rate", *_ENSEMBLE),
    "ensemble.blend.uncertainty": (
        "models.ensemble.fit.EnsembleFit.variance_by_source",
        "models.ensemble.calibration.calibrate",
    ),
    "ensemble.estimates.parameters": ("models.ensemble.member.Member", *_FIT),
    "ensemble.specification.constants": (),
    "family.diagnostics.residual_heatmaps": ("evaluation.diagnostics.residuals.residuals", *_FIT),
    "family.diagnostics.residual_profiles": (
        "evaluation.diagnostics.residuals.residuals_by",
        *_FIT,
    ),
    "family.diagnostics.criteria_table": ("evaluation.diagnostics.goodness.criteria", *_FIT),
    "family.diagnostics.residual_tests_table": (
        "evaluation.diagnostics.goodness.dispersion_test",
        "evaluation.diagnostics.residuals.pattern_test",
        "evaluation.diagnostics.residuals.persistence_test",
    ),
    "family.diagnostics.overdispersion_table": (
        "evaluation.diagnostics.goodness.overdispersion_tests",
    ),
    "family.diagnostics.nested_table": (
        "evaluation.diagnostics.nested.likelihood_ratio",
        "evaluation.diagnostics.nested.f_test",
    ),
    "family.estimates.parameters": _FIT,
    "family.estimates.coefficients": _FIT,
    "family.estimates.nolfi_sensitivity": ("models.nolfi.classic.sensitivity",),
    "family.forecasts.age_profile": _FIT,
    "family.forecasts.forecasts": ("study.models._Fan", *_FORECAST),
    "family.forecasts.values": _MODEL_VALUES,
    "family.forecasts.sources": (*_BOOTSTRAP, *_ANNUITY, *_LIFELINES),
    "family.forecasts.widths": ("study.models._Fan", *_FORECAST),
    "family.indices.index_table": (*_INDEX, "timeseries.correlation.ljung_box"),
    "family.indices.IndexAnalysis.stationarity": (
        "timeseries.unitroot.dickey_fuller",
        "timeseries.unitroot.phillips_perron",
        "timeseries.unitroot.kpss",
    ),
    "family.indices.IndexAnalysis.correlograms": (
        "timeseries.correlation.acf",
        "timeseries.correlation.pacf",
    ),
    "family.indices.IndexAnalysis.candidates": ("timeseries.index.boxjenkins.box_jenkins",),
    "family.indices.IndexAnalysis.forecasts": (
        "timeseries.index.walk.RandomWalk",
        "timeseries.index.arima.Arima",
    ),
    "portfolio.experience.actual_and_expected": _TALLY,
    "portfolio.experience.factors": (*_FACTORS, *_TALLY),
    "portfolio.experience.credibility": (*_FACTORS, *_TALLY),
    "portfolio.experience.prior_sensitivity": ("portfolio.credibility.with_prior", *_TALLY),
    "portfolio.experience.by_year": (*_RATED, *_TALLY),
    "portfolio.experience.hold_out": ("portfolio.rating.hold_out", *_FACTORS),
    "portfolio.own_table.values": (*_RATED, *_VALUES),
    "portfolio.own_table.fans": (*_RATED, *_PATHS),
    "published.tables": _PUBLISHED,
    "published.margins": _PUBLISHED,
    "recommended.base_tables.base_values": ("lifetables.base_table.base_table", *_VALUES),
    "recommended.equivalent.table": ("study.equivalent.equivalent_rates", *_ANNUITY),
    "recommended.experience.recent": ("exhibits.recommended.experience._bands", *_FIT),
    "recommended.improvement.Improvements.chart": ("timeseries.improvement.improvement", *_CLOSED),
    "recommended.margins.loadings": (
        "lifetables.margins.margin",
        "lifetables.prudence.loading_factor",
    ),
    "recommended.margins.first_order": ("lifetables.margins.first_order_by_age",),
    "recommended.margins.stress": (
        "lifetables.valued.ValuedTable.stress",
        "lifetables.prudence.equivalent_shock",
        *_ANNUITY,
        *_PATHS,
    ),
    "recommended.margins.closures": ("lifetables.sensitivity.closure_sensitivity", *_CLOSED),
    "recommended.margins.closure_curves": ("lifetables.sensitivity.closure_tables", *_CLOSED),
    "recommended.margins.interest": ("lifetables.sensitivity.interest_sensitivity", *_ANNUITY),
    "recommended.newborn.table": ("study.newborn.at_birth", *_EXPECTANCY),
    "recommended.official.official_ratios": (*_OFFICIAL, *_PATHS),
    "recommended.official.official_values": (*_OFFICIAL, *_VALUES),
    "recommended.rates.base_table": ("lifetables.table.MortalityTable.period", *_CLOSED),
    "recommended.rates.later_years": _CLOSED,
    "recommended.rates.excerpt": _CLOSED,
    "recommended.rates.generation_table": ("lifetables.table.MortalityTable.generation", *_CLOSED),
    "recommended.rates.rates_by_age": _CLOSED,
    "recommended.rates.rate_fans": _PATHS,
    "recommended.value_at_risk.one_year": (
        "study.next_year.one_year_risks",
        "lifetables.value_at_risk.value_at_risk",
    ),
    "recommended.values.headline": _VALUES,
    "recommended.values.expectancies": (*_EXPECTANCY, *_PATHS),
    "recommended.values.annuities": (*_ANNUITY, *_PATHS),
    "recommended.values.retirement": _VALUES,
    "recommended.values.outlook": _VALUES,
    "recommended.values.survival": ("lifetables.measures.survival", *_PATHS),
}


def computed_by(drawn_by: str) -> tuple[str, ...]:
    """Nothing for an exhibit of a study's own notebook."""
    key = drawn_by.removeprefix("exhibits.")
    return (COMPUTED_BY[key] or (drawn_by,)) if key in COMPUTED_BY else ()
