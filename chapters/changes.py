# %% tags=["parameters"]
name = "changes"
countries = ["Denmark"]

# %%
from analysis.book.changes.comparison import compare, current_side
from analysis.book.changes.previous import read_side
from analysis.book.chapter import Chapter
from analysis.exhibits.changes import figures as shown
from analysis.exhibits.changes import sentences as words
from analysis.exhibits.exhibit import Chart, Table
from analysis.exhibits.summary import by_country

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
changes = compare(old, current_side(chapter.method, results))
slugs = {country.name: country.slug for country in chapter.countries}

# %%
settings = shown.settings_table(changes.settings)
chapter.say(
    "This chapter compares the present edition with the previous one, {identifier}. {remarks}",
    identifier=old.identifier,
    remarks=" ".join(changes.remarks),
)
if settings is None:
    chapter.say("The settings and the software are the same.")
else:
    chapter.say(
        "{settings} lists what was set or installed otherwise.", settings=chapter.ref(settings)
    )
    chapter.show(settings)
chapter.say(
    """
    To say why a value moved, the recommended model is fitted again after each change in turn, and
    valued. The steps therefore add up, but the size of each depends on those before it. {basis}
    """,
    basis=words.basis(old.method.valuation, chapter.method.valuation),
)


# %%
def present(sentences: list[str], *candidates: Chart | Table | None) -> None:
    exhibits = [exhibit for exhibit in candidates if exhibit is not None]
    chapter.text(words.with_references(sentences, [chapter.ref(e) for e in exhibits]))
    chapter.show(*exhibits)


for country in changes.countries:
    slug = slugs[country.name]
    chapter.heading(country.name)
    present(
        [words.recommendation(country), *words.value_findings(country)],
        shown.waterfall_chart(country, slug),
        shown.steps_table(country, slug),
    )
    present(words.data_findings(country), shown.revisions_table(country, slug))
    present(words.outturn_findings(country), shown.outturn_table(country, slug))

# %%
headlines = {country.name: words.headlines(country) for country in changes.countries}
chapter.store("summary", [*changes.remarks, *by_country(headlines)])
