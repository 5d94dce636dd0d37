# %% tags=["parameters"]
name = "assumptions"
countries = ["Denmark"]

# %% [markdown] tags=["note"]
# List the data and the settings on which the book rests.
#
# "Run all" recomputes this chapter from the edition's `inputs/`, or in a checkout from the default
# study. `chapter.numbers[LABEL]` is then the DataFrame behind an exhibit. To see what a setting
# does, add it to `Chapter(…)` below, as in `settings={"valuation.interest": 0.03}`, and run all
# again. Notes like this one stay out of the book.

# %%

from analysis.book.chapter import Chapter
from analysis.exhibits import assumptions
from analysis.exhibits.data import sources
from analysis.exhibits.decision.cautions import NO_WARNING, warnings_table
from analysis.study.method import Method

chapter = Chapter(name, countries)
method = chapter.method
chapter.title("Assumptions")

# %% [markdown] tags=["note"]
# List the assumptions that the committee is asked to accept.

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

# %% [markdown] tags=["note"]
# Repeat every warning, the largest in money first.

# %%
chapter.heading("Warnings")
if warnings := warnings_table({c.name: chapter.cautions(c) for c in chapter.countries}, None):
    chapter.say("{table} repeats those of the first chapter.", table=chapter.ref(warnings))
    chapter.show(warnings)
else:
    chapter.text(NO_WARNING)

# %% [markdown] tags=["note"]
# Credit and count the data, and set each setting beside its default.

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

# %% [markdown] tags=["note"]
# Print how each file was read.

# %%
if logs := sources.logs(chapter.countries):
    chapter.heading("How the files were read")
for whose, notes in logs.items():
    chapter.say("**{whose}**", whose=whose)
    chapter.bullets(notes)
