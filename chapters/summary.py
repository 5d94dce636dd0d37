# %% tags=["parameters"]
name = "index"
countries = ["Denmark"]

# %% [markdown] tags=["note"]
# Gather what the other chapters found into the decision. Nothing is fitted here; `decision` holds
# it all.
#
# "Run all" recomputes this chapter from the edition's `inputs/`, or in a checkout from the default
# study. `chapter.numbers[LABEL]` is then the DataFrame behind an exhibit. To see what a setting
# does, add it to `Chapter(…)` below, as in `settings={"valuation.interest": 0.03}`, and run all
# again. Notes like this one stay out of the book.

# %%
from analysis.book.chapter import Chapter, section
from analysis.book.decision import findings, print_blocks, write_paper_text
from analysis.exhibits.decision import proposal
from analysis.exhibits.decision.text import Decision
from analysis.exhibits.recommended import rates

chapter = Chapter(name, countries)
chapter.title("The decision")
first, valuation = chapter.countries[0], chapter.method.valuation
decision = Decision(
    [findings(chapter, country) for country in chapter.countries],
    chapter.model_names,
    valuation,
    changes=chapter.load("changes", "summary", []),
)

# %% [markdown] tags=["note"]
# Print the decision, and write its short form for the paper.

# %%
print_blocks(chapter, decision.blocks(brief=False))
write_paper_text(decision.blocks(brief=True))

# %% [markdown] tags=["note"]
# Add the comparison with published values, if the study has one.

# %%
if published := chapter.load("published", "summary", []):
    chapter.heading("Against published values")
    chapter.bullets(published)

# %% [markdown] tags=["note"]
# Draw life expectancy, past and forecast, and print an excerpt of the table.

# %%
outlooks = {c.name: chapter.found(c, "table", "outlook") for c in chapter.countries}
outlook = proposal.outlook(outlooks, valuation.age)
chapter.heading("The table, and where to read on")
chapter.say(
    """
    The whole table, by sex, age and year, is in [recommended.xlsx](tables/recommended.xlsx) and
    [recommended.csv](tables/recommended.csv). {outlook} sets its forecast beside the past.
    """,
    outlook=chapter.ref(outlook),
)
chapter.show(outlook)
if len(countries) == 1:
    chapter.show(rates.excerpt(chapter.found(first, "table", "table")))

# %% [markdown] tags=["note"]
# Point to the rest of the book.

# %%
chapter.say(
    """
    The report follows, for the reviewing actuary. {which} {data} examines the data, {comparison}
    compares the models, {table} prints the table with its margins, and {costs} values the pensions.
    The annex is for an auditor. It values each model, and shows the fits family by family; then
    @sec-methods has the formulas, @sec-assumptions the sources and settings, and @sec-audit the
    origin of each figure and table.
    """,
    which=f"Every country has the same chapters. For {first.name}," if countries[1:] else "",
    **{key: section(first, key) for key in ("data", "comparison", "table", "costs")},
)
