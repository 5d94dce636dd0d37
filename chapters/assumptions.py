# %% tags=["parameters"]
name = "assumptions"
countries = ["Denmark"]

# %%
from analysis.book.chapter import Chapter
from analysis.exhibits import assumptions
from analysis.exhibits.data import sources
from analysis.study.method import Method

chapter = Chapter(name, countries)
method = chapter.method
chapter.title("Assumptions")

# %% [markdown]
# Whatever the settings, the table rests on four assumptions that this book cannot confirm.
#
# - The deaths and exposures are right. They are tested for gaps and oddities, and never altered.
# - The future resembles the past. The intervals allow for changes in improvement rates like
#   those of the fitted years, but for no war, medical breakthrough or pandemic beyond them.
# - The curve that closes the table holds at ages that almost nobody has yet reached.
# - The lives to be valued die as those in the data do, unless a portfolio's chapter differs.

# %%
scope = assumptions.scope(c.experience(sex) for c in chapter.countries for sex in c.sexes)
settings = assumptions.settings(
    *(m.resolved() | {"forecast": m.forecast.model_dump(mode="json")} for m in (method, Method()))
)
chapter.say(
    "{scope} says what was fitted, and {settings} lists every setting.",
    scope=chapter.ref(scope),
    settings=chapter.ref(settings),
)
chapter.show(scope, settings)

# %%
if logs := sources.logs(chapter.countries):
    chapter.heading("How the files were read")
for whose, notes in logs.items():
    chapter.say("**{whose}**", whose=whose)
    chapter.bullets(notes)
