# %% tags=["parameters"]
name = "denmark-values"
country = "Denmark"
families = ["lee-carter"]

# %% [markdown] tags=["note"]
# Value the closed forecasts of the families' chapters, and check them. `valued[FAMILY]` holds the
# outcome.
#
# "Run all" recomputes this chapter from the edition's `inputs/`, or in a checkout from the default
# study. `chapter.numbers[LABEL]` is then the DataFrame behind an exhibit. To see what a setting
# does, add it to `Chapter(…)` below, as in `settings={"valuation.interest": 0.03}`, and run all
# again. Notes like this one stay out of the book.

# %%
from analysis.book.chapter import Chapter, section
from analysis.exhibits.family import forecasts
from analysis.exhibits.names import capitalised
from analysis.study.families import FAMILIES
from analysis.study.models import value_model

chapter = Chapter(name)
method, valued = chapter.method, {}
for family in families:
    fitted = chapter.found(chapter.country, family, "fitted")
    valued[family] = [value_model(model, method) for model in fitted]
    chapter.store_models(valued[family])

chapter.title(f"{country}: each model’s values")
chapter.say(
    """
    Each model’s forecast is closed at the oldest ages and valued on the study’s terms. The annuity
    is {annuity}. An interval reflects only the uncertainty within its own model, and is far too
    narrow where that has no process risk. A model is *plausible* if it has no material breach of
    the checks in {comparison}. {ensemble} has the values of the models that are not here.
    """,
    annuity=method.valuation.describe(),
    comparison=section(chapter.country, "comparison"),
    ensemble=section(chapter.country, "ensemble"),
)

# %% [markdown] tags=["note"]
# Give each family's values. The intervals come from the simulated paths, and a bootstrapped
# model's are split by source.

# %%
for family, attempted in valued.items():
    results = forecasts.fitted(attempted)
    values = forecasts.values(results, method.valuation, FAMILIES[family])
    chapter.heading(capitalised(FAMILIES[family]))
    with chapter.labelled_as(f"{chapter.country.slug}-{family}"):
        chapter.say(
            "{range} {fits} has the fits.",
            range=forecasts.value_range(values),
            fits=section(chapter.country, family),
        )
        chapter.show(values)
        chapter.callout("Implausible in the long run", forecasts.breaches(results), "warning")
        chapter.show(forecasts.sources(results))
