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
verdicts = [
    summary.CountrySummary(
        country=country.name,
        years=country.years,
        recommendation=found(country, "comparison", "recommendation"),
        headline=found(country, "table", "headline"),
        rivals=found(country, "comparison", "values"),
        warnings=[
            *found(country, "comparison", "recommendation").warnings,
            *found(country, "table", "warnings"),
            *found(country, "data", "warnings"),
            *found(country, "portfolio", "warnings", []),
        ],
    )
    for country in chapter.countries
]
tables = [found(country, "table", "table") for country in chapter.countries]

# %%
headline = summary.headline(verdicts, chapter.method.valuation)
chapter.say(
    "{opening} {expectations} {headline} gives the values with their uncertainty.",
    opening=summary.opening(verdicts),
    expectations=summary.expectations(verdicts),
    headline=chapter.ref(headline),
)
chapter.show(headline)
warnings = summary.by_country({verdict.country: verdict.warnings for verdict in verdicts})
chapter.callout("Before you rely on it", warnings, "warning")

# %%
outlooks = {country.name: found(country, "table", "outlook") for country in chapter.countries}
chapter.show(summary.outlook(outlooks, chapter.method.valuation.age))

# %%
chapter.heading("Why this table")
if any(verdict.recommendation.league.tests for verdict in verdicts):
    chapter.say(
        """
        The models were *backtested*: fitted to the data up to some past year, and judged by how
        well they forecast the years that followed.
        """
    )
chapter.text(summary.reasons(verdicts))
if len(verdicts) == 1:
    chapter.text(summary.alternatives(verdicts[0]))
else:
    choices = summary.choices(verdicts)
    chapter.say("{choices} shows how much the choice matters.", choices=chapter.ref(choices))
    chapter.show(choices)
paces = [pace for country in chapter.countries for pace in found(country, "comparison", "paces")]
chapter.text(summary.long_run(paces))
if not warnings:
    chapter.say("The checks of the data, the backtest and the table raised no warning.")

# %%
chapter.heading("The table")
chapter.say(
    """
    The whole table, by sex, age and year, is in [recommended.xlsx](tables/recommended.xlsx) and
    [recommended.csv](tables/recommended.csv). It describes the population as a whole: pensioners
    and insured lives often live longer.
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
    with its margins and sensitivities. The chapters after them take the models family by family.
    @sec-methods has the formulas, @sec-assumptions every setting, and @sec-audit the origin of each
    figure and table.
    """,
    which=f"Every country has the same chapters. For {first.name}," * (len(countries) > 1),
    data=section(first, "data"),
    comparison=section(first, "comparison"),
    table=section(first, "table"),
)
