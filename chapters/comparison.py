# %% tags=["parameters"]
name = "denmark-comparison"
country = "Denmark"

# %% [markdown] tags=["note"]
# Take every model's results from its family's notebook, rank the backtests, and apply the study's
# rule for the recommendation. `choice` holds the outcome.
#
# "Run all" recomputes this chapter from the edition's `inputs/`, or in a checkout from the default
# study. `chapter.numbers[LABEL]` is then the DataFrame behind an exhibit. To see what a setting
# does, add it to `Chapter(…)` below, as in `settings={"valuation.interest": 0.03}`, and run all
# again. Notes like this one stay out of the book.

# %%
from analysis.book.chapter import Chapter
from analysis.exhibits.comparison import backtests, experiments, projections
from analysis.exhibits.family import forecasts
from analysis.study.comparison import choose, combine, search_lengths

chapter = Chapter(name)
method, styles, names = chapter.method, chapter.styles, chapter.model_names
models = chapter.models()
results = forecasts.fitted(list(models.values()))
choice = choose(models, chapter.country, method)
league, values = choice.league, projections.values(results)
featured = backtests.featured(choice, [result.label for result in results])
chapter.store("recommendation", choice)
chapter.store("values", values)

chapter.title(f"{country}: the models compared")
chapter.say(
    "The recommended model is **{model}**. {reason} {evidence}",
    model=names[choice.model],
    reason=choice.reason,
    evidence=choice.evidence,
)
chapter.text(choice.record)
chapter.text(choice.plausibility)
chapter.text(projections.runner_up(values, choice, names))
chapter.callout("Against this recommendation", choice.warnings, "warning")

# %% [markdown] tags=["note"]
# Rank the models by the RMSE of their log death rates in the backtests.

# %%
chapter.heading("Backtests")
if league.tests:
    table = backtests.league_table(league, names)
    chapter.say(
        """
        {design} {table} ranks the models, against a baseline that assumes no improvement.
        @sec-methods-backtests defines the scores.

        {significance}

        {tuning}
        """,
        design=backtests.design(league),
        tuning=backtests.tuning(results, choice, chapter.country),
        table=chapter.ref(table),
        significance=backtests.significance(league, names),
    )
    chapter.show(table)
chapter.bullets(backtests.absences(list(models.values()), league))

# %% [markdown] tags=["note"]
# Set past forecasts beside what happened, and score them on life expectancy and annuity value.

# %%
if league.tests:
    plot = backtests.hindsight(league, results, featured, styles, method.valuation)
    errors = backtests.money_table(league)
    horizons = backtests.by_horizon(league, featured, styles)
    bands = backtests.by_age(league)
    chapter.say("{plot} shows the forecasts beside the outcome.", plot=chapter.ref(plot))
    if errors and league.values:
        chapter.say(
            "{errors} gives the errors in life expectancy and annuity value. {basis}",
            errors=chapter.ref(errors),
            basis=league.values.basis,
        )
    chapter.show(plot, errors)

# %% [markdown] tags=["note"]
# Split the scores by forecast horizon and by age.

# %%
if league.tests:
    if horizons:
        chapter.say("{plot} gives the scores by forecast horizon.", plot=chapter.ref(horizons))
    if bands:
        chapter.say("{table} shows at which ages each model does well.", table=chapter.ref(bands))
    chapter.show(horizons, bands)

# %% [markdown] tags=["note"]
# Score the longest forecasts that the data allow. They do not affect the ranks.

# %%
if league.tests:
    chapter.heading("The long backtest")
    chapter.text(backtests.long_design(league, names))
    if table := backtests.long_table(league):
        chapter.say("{table} gives each model’s bias and coverage.", table=chapter.ref(table))
        chapter.show(table)

# %% [markdown] tags=["note"]
# Score equally weighted averages of the models.

# %%
if (means := combine(models, league)) is not None:
    chapter.store("combinations", means)
    table = experiments.combinations(means)
    chapter.heading("Model averages")
    chapter.say(
        """
        Models that err in different ways can gain from being averaged [@salazar2020, sec. 4.1.4].
        {table} tries this on the leading single models, from different families where possible.
        {verdict}
        """,
        table=chapter.ref(table),
        verdict=experiments.combination_verdict(means, names),
    )
    chapter.show(table)

# %% [markdown] tags=["note"]
# Try fitting periods of different lengths on the past, if the study asks for it.

# %%
if search := method.backtest.fitting_length:
    chapter.heading("How many years to fit")
    lengths = search_lengths(chapter.country, method)
    if isinstance(lengths, str):
        chapter.say("The search for the best length could not be made: {why}.", why=lengths)
    else:
        chapter.store("fitting_length", lengths)
        plot = experiments.fitting_length(lengths, names[search.model])
        chapter.say(
            """
            A long fitting period averages out noise, and a short one follows a change of trend
            [@wohlfart2006, sec. 6.4]. {plot} tries each length on the past. {verdict}
            """,
            plot=chapter.ref(plot),
            verdict=experiments.length_verdict(lengths),
        )
        chapter.show(plot)

# %% [markdown] tags=["note"]
# Check each model's projection for a century ahead, and size the breaches.

# %%
chapter.heading("Plausibility checks")
chapter.say(
    """
    Pensions run far longer than any backtest. So each model's central table, closed at the oldest
    ages, is put to these checks in every year of a projection of at least a century:
    """
)
chapter.bullets(projections.plausibility_rules(results))
table = projections.failed_checks(results)
chapter.text(projections.materiality(method.recommendation.materiality))
chapter.text(projections.plausibility_verdict(results))
if table:
    chapter.say("{table} gives the sizes.", table=chapter.ref(table))
    chapter.show(table)

# %% [markdown] tags=["note"]
# Set the forecasts from the full data, and their annuity values, side by side.

# %%
chapter.heading("Forecasts")
plot = projections.rates(results, featured, styles)
chapter.say("{plot} sets the forecasts from the full data side by side.", plot=chapter.ref(plot))
chapter.show(plot)
if annuities := projections.annuities(values, choice, method.valuation):
    chapter.say(
        "{plot} gives the annuity value under each. {spread}",
        plot=chapter.ref(annuities),
        spread=projections.spread(values),
    )
    chapter.show(annuities)
