# %% tags=["parameters"]
name = "explorer"
countries = ["Denmark"]

# %%
from analysis.book.chapter import Chapter
from analysis.exhibits.costs import explorer

chapter = Chapter(name, countries)
valuation = chapter.method.valuation
costs = {country.slug: chapter.found(country, "costs", "costs") for country in chapter.countries}
tables = {slug: explorer.choices_table(one, slug) for slug, one in costs.items()}

# %% [markdown]
# # Try other assumptions {#sec-explorer .unnumbered .screen-only}
#
# Change an assumption, and see the best estimate beside that of the recommended basis.

# %%
chapter.text(explorer.form({chapter.label(tables[s]): costs[s] for s in costs}, valuation))

# %%
chapter.heading("What is behind the figures", numbered=False)
chapter.say(
    """
    The study’s annuity is {annuity}. Another age keeps its other terms. The choice of sex and age
    does not move the liability.

    The recommended model was fitted under each long-term rate and treatment of the pandemic on
    offer, and under each combination of them. Nothing is interpolated between them. Only the
    discounting is done on this page.
    """,
    annuity=valuation.describe(),
)
chapter.show(*tables.values())

# %% [markdown]
# A table’s CSV has a column for each basis. The rows `qx` follow the life of that `age` in the year
# of valuation through each later `year`. The rows `payments` are the pensions expected in a year.
# They are discounted as two halves, one `time_deviation` before and after their `mean_time`, in
# years from the valuation.
