# %% tags=["parameters"]
name = "explorer"
countries = ["Denmark"]

# %% [markdown] tags=["note"]
# Make the page on which a committee tries other assumptions, from the results of the other
# chapters.
#
# "Run all" recomputes this chapter from the edition's `inputs/`, or in a checkout from the default
# study. `chapter.numbers[LABEL]` is then the DataFrame behind an exhibit. To see what a setting
# does, add it to `Chapter(…)` below, as in `settings={"valuation.interest": 0.03}`, and run all
# again. Notes like this one stay out of the book.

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

# %% [markdown] tags=["note"]
# Write the form. It works in the HTML book, and not in Jupyter.

# %%
chapter.text(explorer.form({chapter.label(tables[s]): costs[s] for s in costs}, valuation))

# %% [markdown] tags=["note"]
# Show the numbers on which the form rests.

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
