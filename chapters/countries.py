# %% tags=["parameters"]
name = "countries"
countries = ["Denmark", "Sweden"]

# %%
from analysis.book.chapter import Chapter
from analysis.exhibits import countries as exhibits

chapter = Chapter(name, countries)
chapter.title("Countries side by side")
age = chapter.method.valuation.age


def stored(kind: str, key: str) -> dict:
    return {c.name: chapter.load(f"{c.slug}-{kind}", key) for c in chapter.countries}


values = exhibits.stacked(stored("table", "headline"))
outlooks = exhibits.stacked(stored("table", "outlook"))
recommendations = stored("comparison", "recommendation")

# %%
ranking, table = exhibits.ranking(values), exhibits.values_table(values)
chapter.say(
    "{ranking} and {table} value the same annuity in every country: {annuity}. {verdict}",
    ranking=chapter.ref(ranking),
    table=chapter.ref(table),
    annuity=chapter.method.valuation.describe(),
    verdict=exhibits.values_verdict(values),
)
chapter.show(ranking, table)

# %%
trends, pace = exhibits.trends(outlooks, age), exhibits.pace(outlooks, age)
chapter.heading("Trends")
chapter.say(
    "{trends} continues each country’s past by its table, and {pace} compares the pace of the two.",
    trends=chapter.ref(trends),
    pace=chapter.ref(pace),
)
chapter.show(trends, pace)

# %%
choices, leagues = exhibits.choices(recommendations), exhibits.leagues(recommendations)
chapter.heading("Models")
chapter.say("{choices} shows how each recommended model fared.", choices=chapter.ref(choices))
chapter.show(choices)
if leagues:
    chapter.say(
        "One country’s backtest is a small sample, so {leagues} sets all of them together.",
        leagues=chapter.ref(leagues),
    )
    chapter.show(leagues)
