# %% tags=["parameters"]
name = "denmark-comparison"
country = "Denmark"

# %%
from analysis.book.chapter import Chapter
from analysis.exhibits import ensemble
from analysis.exhibits.comparison import backtests, experiments, projections
from analysis.exhibits.family import forecasts
from analysis.study.comparison import choose, combine, search_lengths

chapter = Chapter(name)
method, styles = chapter.method, chapter.styles
models = chapter.models()
results = forecasts.fitted(list(models.values()))
choice = choose(models, chapter.country, method)
league, values = choice.league, projections.values(results)
colour = backtests.featured(choice, [result.label for result in results])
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
chapter.text(projections.runner_up(values, choice))
chapter.callout("Against this recommendation", choice.warnings, "warning")

# %%
chapter.heading("How well they forecast the past")
if league.tests:
    table = backtests.league_table(league)
    chapter.say(
        """
        {design} {table} ranks the models, with `naive`, which assumes no improvement, as the mark
        to beat. @sec-methods-backtests defines the scores.

        {noise}
        """,
        design=backtests.design(league),
        table=chapter.ref(table),
        noise=backtests.noise(league),
    )
    chapter.show(table)
chapter.bullets(backtests.absences(list(models.values()), league))

# %%
if league.tests:
    plot = backtests.hindsight(league, results, colour, styles, method.valuation)
    errors = backtests.money_table(league, method.valuation)
    horizons = backtests.by_horizon(league, colour, styles)
    bands = backtests.by_age(results, league)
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
    table = experiments.combinations(means)
    chapter.heading("Means of models")
    chapter.say(
        """
        Models that err in different ways can gain from being averaged [@salazar2020, sec. 4.1.4].
        {table} tries this on the leading single models, from different families where possible.
        {verdict}
        """,
        table=chapter.ref(table),
        verdict=experiments.combination_verdict(means),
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
        plot = experiments.fitting_length(lengths, search.model)
        chapter.say(
            """
            A long fitting period averages chance away, and a short one follows a change of trend
            [@wohlfart2006, sec. 6.4]. {plot} tries each length on the past. {verdict}
            """,
            plot=chapter.ref(plot),
            verdict=experiments.length_verdict(lengths),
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
chapter.bullets(projections.gate_rules(results))
table = projections.gates(results)
chapter.text(projections.gate_verdict(results))
if table:
    chapter.say("{table} gives the reasons for those that fail.", table=chapter.ref(table))
    chapter.show(table)

# %%
chapter.heading("What they say of the future")
plot = projections.rates(results, colour, styles)
money = projections.annuities(values, choice, method.valuation)
chapter.say(
    "{plot} sets the forecasts from the full data side by side."
    + " {money} turns them into money. {spread}" * bool(money),
    plot=chapter.ref(plot),
    money=money and chapter.ref(money),
    spread=money and projections.spread(values),
)
chapter.show(plot, money)
