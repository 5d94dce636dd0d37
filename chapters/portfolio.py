# %% tags=["parameters"]
name = "denmark-portfolio"
country = "Denmark"

# %% [markdown] tags=["note"]
# Rate each portfolio against the recommended model of its population.
#
# "Run all" recomputes this chapter from the edition's `inputs/`, or in a checkout from the default
# study. `chapter.numbers[LABEL]` is then the DataFrame behind an exhibit. To see what a setting
# does, add it to `Chapter(…)` below, as in `settings={"valuation.interest": 0.03}`, and run all
# again. Notes like this one stay out of the book.

# %%
from analysis.book.chapter import Chapter
from analysis.exhibits.portfolio import experience, own_table
from analysis.exhibits.text import Markdown
from analysis.portfolio.export import portfolio_csv
from analysis.portfolio.rating import chosen_factors
from analysis.study.cautions import of_portfolio, portfolio_cautions
from analysis.study.country import slugs
from analysis.study.portfolios import portfolio_file, rate_portfolio

chapter = Chapter(name)
method = chapter.method
model = chapter.found(chapter.country, "comparison", "recommendation").model
recommended = chapter.model(model)
year = method.valuation.first_year(chapter.country.years[1])
chapter.title(f"{country}: portfolios")
chapter.say(
    """
    A portfolio seldom has the data for a forecast of its own. It takes the recommended forecast,
    that of {model}, times an *experience factor* for each age (@sec-methods-portfolios).
    @sec-assumptions says how the files were read.
    """,
    model=chapter.model_names[model],
)

# %% [markdown] tags=["note"]
# For each portfolio, compare actual with expected deaths, estimate experience factors, and value
# its own table.

# %%
summary, cautions = [], []
for title, key in slugs(list(chapter.country.portfolios)).items():
    ratings = rate_portfolio(title, chapter.country, method, recommended)
    chapter.store(f"factors-{key}", chosen_factors(ratings))
    file = portfolio_file(chapter.country, title)
    chapter.export(file, portfolio_csv(ratings))
    verdict = own_table.verdict(ratings)
    doubts = portfolio_cautions(title, ratings, chapter.country, method)
    description = chapter.country.portfolios[title].settings.description
    summary.append(f"{title}. {verdict} {description}")
    cautions += of_portfolio(title, doubts)

    chapter.heading(title)
    chapter.text(description)
    chapter.text(verdict)
    chapter.callout("Before you use this table", map(str, doubts), "warning")
    notes = own_table.notes(ratings, chapter.country.years[1])
    chapter.callout("How the experience was counted", notes)
    if exposed := own_table.with_experience(ratings):
        chapter.heading("Experience", level=3)
        chapter.show(experience.actual_and_expected(exposed, key), experience.factors(exposed, key))
        chapter.show(
            experience.credibility(exposed, key), experience.prior_sensitivity(exposed, key)
        )
        chapter.heading("How well the factors hold", level=3)
        chapter.text(own_table.hold_out_verdict(exposed))
        chapter.show(experience.hold_out(exposed, key), experience.by_year(exposed, key))

    chapter.heading("Its table", level=3)
    chapter.say(
        "{choice} Every age and year is in [{key}.csv](tables/{file}).",
        choice=own_table.choice(ratings),
        key=key,
        file=Markdown(file),
    )
    chapter.show(own_table.values(ratings, method.valuation, year, key))
    chapter.show(own_table.fans(ratings, method.valuation.age, key))

chapter.store("summary", summary)
chapter.store("cautions", cautions)
