# %% tags=["parameters"]
name = "denmark-comparison"
country = "Denmark"

# %%
from analysis.book.chapter import Chapter
from analysis.book.comparison import choose, combine, search_lengths
from analysis.exhibits import comparison, comparison_forecasts, comparison_studies, ensemble, family

chapter = Chapter(name)
method, styles = chapter.method, chapter.styles
models = chapter.models()
results = family.fitted(list(models.values()))
choice = choose(models, chapter.country, method)
league, values = choice.league, comparison_forecasts.values(results)
colour = comparison.featured(choice, [result.label for result in results])
chapter.store("recommendation", choice)
chapter.store("values", values)
chapter.store("paces", ensemble.paces_of(models[choice.model]))

chapter.title(f"{country}: the models compared")
chapter.say(
    "The recommended model is **{model}**. {reason} {evidence}",
    model=choice.model,
    reason=choice.reason,
    evidence=choice.evidence,
)
chapter.text(comparison_forecasts.runner_up(values, choice))
chapter.callout("Against this recommendation", choice.warnings, "warning")

# %%
chapter.heading("How well they forecast the past")
if league.tests:
    table = comparison.league_table(league)
    chapter.say(
        """
        {design} {table} ranks the models, with `naive`, which assumes no improvement, as the mark
        to beat. @sec-methods-backtests defines the scores.

        {noise}
        """,
        design=comparison.design(league),
        table=chapter.ref(table),
        noise=comparison.noise(league),
    )
    chapter.show(table)
chapter.bullets(comparison.absences(list(models.values()), league))

# %%
if league.tests:
    plot = comparison.hindsight(league, results, colour, styles, method.valuation)
    errors = comparison.money_table(league, method.valuation)
    horizons = comparison.by_horizon(league, colour, styles)
    bands = comparison.by_age(results, league)
    chapter.say(
        "{plot} shows the forecasts beside the outcome, and {errors} what the misses were worth."
        + " {horizons} follows the scores as the forecasts age." * bool(horizons)
        + " {bands} shows at which ages each model is strong." * bool(bands),
        plot=chapter.ref(plot),
        errors=chapter.ref(errors),
        horizons=horizons and chapter.ref(horizons),
        bands=bands and chapter.ref(bands),
    )
    chapter.show(plot, errors)

# %%
if league.tests:
    chapter.show(horizons, bands)

# %%
if (means := combine(models, league)) is not None:
    chapter.store("combinations", means)
    table = comparison_studies.combinations(means)
    chapter.heading("Means of models")
    chapter.say(
        """
        Models that err in different ways can gain from being averaged [@salazar2020, sec. 4.1.4].
        {table} tries this on the leading single models, from different families where possible.
        {verdict}
        """,
        table=chapter.ref(table),
        verdict=comparison_studies.combination_verdict(means),
    )
    chapter.show(table)

# %%
if search := method.backtest.fitting_length:
    chapter.heading("How many years to fit")
    lengths = search_lengths(chapter.country, method)
    if isinstance(lengths, str):
        chapter.say("The search for the best length could not be made: {why}.", why=lengths)
    else:
        chapter.store("fitting_length", lengths)
        plot = comparison_studies.fitting_length(lengths, search.model)
        chapter.say(
            """
            A long fitting period averages chance away, and a short one follows a change of trend
            [@wohlfart2006, sec. 6.4]. {plot} tries each length on the past. {verdict}
            """,
            plot=chapter.ref(plot),
            verdict=comparison_studies.length_verdict(lengths),
        )
        chapter.show(plot)

# %%
chapter.heading("Whether their tables are plausible")
chapter.say(
    """
    Pensions run far longer than any backtest. So each model's central table, closed at the oldest
    ages, must pass these gates in every year of a projection of at least a century:
    """
)
chapter.bullets(comparison_forecasts.gate_rules(results))
table = comparison_forecasts.gates(results)
chapter.text(comparison_forecasts.gate_verdict(results))
if table:
    chapter.say("{table} gives the reasons for those that fail.", table=chapter.ref(table))
    chapter.show(table)

# %%
chapter.heading("What they say of the future")
plot = comparison_forecasts.rates(results, colour, styles)
money = comparison_forecasts.annuities(values, choice, method.valuation)
chapter.say(
    "{plot} sets the forecasts from the full data side by side."
    + " {money} turns them into money. {spread}" * bool(money),
    plot=chapter.ref(plot),
    money=money and chapter.ref(money),
    spread=money and comparison_forecasts.spread(values),
)
chapter.show(plot, money)
