# %% tags=["parameters"]
name = "denmark-lee-carter"
country = "Denmark"
family = "lee-carter"
labels = ["lc-poisson"]

# %% [markdown] tags=["note"]
# Fit, forecast and backtest the models of one family. `results` holds the outcome, and
# `fits[LABEL][SEX]` each fit.
#
# "Run all" recomputes this chapter from the edition's `inputs/`, or in a checkout from the default
# study. `chapter.numbers[LABEL]` is then the DataFrame behind an exhibit. To see what a setting
# does, add it to `Chapter(…)` below, as in `settings={"forecast.drift_window": 20}`, and run all
# again. Notes like this one stay out of the book.

# %%
from analysis.book.chapter import Chapter, section
from analysis.exhibits.family import diagnostics, estimates, forecasts, indices
from analysis.models.forecast import ForecastSettings
from analysis.study.families import FAMILIES, VALUES, in_full
from analysis.study.models import fit_models

chapter = Chapter(name)
method = chapter.method
attempted = fit_models(labels, chapter.country, method)
chapter.store("fitted", attempted)
results, full = forecasts.fitted(attempted), in_full(family, method)
fits = {r.label: {sex: outcome.fit for sex, outcome in r.sexes.items()} for r in results}

# %% [markdown] tags=["note"]
# State each model's formula, and why any gives no forecast.

# %%
ideas = {
    "standards": "The methods behind the actuarial profession’s projections are applied here to "
    "this study’s data. The results are not the official tables.",
    "lee-carter": "One period index drives all ages, each with its own sensitivity [@lee1992]. "
    "Extensions add further indices.",
    "cbd": "At the ages of pensioners the logit of mortality is nearly linear in age, with a "
    "level and slope that change from year to year [@cairns2006].",
    "cohort": "People born in the same year share part of their mortality throughout life "
    "[@cairns2009].",
    "coherent": "Related populations are fitted together, so that their forecasts do not drift "
    "apart [@li2005].",
    "smoothers": "Neighbouring ages and years have similar mortality, so Poisson noise can be "
    "smoothed away before the trend is extended [@currie2004].",
    "glm": "A few polynomial terms in age and time describe the surface [@binder2014, ch. 4].",
    "nolfi": "Each age’s probability of death decays from a base table at its own improvement rate "
    "[@binder2014, ch. 3].",
}
chapter.title(f"{country}: {FAMILIES[family]}")
chapter.say(
    ideas.get(family, "These models are the study’s own.")
    + " @sec-methods describes each model, and {comparison} tests its forecasts.",
    comparison=section(chapter.country, "comparison"),
)
for result in attempted:
    chapter.text(forecasts.definition(result))
chapter.callout("Models without a forecast", forecasts.failures(attempted), "warning")

# %% [markdown] tags=["note"]
# Draw each model's fitted and forecast death rates at two ages, with a fan of simulated paths.
# Then give the fits' notes.

# %%
if results:
    chapter.heading("Forecasts")
    fans = forecasts.forecasts(results, chapter.styles)
    chapter.say(
        """
        {figure} shows the forecast death rates. {values} has the life expectancies and annuity
        values that follow, and any breach of the plausibility checks.
        """,
        figure=chapter.ref(fans),
        values=section(chapter.country, VALUES),
    )
    chapter.show(fans)
    chapter.callout("Notes on the fits", forecasts.remarks(results))

# %% [markdown] tags=["note"]
# Compare the bootstrapped models' intervals, and describe how each period index is projected.

# %%
chapter.show(forecasts.widths(results))
entries = method.entries()
settings = {label: ForecastSettings(**method.forecast_options(entries[label])) for label in fits}
if full:
    chapter.show(indices.index_table(fits, settings))

# %% [markdown] tags=["note"]
# Test one model's period index for a unit root, and compare ARIMA models with the random walk.

# %%
# Box–Jenkins for the first model whose forecast rests on it, or else for Lee–Carter.
examined = [label for label in fits if settings[label].index == "arima"][:1]
if not examined and family == "lee-carter":
    examined = list(fits)[:1]
for label in examined:
    if box_jenkins := indices.IndexAnalysis.of(label, fits[label], settings[label]):
        chapter.heading(f"The index of {box_jenkins.model} as a time series")
        chapter.text(box_jenkins.verdict())
        chapter.show(
            box_jenkins.stationarity(),
            box_jenkins.correlograms(),
            box_jenkins.candidates(),
            box_jenkins.forecasts(),
        )

# %% [markdown] tags=["note"]
# Show the fitted parameters.

# %%
if results:
    chapter.heading("Parameters")
    chapter.show(*estimates.parameters(results, chapter.styles))
    chapter.show(estimates.coefficients(results))

# %% [markdown] tags=["note"]
# Move each parameter of a Nolfi curve, if there is one.

# %%
chapter.show(estimates.nolfi_sensitivity(results))

# %% [markdown] tags=["note"]
# Compare the fits by likelihood, AIC and BIC, and with the last year's observed rates.

# %%
if criteria := diagnostics.criteria_table(fits):
    chapter.heading("Fit")
    chapter.text(diagnostics.criteria_verdict(fits, criteria))
    chapter.show(criteria)
if results and full:
    chapter.show(forecasts.age_profile(results, chapter.styles))

# %% [markdown] tags=["note"]
# Map the residuals by age and year.

# %%
chapter.show(*diagnostics.residual_heatmaps(fits))

# %% [markdown] tags=["note"]
# Summarise the residuals by age, year and cohort.

# %%
if full:
    chapter.show(diagnostics.residual_profiles(fits, chapter.styles))

# %% [markdown] tags=["note"]
# Test the residuals for overdispersion and patterns, and nested models against each other.

# %%
chapter.show(
    diagnostics.residual_tests_table(fits),
    diagnostics.overdispersion_table(fits) if full else None,
    diagnostics.nested_table(fits),
)
