# %% tags=["parameters"]
name = "published"
countries = ["Denmark"]

# %% [markdown] tags=["note"]
# Compare the study's `expected` values with what the other chapters computed.
#
# "Run all" recomputes this chapter from the edition's `inputs/`, or in a checkout from the default
# study. `chapter.numbers[LABEL]` is then the DataFrame behind an exhibit. To see what a setting
# does, add it to `Chapter(…)` below, as in `settings={"valuation.interest": 0.03}`, and run all
# again. Notes like this one stay out of the book.

# %%
from analysis.book.chapter import Chapter
from analysis.book.expected_values import compare_in
from analysis.core.words import listing
from analysis.exhibits import published
from analysis.exhibits.text import Markdown

chapter = Chapter(name, countries)
rows = compare_in(chapter)
verdict, tables = published.summary(rows), published.tables(rows)
chapter.store("comparison", rows)
chapter.store("summary", verdict)

# %% [markdown] tags=["note"]
# State how many of them agree.

# %%
chapter.title("Published values")
chapter.say(
    """
    The study names values from elsewhere, and each is set beside this book’s own result in
    {tables}. {verdict}
    """,
    tables=Markdown(listing(chapter.ref(table) for table in tables)),
    verdict=" ".join(verdict),
)
chapter.callout("Not computed", published.absences(rows), "warning")

# %% [markdown] tags=["note"]
# Draw each difference against its tolerance.

# %%
if plot := published.margins(rows):
    chapter.say("{plot} shows how much of each tolerance is used.", plot=chapter.ref(plot))
    chapter.show(plot)

# %% [markdown] tags=["note"]
# Print each published value beside ours.

# %%
chapter.show(*tables)

# %% [markdown] tags=["note"]
# Print the study's notes on the differences.

# %%
if notes := published.notes(rows):
    chapter.heading("Notes on the differences")
    chapter.text(notes)
