# %% tags=["parameters"]
name = "index"
countries = ["Denmark"]

# %%

from analysis.book.chapter import Chapter, section
from analysis.exhibits import summary
from analysis.exhibits.recommended import rates

chapter = Chapter(name, countries)
chapter.title("Summary")
found = chapter.found
summaries = [
    summary.CountrySummary(
        country=country.name,
        years=country.years,
        recommendation=found(country, "comparison", "recommendation"),
        headline=found(country, "table", "headline"),
        rivals=found(country, "comparison", "values"),
    )
    for country in chapter.countries
]
tables = [found(country, "table", "table") for country in chapter.countries]

# %%
headline = summary.headline(summaries, chapter.method.valuation)
chapter.say(
    "{opening} {expectations} {headline} gives the main values.",
    opening=summary.opening(summaries, chapter.model_names),
    expectations=summary.expectations(summaries),
    headline=chapter.ref(headline),
)
chapter.show(headline)
warnings = summary.by_country(
    {c.name: list(map(str, chapter.cautions(c))) for c in chapter.countries}
)
chapter.callout("Before you rely on it", warnings, "warning")

# %%
outlooks = {country.name: found(country, "table", "outlook") for country in chapter.countries}
chapter.show(summary.outlook(outlooks, chapter.method.valuation.age))

# %%
chapter.heading("Why this table")
if any(one.recommendation.league.tests for one in summaries):
    chapter.say(
        """
        The models were *backtested*: fitted to the data up to some past year, and judged by how
        well they forecast the years that followed.
        """
    )
chapter.text(summary.reasons(summaries))
if len(summaries) == 1:
    chapter.text(summaries[0].recommendation.record)
    chapter.text(summary.alternatives(summaries[0], chapter.model_names))
else:
    choices = summary.choices(summaries)
    chapter.say("{choices} shows how much the choice matters.", choices=chapter.ref(choices))
    chapter.show(choices)
    if records := summary.records(summaries):
        chapter.say("{records} shows how far past forecasts held.", records=chapter.ref(records))
        chapter.show(records)
assumed = {c.name: found(c, "table", "assumptions") for c in chapter.countries}
chapter.bullets(summary.by_country({name: [a.text for a in own] for name, own in assumed.items()}))
if not warnings:
    chapter.say("The checks of the data, the backtest and the table raised no warning.")

# %%
chapter.heading("The table")
chapter.say(
    """
    The whole table, by sex, age and year, is in [recommended.xlsx](tables/recommended.xlsx) and
    [recommended.csv](tables/recommended.csv). It describes the lives in the data. Other lives may
    differ: pensioners and insured lives often outlive the general population.
    """
)
if len(tables) == 1:
    chapter.show(rates.excerpt(tables[0]))

# %%
portfolios = {c.name: found(c, "portfolio", "summary", []) for c in chapter.countries}
for heading, sentences in {
    "Portfolios": summary.by_country(portfolios),
    "What changed": chapter.load("changes", "summary", []),
    "Against published values": chapter.load("published", "summary", []),
}.items():
    if sentences:
        chapter.heading(heading)
        chapter.bullets(sentences)

# %%
first = chapter.countries[0]
chapter.heading("Where to read on")
chapter.say(
    """
    {which} {data} examines the data, {comparison} compares the models, and {table} prints the table
    with its margins and sensitivities. The annex takes the other models family by family.
    @sec-methods has the formulas, @sec-assumptions every setting, and @sec-audit the origin of each
    figure and table.
    """,
    which=f"Every country has the same chapters. For {first.name}," if countries[1:] else "",
    data=section(first, "data"),
    comparison=section(first, "comparison"),
    table=section(first, "table"),
)
