# %% tags=["parameters"]
name = "methods"
sections = []

# %% [markdown] tags=["note"]
# Assemble the methods appendix. It computes no result.
#
# "Run all" recomputes this chapter from the edition's `inputs/`, or in a checkout from the default
# study. `chapter.numbers[LABEL]` is then the DataFrame behind an exhibit. To see what a setting
# does, add it to `Chapter(…)` below, as in `settings={"valuation.interest": 0.03}`, and run all
# again. Notes like this one stay out of the book.

# %%
from analysis.book.chapter import Chapter
from analysis.exhibits.ensemble import specification
from analysis.exhibits.text import Markdown, with_code_lines_broken
from analysis.study.families import models_by_family
from analysis.study.plugins import is_plugin

chapter = Chapter(name)
chapter.title("Methods")

# %% [markdown]
# The ensemble is this project’s own model. It has not been published or peer reviewed, so
# @sec-methods-ensemble specifies it in full. The other models and most of the tests come from the
# literature [@villegas2018], from the profession’s standards and from five theses [@binder2014;
# @kan2012; @wohlfart2006; @salazar2020; @jakstas2014]. Where a source is in error, the text says
# what is done instead.
#
# After each formula comes its code, named from within the Python package `analysis`. The edition
# has a copy of that in `code/`.
#
# At age $x$ in year $t$, $D_{x,t}$ people die in $E_{x,t}$ person-years. The central death rate is
# $m_{x,t}$. The force of mortality is constant within each year of age and time, so the probability
# of dying within the year is
#
# $$q_{x,t} = 1 - \exp(-m_{x,t}).$$ {#eq-probability}
#
# Models of $q$ take $E_{x,t} + D_{x,t}/2$ as the lives at risk, unless the data count them. A cell
# without exposure, or with a missing value, has no weight. A cell without deaths counts as it is
# in a likelihood, the deviance included.
#
# A forecast *jumps off* from the last fitted rates by default. It may instead start from the last
# observed ones [@jakstas2014, sec. 9.2], or pin the age profile to them during the fit
# [@kan2012, sec. 2.3]. Its central rates are those at the mean of the period indices, or as an
# option the mean of the rates, which is higher [@binder2014, sec. 9.2].
#
# *Code:* `core.arrays.to_probability`, `models.base.Fit.jump_off_factors`.

# %% [markdown] tags=["note"]
# Print each model's description, formula and class, from the code itself.

# %%
used = {entry.name for entry in chapter.method.entries().values()}
chapter.heading("Models")
chapter.say("An asterisk marks the models of this study; any other can be added to it.")
for family, models in models_by_family().items():
    chapter.heading(family, level=3)
    for model in models:
        chapter.say(
            "**{title}**{star} (key {name}). {description}",
            name=model.name,
            star="*" if model.name in used else "",
            title=model.title or model.name,
            description=Markdown(model.description),
        )
        chapter.text(Markdown(model.formula and f"$${model.formula}$$"))
        if not is_plugin(model):
            module = model.__module__.removeprefix("analysis.")
            chapter.say(f"*Code:* `{module}.{model.__name__}`.")

# %% [markdown] tags=["note"]
# Add the sections on the methods that the models share.

# %%
for file in sections:
    chapter.text(with_code_lines_broken(chapter.read(file).decode()))
    if file == "methods/ensemble.qmd":
        chapter.text(specification.origin(chapter.method))
        chapter.show(specification.constants(chapter.method))
