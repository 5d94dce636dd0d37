# %% tags=["parameters"]
name = "denmark-ensemble"
country = "Denmark"
family = "ensemble"
labels = ["ensemble", "naive"]

# %%
from analysis.book.chapter import Chapter, section
from analysis.exhibits import ensemble
from analysis.exhibits.family import diagnostics
from analysis.exhibits.family import forecasts as exhibits
from analysis.study.fitting import run_models

chapter = Chapter(name)
valuation = chapter.method.valuation
attempted = run_models(labels, chapter.country, chapter.method)
chapter.store_models(attempted)
results = sorted(exhibits.fitted(attempted), key=lambda result: result.model.name != "ensemble")
blends = [result for result in results if result.model.name == "ensemble"]
blends.sort(key=lambda result: result.label != "ensemble")
fits = {sex: outcome.fit for sex, outcome in blends[0].sexes.items()} if blends else {}

chapter.title(f"{country}: the {'ensemble and the ' if fits else ''}baseline")
if fits:
    chapter.say(
        """
        The ensemble is a weighted mean of smooth models, each fitted to the latest years. Each
        takes chance and passing shocks out of today’s rates, and carries on the recent pace of
        improvement, which fades into a long-run pace. Most also remember that some generations
        are healthier than their neighbours. The intervals are scaled by how far the same blend
        missed in this population’s own past. @sec-methods-recommendation has the details.
        """
    )
chapter.say(
    """
    The baseline, `naive`, holds the last observed rates for ever. It is there to be beaten, and
    {comparison} shows by how much.
    """,
    comparison=section(chapter.country, "comparison"),
)
if len(blends) > 1:
    chapter.say("Of the study’s ensembles, {label} is shown in detail.", label=blends[0].label)
chapter.callout("Models without a forecast", exhibits.failures(attempted), "warning")

# %%
if results:
    chapter.heading("Forecasts")
    plot = exhibits.forecasts(results, chapter.styles)
    chapter.say("{plot} follows the rates into the future.", plot=chapter.ref(plot))
    chapter.show(plot)

# %%
if table := exhibits.values(results, valuation):
    chapter.say("{table} turns them into years of life and money.", table=chapter.ref(table))
    chapter.show(table)
chapter.callout("Implausible in the long run", exhibits.breaches(results), "warning")

# %%
if fits:
    chapter.heading("The members")
    table = ensemble.members(fits, valuation.age)
    chapter.say("{table} shows what each member contributes.", table=chapter.ref(table))
    chapter.show(table)

# %%
if fits:
    chapter.heading("The pace of improvement")
    plot = ensemble.pace(fits, valuation.age)
    chapter.say(
        "{pace} {plot} shows how it is reached.",
        pace=ensemble.long_run(fits),
        plot=chapter.ref(plot),
    )
    chapter.show(plot)

# %%
if fits:
    chapter.heading("Uncertainty")
    plot = ensemble.uncertainty(fits, valuation.age)
    chapter.say(
        "{calibration} {plot} takes the result apart.",
        calibration=ensemble.calibration(fits, valuation.age),
        plot=chapter.ref(plot),
    )
    chapter.show(plot, exhibits.sources(results))

# %%
if fits:
    chapter.heading("Fit")
    plot = exhibits.age_profile(blends, chapter.styles)
    chapter.say("{plot} shows the rates from which the forecast starts.", plot=chapter.ref(plot))
    chapter.show(plot, *diagnostics.residual_heatmaps({blends[0].label: fits}))
chapter.callout("Notes on the fits", exhibits.remarks(results))
