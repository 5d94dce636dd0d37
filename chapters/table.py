# %% tags=["parameters"]
name = "denmark-table"
country = "Denmark"

# %%
from analysis.book.chapter import Chapter, section
from analysis.book.results import table_horizon
from analysis.exhibits import family, table, table_margins, table_official, table_text, table_values
from analysis.lifetables.appraisal import appraise
from analysis.lifetables.export.content import country_table
from analysis.lifetables.simulation import Completion

chapter = Chapter(name)
method, place = chapter.method, chapter.country
chapter.title(f"{country}: the recommended table")

# %%
recommendation = chapter.load(f"{place.slug}-comparison", "recommendation")
model = chapter.model(recommendation.model)
outcomes = model.outcomes
random_future = all(outcome.random_future for outcome in outcomes.values())
observed = {sex: place.experience(sex) for sex in place.sexes}
references = {title: reference.frame for title, reference in place.references.items()}

appraisals = {}
for sex, outcome in outcomes.items():
    forecast = outcome.forecast(table_horizon(method, place.years[1]), method.paths)
    complete = Completion.to_ages_of(observed[sex], forecast.ages, method.closure)
    appraisals[sex] = appraise(forecast, sex, complete, method.valuation, references)

warnings = table_text.warnings(appraisals, random_future=random_future)
origin = {
    "Data": "ages {}–{}, years {}–{}".format(*place.ages, *place.years),
    "Model": recommendation.model,
    "Reason": recommendation.reason,
    "Warnings": " ".join([*recommendation.warnings, *warnings]) or "none",
    "Seed": str(method.seed),
}
recommended = country_table(country, place.slug, appraisals, origin)
chapter.store("table", recommended)
chapter.store("headline", table_text.headline_values(recommended))
chapter.store("appraisals", {sex: appraisal.compact() for sex, appraisal in appraisals.items()})
chapter.store("warnings", warnings)

# %%
headline = table_values.headline(appraisals, recommended)
chapter.say(
    """
    The table is the forecast of the model {model}, for the reasons in {comparison}. {overview}
    {headline} has the main values. They describe the whole population, without any margin.
    """,
    model=recommendation.model,
    comparison=section(place, "comparison"),
    overview=table_text.overview(appraisals, recommended),
    headline=chapter.ref(headline),
)
chapter.callout("Before you use this table", [*recommendation.warnings, *warnings], "warning")
chapter.show(headline)
chapter.callout("Notes on the model", family.remarks([model]))
chapter.say("The base table is printed at the end of this chapter. The whole table is in:")
chapter.bullets(table_text.downloads(recommended))

# %%
by_age, later = table.rates_by_age(appraisals, observed), table.later_years(recommended)
fans = table.rate_fans(appraisals, observed)
chapter.heading("Rates")
chapter.say(
    """
    {by_age} sets the table against the latest data, {later} follows a few ages in time, and {fans}
    shows how sure the forecast is.
    """,
    by_age=chapter.ref(by_age),
    later=chapter.ref(later),
    fans=chapter.ref(fans),
)
chapter.show(by_age, later)

# %%
chapter.show(fans)

# %%
expectancies, survival = table_values.expectancies(appraisals), table_values.survival(appraisals)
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

# %%
annuities, outlook = table_values.annuities(appraisals), table_values.outlook(appraisals, observed)
chapter.say(
    "{annuities} values the usual forms of pension, and {outlook} looks to later generations.",
    annuities=chapter.ref(annuities),
    outlook=chapter.ref(outlook),
)
chapter.show(annuities, outlook)
chapter.store("outlook", outlook.data)

# %%
if retirement := table_values.retirement(appraisals):
    chapter.say("{table} applies the study’s retirement ages.", table=chapter.ref(retirement))
chapter.text(table_text.unvalued_retirements(appraisals))
chapter.show(retirement)

# %%
loadings, first_order = table_margins.loadings(appraisals), table_margins.first_order(appraisals)
chapter.heading("Margins")
chapter.say(
    """
    A *first-order* table errs on the safe side, so that one year’s deaths are unlikely to bring a
    loss ({loadings}). {verdict} {first_order} compares this with margins that vary by age.
    """,
    loadings=chapter.ref(loadings),
    verdict=table_text.loading_verdict(appraisals),
    first_order=chapter.ref(first_order),
)
chapter.show(loadings, first_order)

# %%
stress = table_margins.stress(appraisals)
chapter.say(
    """
    Those loadings do not cover an error in the trend, which no size of portfolio averages out.
    {stress} takes the annuity value that only one simulated future in 200 exceeds. {verdict}
    The stress spans the annuity’s whole life, so it is no one-year capital requirement.
    """,
    stress=chapter.ref(stress),
    verdict=table_text.stress_verdict(
        stress.data, method.valuation.age, random_future=random_future
    ),
)
chapter.show(stress)

# %%
closures, curves = table_margins.closures(appraisals), table_margins.closure_curves(appraisals)
chapter.heading("Sensitivity")
chapter.say(
    "{verdict} {closures} and {curves} show them all.",
    verdict=table_text.closure_verdict(appraisals),
    closures=chapter.ref(closures),
    curves=chapter.ref(curves),
)
chapter.show(closures, curves)

# %%
interest = table_margins.interest(appraisals)
chapter.say("{interest} keeps the table and moves the interest.", interest=chapter.ref(interest))
chapter.show(interest)

# %%
for position, title in enumerate(references, 1):
    key = f"official-{position}"
    chapter.heading(f"Comparison with {title}")
    chapter.text(table_text.official_verdict(appraisals, title))
    notes = [*place.references[title].notes, *table_text.official_notes(appraisals, title)]
    chapter.callout("How this table was read and compared", notes)
    chapter.show(
        table_official.official_ratios(appraisals, title, key),
        table_official.official_values(appraisals, title, key),
    )

# %%
generation, base = table.generation_table(recommended), table.base_table(recommended)
chapter.heading("The table in print")
chapter.say(
    "{generation} follows one generation, and {base} gives every age for one year.",
    generation=chapter.ref(generation),
    base=chapter.ref(base),
)
chapter.show(generation, base)
