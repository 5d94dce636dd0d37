# %% tags=["parameters"]
name = "denmark-portfolio"
country = "Denmark"

# %%
from analysis.book.chapter import Chapter
from analysis.book.country import slugs
from analysis.book.portfolios import assess_portfolio
from analysis.exhibits import portfolio, portfolio_table
from analysis.exhibits.text import Markdown

chapter = Chapter(name)
method, place = chapter.method, chapter.country
model = chapter.found(place, "comparison", "recommendation").model
outcomes = chapter.model(model).outcomes
year = method.valuation.first_year(place.years[1])
chapter.title(f"{country}: portfolios")
chapter.say(
    """
    A portfolio has too few deaths for a forecast of its own. It takes the recommended
    one, of the model {model}, times an *experience factor* for each age (@sec-methods-portfolios).
    """,
    model=model,
)

# %%
summary, warnings = [], []
for title, key in slugs(list(place.portfolios)).items():
    assessments = assess_portfolio(title, place, method, outcomes)
    file = f"portfolios/{place.slug}/{key}.csv"
    chapter.export(file, portfolio_table.export(assessments))
    verdict = portfolio_table.verdict(assessments)
    doubts = list(portfolio_table.warnings(assessments))
    description = place.portfolios[title].settings.description
    summary.append(f"{title}. {description} {verdict}")
    warnings += [f"{title}: {doubt}" for doubt in doubts]

    chapter.heading(title)
    chapter.text(description)
    chapter.text(verdict)
    chapter.callout("Before you use this table", doubts, "warning")
    read = place.portfolios[title].population.notes
    notes = portfolio_table.notes(assessments, place.years[1])
    chapter.callout("How the experience was read and counted", [*read, *notes])
    if exposed := portfolio_table.with_experience(assessments):
        chapter.heading("Experience", level=3)
        chapter.show(portfolio.actual_and_expected(exposed, key), portfolio.factors(exposed, key))
        chapter.show(portfolio.credibility(exposed, key), portfolio.prior_sensitivity(exposed, key))
        chapter.heading("How well the factors hold", level=3)
        chapter.text(portfolio_table.hold_out_verdict(exposed))
        chapter.show(portfolio.hold_out(exposed, key), portfolio.by_year(exposed, key))

    chapter.heading("Its table", level=3)
    chapter.say(
        "{choice} Every age and year is in [{key}.csv](tables/{file}).",
        choice=portfolio_table.choice(assessments),
        key=key,
        file=Markdown(file),
    )
    chapter.show(portfolio_table.values(assessments, method.valuation, year, key))
    chapter.show(portfolio_table.fans(assessments, method.valuation.age, key))

chapter.store("summary", summary)
chapter.store("warnings", warnings)
