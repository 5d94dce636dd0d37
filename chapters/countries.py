# %% tags=["parameters"]
name = "countries"
countries = ["Denmark", "Sweden"]

# %% [markdown] tags=["note"]
# Set the countries' recommended tables side by side. Nothing is fitted here.
#
# "Run all" recomputes this chapter from the edition's `inputs/`, or in a checkout from the default
# study. `chapter.numbers[LABEL]` is then the DataFrame behind an exhibit. To see what a setting
# does, add it to `Chapter(…)` below, as in `settings={"valuation.interest": 0.03}`, and run all
# again. Notes like this one stay out of the book.

# %%
from analysis.book.chapter import Chapter
from analysis.exhibits import countries as side_by_side

chapter = Chapter(name, countries)
chapter.title("Countries side by side")
age = chapter.method.valuation.age


def stored(kind: str, key: str) -> dict:
    return {c.name: chapter.found(c, kind, key) for c in chapter.countries}


values = side_by_side.stacked(stored("table", "headline"))
outlooks = side_by_side.stacked(stored("table", "outlook"))
recommendations = stored("comparison", "recommendation")

# %% [markdown] tags=["note"]
# Rank the countries by the value of the same annuity.

# %%
ranking, table = side_by_side.ranking(values), side_by_side.values_table(values)
chapter.say(
    "{ranking} and {table} value the same annuity in every country: {annuity}. {verdict}",
    ranking=chapter.ref(ranking),
    table=chapter.ref(table),
    annuity=chapter.method.valuation.describe(),
    verdict=side_by_side.values_verdict(values),
)
chapter.show(ranking, table)

# %% [markdown] tags=["note"]
# Compare past and forecast gains in life expectancy.

# %%
trends, gains = side_by_side.trends(outlooks, age), side_by_side.expectancy_gains(outlooks, age)
chapter.heading("Trends")
chapter.say(
    "{trends} shows each country’s observed and forecast life expectancy, and {gains} compares "
    "past and forecast gains.",
    trends=chapter.ref(trends),
    gains=chapter.ref(gains),
)
chapter.show(trends, gains)

# %% [markdown] tags=["note"]
# Compare the recommended models, and the backtests of all countries.

# %%
choices, leagues = side_by_side.choices(recommendations), side_by_side.leagues(recommendations)
chapter.heading("Models")
chapter.say("{choices} shows how each recommended model fared.", choices=chapter.ref(choices))
chapter.show(choices)
if leagues:
    chapter.say(
        "One country’s backtest is a small sample, so {leagues} sets all of them together.",
        leagues=chapter.ref(leagues),
    )
    chapter.show(leagues)
