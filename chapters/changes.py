# %% tags=["parameters"]
name = "changes"
countries = ["Denmark"]

# %% [markdown] tags=["note"]
# Compare this edition with the previous one. `compare` refits the recommended model after each
# change in turn.
#
# "Run all" recomputes this chapter from the edition's `inputs/`, or in a checkout from the default
# study. `chapter.numbers[LABEL]` is then the DataFrame behind an exhibit. To see what a setting
# does, add it to `Chapter(…)` below, as in `settings={"valuation.interest": 0.03}`, and run all
# again. Notes like this one stay out of the book.

# %%
from analysis.book.changes.comparison import compare, current_side
from analysis.book.changes.previous import read_side
from analysis.book.chapter import Chapter
from analysis.exhibits.changes import figures, sentences
from analysis.exhibits.decision.findings import by_country
from analysis.exhibits.exhibit import Chart, Table
from analysis.study.country import slugs

chapter = Chapter(name, countries)
chapter.title("What changed")

old = read_side(lambda file: chapter.read(f"previous/{file}"))
results = {
    country: (
        chapter.load(f"{country.slug}-comparison", "recommendation").model,
        chapter.load(f"{country.slug}-table", "table").tables(),
    )
    for country in chapter.countries
}
factors = {}
for country in chapter.countries:
    if country.members and country.members.portfolio:
        key = slugs(list(country.portfolios))[country.members.portfolio]
        factors[country.name] = chapter.found(country, "portfolio", f"factors-{key}")
changes = compare(old, current_side(chapter.method, results, factors))
slug_of = {country.name: country.slug for country in chapter.countries}

# %% [markdown] tags=["note"]
# List the settings and the software that differ.

# %%
settings = figures.settings_table(changes.settings)
chapter.say(
    "This chapter compares the present edition with the previous one, {identifier}. {remarks}",
    identifier=old.identifier,
    remarks=" ".join(changes.remarks),
)
if settings is None:
    chapter.say("The software and the settings behind the tables are the same.")
else:
    chapter.say(
        "{settings} lists the settings and software that differ.", settings=chapter.ref(settings)
    )
    chapter.show(settings)
chapter.say(
    """
    To say why a value moved, the recommended model is fitted again after each change in turn, and
    valued. The steps therefore add up, but the size of each depends on those before it. {basis}
    """,
    basis=sentences.basis(old.method.valuation, chapter.method.valuation),
)


# %% [markdown] tags=["note"]
# For each country, show the members' liability, the steps from the old values to the new, the
# revised data, and the new years' deaths against the old table.


# %%
def present(findings: list[str], *candidates: Chart | Table | None) -> None:
    exhibits = [exhibit for exhibit in candidates if exhibit is not None]
    chapter.text(sentences.with_references(findings, [chapter.ref(e) for e in exhibits]))
    chapter.show(*exhibits)


for country in changes.countries:
    slug = slug_of[country.name]
    chapter.heading(country.name)
    present(sentences.liability_findings(country))
    present(
        [sentences.recommendation(country), *sentences.value_findings(country)],
        figures.waterfall_chart(country, slug),
        figures.steps_table(country, slug),
    )
    present(sentences.data_findings(country), figures.revisions_table(country, slug))
    present(sentences.outturn_findings(country), figures.outturn_table(country, slug))

# %% [markdown] tags=["note"]
# Keep the main findings for the summary.

# %%
headlines = {country.name: sentences.headlines(country) for country in changes.countries}
chapter.store("summary", [*changes.remarks, *by_country(headlines)])
