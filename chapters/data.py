# %% tags=["parameters"]
name = "denmark-data"
country = "Denmark"

# %% [markdown] tags=["note"]
# Examine the deaths and exposures. No observation is changed; `chapter.country` holds them.
#
# "Run all" recomputes this chapter from the edition's `inputs/`, or in a checkout from the default
# study. `chapter.numbers[LABEL]` is then the DataFrame behind an exhibit. To see what a setting
# does, add it to `Chapter(…)` below, as in `settings={"valuation.interest": 0.03}`, and run all
# again. Notes like this one stay out of the book.

# %%
from analysis.book.chapter import Chapter, section
from analysis.exhibits.data import observations, shock_years, sources, trends
from analysis.exhibits.text import markdown
from analysis.study.data_warnings import data_warnings, judged_data
from analysis.study.fitting import prepare
from analysis.timeseries.breaks import LEAST_YEARS_AFTER
from analysis.timeseries.shocks.treatment import shock_weights

chapter = Chapter(name)
method = chapter.method
sexes = {sex: chapter.country.experience(sex) for sex in chapter.country.sexes}
weighted = {sex: d.with_year_weights(shock_weights(d, method.shocks)) for sex, d in sexes.items()}
first_year = int(prepare(method, sexes[chapter.country.sexes[0]]).years[0])

quality = observations.Quality(judged_data(chapter.country, method))
shocks = shock_years.Shocks(sexes, method)
warnings = [concern.with_keys for concern in data_warnings(chapter.country, method)]

chapter.title(f"{country}: the data")
chapter.callout("Before relying on these data", warnings, "warning")

# %% [markdown] tags=["note"]
# Count what was read.

# %%
chapter.heading("Source")
chapter.text(sources.cited(chapter.country))
overview = observations.overview(sexes)
chapter.say(
    "{table} gives the deaths and exposures of the study, and @sec-assumptions says how the files "
    "were read.",
    table=chapter.ref(overview),
)
chapter.show(overview)

# %% [markdown] tags=["note"]
# List the years and cells that the checks of the data flag.

# %%
chapter.heading("Quality")
findings = quality.table()
rest = markdown("{table} has the details.", table=chapter.ref(findings)) if findings else ""
chapter.say(
    "{verdict} {rest} @sec-methods-quality has the tests.", verdict=quality.verdict(), rest=rest
)
chapter.show(findings)

# %% [markdown] tags=["note"]
# Draw the observed death rates by age and year.

# %%
chapter.heading("Mortality and its improvement")
surface = observations.surfaces(sexes)
chapter.say("{figure} shows every observed death rate.", figure=chapter.ref(surface))
chapter.show(surface)

# %% [markdown] tags=["note"]
# Draw smoothed improvement rates by age and year.

# %%
if improvement := observations.improvements(weighted):
    chapter.say(
        "{figure} shows the improvement rates. A model with one period index gives each age one "
        "average rate, and only a cohort model can follow a diagonal.",
        figure=chapter.ref(improvement),
    )
    chapter.show(improvement)
else:
    chapter.say("There are too few deaths to map improvement rates by age and year.")

# %% [markdown] tags=["note"]
# Test the death rates for a trend.

# %%
chapter.heading("Trend and breaks")
trend = trends.Trend(weighted, pooled=method.breaks.start_after)
tests = trend.tests()
chapter.say(
    "{verdict} {table} has both tests of a trend, for all ages together and for a few single ones.",
    verdict=trend.verdict(),
    table=chapter.ref(tests),
)
chapter.show(tests)

# %% [markdown] tags=["note"]
# Fit straight lines to the level of mortality, with breaks chosen by BIC.

# %%
level = trend.chart()
chapter.say(
    "{figure} divides the years into straight trends. {verdict}",
    figure=chapter.ref(level),
    verdict=trend.breaks_verdict(),
)
if first_year > chapter.country.years[0]:
    chapter.say(
        "As the study asks, every fit starts in {year}, after the last break in the level of "
        "mortality that leaves at least {least} years.",
        year=first_year,
        least=LEAST_YEARS_AFTER,
    )
elif method.breaks.start_after:
    chapter.say(
        "The study asks for fits that start after the last break, but no break in the level of "
        "mortality leaves {least} years. They start in {year}.",
        year=first_year,
        least=LEAST_YEARS_AFTER,
    )
chapter.show(level)

# %% [markdown] tags=["note"]
# Test each break.

# %%
if breaks := trend.breaks(method.breaks.test_year):
    chapter.say("{table} tests each date.", table=chapter.ref(breaks))
    chapter.show(breaks)

# %% [markdown] tags=["note"]
# Find the shock years, and say how the study treats them.

# %%
chapter.heading("Shock years")
chapter.say(
    "Left untreated, an epidemic or a war at the end of the data is projected for ever. "
    "{verdict} @sec-methods-shocks has the rules, and {costs} prices the assumptions.",
    verdict=shocks.verdict(),
    costs=section(chapter.country, "costs"),
)
chapter.show(shocks.table())
