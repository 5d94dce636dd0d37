# %% tags=["parameters"]
name = "assumptions"
countries = ["Denmark"]

# %%

from analysis.book.chapter import Chapter
from analysis.exhibits import assumptions
from analysis.exhibits.data import sources
from analysis.exhibits.decision.cautions import NO_WARNING, warnings_table
from analysis.study.method import Method

chapter = Chapter(name, countries)
method = chapter.method
chapter.title("Assumptions")

# %%
stated = assumptions.stated(
    {c.name: chapter.found(c, "table", "assumptions") for c in chapter.countries}
)
chapter.say("{stated} states what the committee is asked to accept.", stated=chapter.ref(stated))
chapter.show(stated)

# %% [markdown]
# Whatever the settings, the table also rests on four assumptions that this book cannot confirm.
#
# - The deaths and exposures are right. They are tested for gaps and oddities, and never altered.
# - The future resembles the past. The intervals allow for changes in improvement rates like
#   those of the fitted years, but for no war, medical breakthrough or pandemic beyond them.
# - The curve that closes the table holds at ages that almost nobody has yet reached.
# - The lives to be valued die as those in the data do, unless a portfolio's chapter differs.

# %%
chapter.heading("Warnings")
if warnings := warnings_table({c.name: chapter.cautions(c) for c in chapter.countries}, None):
    chapter.say("{table} repeats those of the first chapter.", table=chapter.ref(warnings))
    chapter.show(warnings)
else:
    chapter.text(NO_WARNING)

# %%
chapter.heading("Data and settings")
credited = assumptions.sources(chapter.countries)
scope = assumptions.scope(c.experience(sex) for c in chapter.countries for sex in c.sexes)
settings = assumptions.settings(
    *(m.resolved() | {"forecast": m.forecast.model_dump(mode="json")} for m in (method, Method()))
)
chapter.say(
    "{sources} credits the data, {scope} says what was fitted, and {settings} lists every setting.",
    sources=chapter.ref(credited),
    scope=chapter.ref(scope),
    settings=chapter.ref(settings),
)
chapter.show(credited, scope, settings)

# %%
if logs := sources.logs(chapter.countries):
    chapter.heading("How the files were read")
for whose, notes in logs.items():
    chapter.say("**{whose}**", whose=whose)
    chapter.bullets(notes)
