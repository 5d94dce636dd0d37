# %% tags=["parameters"]
name = "published"
countries = ["Denmark"]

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

# %%
if plot := published.margins(rows):
    chapter.say("{plot} shows how much of each tolerance is used.", plot=chapter.ref(plot))
    chapter.show(plot)

# %%
chapter.show(*tables)

# %%
if notes := published.notes(rows):
    chapter.heading("Notes on the differences")
    chapter.text(notes)
