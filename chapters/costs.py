# %% tags=["parameters"]
name = "denmark-costs"
country = "Denmark"

# %% [markdown] tags=["note"]
# Value the members' pensions on the recommended table and on its alternatives.
#
# "Run all" recomputes this chapter from the edition's `inputs/`, or in a checkout from the default
# study. `chapter.numbers[LABEL]` is then the DataFrame behind an exhibit. To see what a setting
# does, add it to `Chapter(…)` below, as in `settings={"valuation.interest": 0.03}`, and run all
# again. Notes like this one stay out of the book.

# %%
import json

from analysis.book.chapter import Chapter
from analysis.exhibits.costs import liabilities, prices, sentences
from analysis.study.costs.scenarios import SCENARIOS
from analysis.study.costs.valuing import country_costs
from analysis.study.country import slugs

chapter = Chapter(name)
method, members = chapter.method, chapter.country.members
chapter.title(f"{country}: what it costs")

# %% [markdown] tags=["note"]
# Do all the valuations. The cells below only show parts of `costs`.

# %%
choice = chapter.found(chapter.country, "comparison", "recommendation")
factors = None
if members and members.portfolio:
    key = slugs(list(chapter.country.portfolios))[members.portfolio]
    factors = chapter.found(chapter.country, "portfolio", f"factors-{key}")
scenarios = json.loads(chapter.read(SCENARIOS))
costs = country_costs(chapter.country, method, chapter.models(), choice, scenarios, factors)
chapter.store("costs", costs)

# %% [markdown] tags=["note"]
# State the liability and its interval.

# %%
chapter.say(
    """
    {description} {members} {liability} {uncertainty} The conventions are in
    @sec-methods-liabilities.
    """,
    description=costs.description,
    members=sentences.membership(costs, method.valuation),
    liability=sentences.liability(costs),
    uncertainty=sentences.uncertainty(costs),
)
chapter.show(liabilities.points_table(costs))

# %% [markdown] tags=["note"]
# Split the change from the table in use into today's rates and future improvement.

# %%
if change := liabilities.change_table(costs):
    chapter.heading("The change from the table in use")
    chapter.say(
        "{verdict} {table} has the steps.",
        verdict=sentences.change_from_in_use(costs),
        table=chapter.ref(change),
    )
    chapter.show(change)

# %% [markdown] tags=["note"]
# Price each assumption by changing it alone.

# %%
chart, table = prices.price_chart(costs), prices.price_table(costs)
chapter.heading("The price of each assumption")
chapter.say(
    "{chart} and {table} change one assumption at a time. {verdict} {scenarios}",
    chart=chapter.ref(chart),
    table=chapter.ref(table),
    verdict=sentences.largest_prices(costs, chapter.model_names),
    scenarios=sentences.scenarios(costs),
)
chapter.show(chart, table)

# %% [markdown]
# In the HTML, the page “@sec-explorer” combines assumptions, for other ages and any interest rate.

# %% [markdown] tags=["note"]
# Value the same pensions on the reference tables and the other models.

# %%
if bases := liabilities.bases_table(costs):
    chapter.heading("Other tables and models")
    chapter.say("{table} values the same pensions on each of them.", table=chapter.ref(bases))
    chapter.show(bases)
chapter.callout("Notes on the tables and assumptions", costs.notes)

# %% [markdown] tags=["note"]
# Draw the expected payments by year.

# %%
flows = liabilities.cash_flow_chart(costs)
chapter.heading("Cash flows")
chapter.say(
    """
    {flows} shows when the pensions fall due. Their *duration* is the mean time to payment, weighted
    by present value: the longer it is, the more interest and future improvement matter.
    """,
    flows=chapter.ref(flows),
)
chapter.show(flows)
chapter.callout("How the members were read", members.notes if members else ())
