# %% tags=["parameters"]
name = "denmark-table"
country = "Denmark"

# %% [markdown] tags=["note"]
# Turn the recommended model's forecast into the table, and value it.
#
# "Run all" recomputes this chapter from the edition's `inputs/`, or in a checkout from the default
# study. `chapter.numbers[LABEL]` is then the DataFrame behind an exhibit. To see what a setting
# does, add it to `Chapter(…)` below, as in `settings={"valuation.interest": 0.03}`, and run all
# again. Notes like this one stay out of the book.

# %%
from analysis.book.chapter import Chapter, section
from analysis.exhibits.family import forecasts
from analysis.exhibits.recommended import (
    base_tables,
    equivalent,
    experience,
    improvement,
    margins,
    newborn,
    official,
    rates,
    sentences,
    value_at_risk,
    values,
)
from analysis.study.equivalent import apci_entry, equivalent_rates
from analysis.study.newborn import at_birth
from analysis.study.next_year import one_year_risks
from analysis.study.recommended import recommended_table

chapter = Chapter(name)
method = chapter.method
chapter.title(f"{country}: the recommended table")

# %% [markdown] tags=["note"]
# Close the forecast and each simulated path at the oldest ages, and value them. The cells below
# show parts of `result`.

# %%
recommendation = chapter.found(chapter.country, "comparison", "recommendation")
model = chapter.model(recommendation.model)
result = recommended_table(chapter.country, method, recommendation, model)
valued_tables, recommended = result.valued, result.exported
observed = {sex: chapter.country.experience(sex) for sex in chapter.country.sexes}
chapter.store("table", recommended)
chapter.store("headline", sentences.headline_values(recommended))
chapter.store("cautions", result.cautions)
chapter.store("assumptions", result.assumptions)

# %% [markdown] tags=["note"]
# State the main values and the warnings.

# %%
headline = values.headline(valued_tables, recommended)
chapter.say(
    """
    The table is the forecast of {model}, for the reasons in {comparison}. {overview} {headline} has
    the main values. They are best estimates for the lives in the data, without any margin.
    """,
    model=chapter.model_names[recommendation.model],
    comparison=section(chapter.country, "comparison"),
    overview=sentences.overview(valued_tables, recommended),
    headline=chapter.ref(headline),
)
chapter.callout("Before you use this table", map(str, result.cautions), "warning")
chapter.show(headline)
chapter.callout("Notes on the model", forecasts.remarks([model]))
chapter.say("The base table is printed at the end of this chapter. The whole table is in:")
chapter.bullets(sentences.downloads(recommended))

# %% [markdown] tags=["note"]
# Set the table against the latest data, and follow a few ages in time.

# %%
by_age, later = rates.rates_by_age(valued_tables, observed), rates.later_years(recommended)
fans = rates.rate_fans(valued_tables, observed)
chapter.heading("Rates")
chapter.say(
    """
    {by_age} sets the table against the latest data, {later} follows a few ages in time, and {fans}
    shows the forecast beside the past.
    """,
    by_age=chapter.ref(by_age),
    later=chapter.ref(later),
    fans=chapter.ref(fans),
)
chapter.show(by_age, later)

# %% [markdown] tags=["note"]
# Draw the forecast rates with their fans.

# %%
chapter.show(fans)

# %% [markdown] tags=["note"]
# Set the latest years' deaths against those that the fitted rates expect.

# %%
weighted = model.weighted(observed)
recent = experience.recent(valued_tables, weighted)
chapter.heading("Actual against expected deaths")
chapter.say(
    "{table} sets the latest deaths against the model. {verdict}",
    table=chapter.ref(recent),
    verdict=experience.verdict(recent),
)
chapter.show(recent)

# %% [markdown] tags=["note"]
# Follow the improvement rates from the past into the projection.

# %%
improvements = improvement.Improvements(valued_tables, weighted)
plot = improvements.chart()
chapter.heading("Improvement rates")
chapter.say(
    "{plot} follows them from the past into the projection. {verdict}",
    plot=chapter.ref(plot),
    verdict=improvements.verdict(),
)
chapter.show(plot)

# %% [markdown] tags=["note"]
# Give period and cohort life expectancies, and survival.

# %%
expectancies, survival = values.expectancies(valued_tables), values.survival(valued_tables)
chapter.heading("Life expectancy and annuities")
chapter.say(
    """
    A *period* figure supposes that mortality never changes again. A *cohort* figure follows a
    generation through the forecast, and is the one to price on ({expectancies}, {survival}).
    """,
    expectancies=chapter.ref(expectancies),
    survival=chapter.ref(survival),
)
chapter.show(expectancies, survival)

# %% [markdown] tags=["note"]
# Give life expectancy at birth, if the model covers age 0.

# %%
if (births := at_birth(model, valued_tables)) is not None:
    table = newborn.table(births)
    chapter.say(
        "{verdict} {table} has the parts.",
        verdict=newborn.verdict(births),
        table=chapter.ref(table),
    )
    chapter.show(table)

# %% [markdown] tags=["note"]
# Value the usual forms of pension, now and for later generations.

# %%
annuities, outlook = values.annuities(valued_tables), values.outlook(valued_tables, observed)
chapter.say(
    "{annuities} values the usual forms of pension, and {outlook} looks to later generations.",
    annuities=chapter.ref(annuities),
    outlook=chapter.ref(outlook),
)
chapter.show(annuities, outlook)
chapter.store("outlook", outlook.data)

# %% [markdown] tags=["note"]
# Find the long-term rate at which the APCI model gives the same annuity value.

# %%
apci = apci_entry(method, recommendation.model)
long_term = equivalent_rates(recommended.annuities(), apci, chapter.country, method)
chapter.text(equivalent.verdict(long_term))
chapter.show(equivalent.table(long_term, apci))

# %% [markdown] tags=["note"]
# Apply the study's retirement ages, if it has any.

# %%
if retirement := values.retirement(valued_tables):
    chapter.say("{table} applies the study’s retirement ages.", table=chapter.ref(retirement))
chapter.text(sentences.unvalued_retirements(valued_tables))
chapter.show(retirement)

# %% [markdown] tags=["note"]
# Load the table for one year's process and parameter risk.

# %%
loadings, first_order = margins.loadings(valued_tables), margins.first_order(valued_tables)
chapter.heading("Margins")
chapter.say(
    """
    A *first-order* table errs on the safe side, so that one year’s deaths are unlikely to bring a
    loss ({loadings}). {verdict} {first_order} compares this with margins that vary by age.
    """,
    loadings=chapter.ref(loadings),
    verdict=sentences.loading_verdict(valued_tables),
    first_order=chapter.ref(first_order),
)
chapter.show(loadings, first_order)

# %% [markdown] tags=["note"]
# Take the 99.5% quantile of the annuity value over the paths.

# %%
stress = margins.stress(valued_tables)
chapter.say(
    """
    {trend}
    {stress} takes the 99.5% quantile of the annuity value over the simulated paths. {verdict}
    The stress spans the annuity’s whole life, so it is no one-year capital requirement.
    """,
    trend=sentences.trend_verdict(valued_tables),
    stress=chapter.ref(stress),
    verdict=sentences.stress_verdict(
        stress.data, method.valuation.age, process_risk=result.process_risk
    ),
)
chapter.show(stress)

# %% [markdown] tags=["note"]
# Simulate one more year of data and refit, for the one-year value-at-risk.

# %%
if risks := one_year_risks(chapter.country, method, model):
    one_year = value_at_risk.one_year(valued_tables, risks)
    treated = method.shocks.treatment != "keep"
    chapter.say(
        """
        The *one-year value-at-risk* is the rise in the annuity’s value that one more year of data
        brings once in 200 years, when the model is fitted again. {verdict}
        """,
        verdict=value_at_risk.verdict(valued_tables, risks, pandemic_treated=treated),
    )
    chapter.show(one_year)
    if one_year:
        chapter.say(
            "The one-year figure in {table} leaves out a portfolio’s own process and basis risk.",
            table=chapter.ref(one_year),
        )

# %% [markdown] tags=["note"]
# Close the table in other ways.

# %%
closures, curves = margins.closures(valued_tables), margins.closure_curves(valued_tables)
chapter.heading("Sensitivity")
chapter.say(
    "{verdict} {closures} and {curves} show them all.",
    verdict=sentences.closure_verdict(valued_tables),
    closures=chapter.ref(closures),
    curves=chapter.ref(curves),
)
chapter.show(closures, curves)

# %% [markdown] tags=["note"]
# Value the annuity at other rates of interest.

# %%
interest = margins.interest(valued_tables)
chapter.say("{interest} shows the effect of the interest rate.", interest=chapter.ref(interest))
chapter.show(interest)

# %% [markdown] tags=["note"]
# Compare the table with each of the study's reference tables.

# %%
for position, (title, reference) in enumerate(chapter.country.references.items(), 1):
    key = f"official-{position}"
    remarks = [note for note in reference.notes if note not in reference.log]
    if (base_year := reference.base_year) is not None:
        chapter.heading(f"{title}, with our improvements")
        chapter.text(base_tables.verdict(valued_tables, title, base_year))
        notes = [*remarks, *base_tables.notes(valued_tables, title, base_year)]
        chapter.callout("How this table was read and carried forward", notes)
        chapter.show(base_tables.base_values(valued_tables, title, key))
        continue
    chapter.heading(f"Comparison with {title}")
    chapter.text(sentences.official_verdict(valued_tables, title))
    notes = [*remarks, *sentences.official_notes(valued_tables, title)]
    chapter.callout("How this table was read and compared", notes)
    chapter.show(
        official.official_ratios(valued_tables, title, key),
        official.official_values(valued_tables, title, key),
    )

# %% [markdown] tags=["note"]
# Print a generation table and the base table.

# %%
generation, base = rates.generation_table(recommended), rates.base_table(recommended)
chapter.heading("The table in print")
chapter.say(
    "{generation} follows one generation, and {base} one calendar year.",
    generation=chapter.ref(generation),
    base=chapter.ref(base),
)
chapter.show(generation, base)
