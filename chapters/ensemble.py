# %% tags=["parameters"]
name = "denmark-ensemble"
country = "Denmark"
family = "ensemble"
labels = ["ensemble", "naive"]

# %% [markdown] tags=["note"]
# Fit, forecast and backtest the ensemble and the baseline. `results` holds the outcome.
#
# "Run all" recomputes this chapter from the edition's `inputs/`, or in a checkout from the default
# study. `chapter.numbers[LABEL]` is then the DataFrame behind an exhibit. To see what a setting
# does, add it to `Chapter(…)` below, as in `settings={"valuation.interest": 0.03}`, and run all
# again. Notes like this one stay out of the book.

# %%
from analysis.book.chapter import Chapter, section
from analysis.exhibits.ensemble import assumptions, blend, estimates
from analysis.exhibits.family import diagnostics, forecasts
from analysis.study.models import run_models

chapter = Chapter(name)
valuation = chapter.method.valuation
attempted = run_models(labels, chapter.country, chapter.method)
chapter.store_models(attempted)
results = sorted(forecasts.fitted(attempted), key=lambda result: result.model.name != "ensemble")
ensembles = [result for result in results if result.model.name == "ensemble"]
ensembles.sort(key=lambda result: result.label != "ensemble")
fits = {sex: outcome.fit for sex, outcome in ensembles[0].sexes.items()} if ensembles else {}

chapter.title(f"{country}: the {'ensemble and the ' if fits else ''}baseline")
if fits:
    chapter.say(
        """
        The ensemble is a weighted mean of smooth models, each fitted to the latest years. Each
        removes Poisson noise and transitory shocks from current rates, and projects recent
        improvement rates, which converge to a long-term rate. Most of the weight is on members with
        a cohort effect. Where the data are long enough, the intervals are calibrated on its own
        past forecast errors. It is this project’s own model, here in version {version};
        @sec-methods-ensemble specifies it in full.
        """,
        version=ensembles[0].model.version,
    )
chapter.say(
    """
    The baseline (key `naive`) assumes no improvement on the last observed rates, but for the
    fading of any pandemic excess. It is the benchmark for the other models in {comparison}.
    """,
    comparison=section(chapter.country, "comparison"),
)
if len(ensembles) > 1:
    chapter.say("Of the study’s ensembles, {label} is shown in detail.", label=ensembles[0].label)
chapter.callout("Models without a forecast", forecasts.failures(attempted), "warning")

# %% [markdown] tags=["note"]
# Draw each model's fitted and forecast death rates at two ages, with a fan of simulated paths.

# %%
if results:
    chapter.heading("Forecasts")
    plot = forecasts.forecasts(results, chapter.styles)
    chapter.say("{plot} shows the forecast death rates.", plot=chapter.ref(plot))
    chapter.show(plot)

# %% [markdown] tags=["note"]
# Value each model's closed forecast. The intervals come from its simulated paths.

# %%
if table := forecasts.values(results, valuation):
    chapter.say("{table} gives life expectancies and annuity values.", table=chapter.ref(table))
    chapter.show(table)
chapter.callout("Implausible in the long run", forecasts.breaches(results), "warning")

# %% [markdown] tags=["note"]
# Show each member's weight and forecast.

# %%
if fits:
    chapter.heading("The members")
    table = blend.members(fits, valuation.age)
    chapter.say("{table} shows what each member contributes.", table=chapter.ref(table))
    chapter.show(table)

# %% [markdown] tags=["note"]
# Show the fitted parameters.

# %%
if fits:
    chapter.heading("Parameters")
    plot = estimates.parameters(fits)
    chapter.say("{plot} shows the estimates of the fullest member.", plot=chapter.ref(plot))
    chapter.show(plot)

# %% [markdown] tags=["note"]
# Show how recent improvement rates converge to the long-term rate, and set it beside the past.

# %%
if fits:
    chapter.heading("The long-term rate")
    plot, table = blend.improvement_rates(fits, valuation.age), assumptions.past_improvement(fits)
    chapter.say(
        """
        {assumption} {plot} shows how it is reached, and @sec-methods-recommendation gives the
        evidence from other countries.
        """,
        assumption=assumptions.long_term_rate(fits),
        plot=chapter.ref(plot),
    )
    if table:
        chapter.say("{table} sets it beside this population’s past.", table=chapter.ref(table))
    chapter.show(plot, table)

# %% [markdown] tags=["note"]
# Show the pandemic's estimated excess, if the data have one.

# %%
if plot := assumptions.excess_chart(fits):
    chapter.heading("The pandemic")
    chapter.say(
        "{finding} {plot} shows it by age.",
        finding=assumptions.pandemic(fits),
        plot=chapter.ref(plot),
    )
    chapter.show(plot)

# %% [markdown] tags=["note"]
# Split the forecast's uncertainty by source.

# %%
if fits:
    chapter.heading("Uncertainty")
    plot = blend.uncertainty(fits, valuation.age)
    chapter.say(
        "{calibration} {plot} splits the uncertainty by source.",
        calibration=blend.calibration(fits, valuation.age),
        plot=chapter.ref(plot),
    )
    chapter.show(plot, forecasts.sources(results))

# %% [markdown] tags=["note"]
# Compare the fitted rates with the observed ones.

# %%
if fits:
    chapter.heading("Fit")
    plot = forecasts.age_profile(ensembles, chapter.styles)
    chapter.say("{plot} sets the fit beside the observed rates.", plot=chapter.ref(plot))
    tested = {ensembles[0].label: {s: estimates.on_longest_period(f) for s, f in fits.items()}}
    chapter.show(plot, *diagnostics.residual_heatmaps(tested))
    chapter.say(
        """
        The residuals, criteria and tests are those of the blend on its longest fitting period.
        They count the effective parameters of the fullest member, which is approximate for a
        blend. Its AIC and BIC do not compare with those of models fitted to other cells.
        """
    )
    chapter.show(diagnostics.criteria_table(tested), diagnostics.residual_tests_table(tested))
chapter.callout("Notes on the fits", forecasts.remarks(results))
