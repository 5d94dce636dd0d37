# %% tags=["parameters"]
name = "files"
title = "Danish mortality"
countries = ["Denmark"]

# %% [markdown] tags=["note"]
# Write the files of the edition's `tables/` from each country's recommended table. In Jupyter they
# go into the scratch folder.
#
# "Run all" recomputes this chapter from the edition's `inputs/`, or in a checkout from the default
# study. `chapter.numbers[LABEL]` is then the DataFrame behind an exhibit. To see what a setting
# does, add it to `Chapter(…)` below, as in `settings={"valuation.interest": 0.03}`, and run all
# again. Notes like this one stay out of the book.

# %%
from pathlib import Path

from analysis.book.chapter import Chapter
from analysis.book.job import TABLES
from analysis.lifetables.export.files import LIABILITIES_CSV, write_exports
from analysis.study.cautions import with_cautions
from analysis.study.costs.export import liabilities_csv

chapter = Chapter(name, countries)
chapter.title("The table’s files")
tables = [
    with_cautions(chapter.found(country, "table", "table"), chapter.cautions(country))
    for country in chapter.countries
]
write_exports(tables, Path(TABLES), title)
costs = [chapter.found(country, "costs", "costs") for country in chapter.countries]
chapter.export(LIABILITIES_CSV, liabilities_csv(costs))

# %% [markdown]
# The recommended table is in [recommended.csv](tables/recommended.csv), with a row for each
# country, sex, year and age, and in the workbook [recommended.xlsx](tables/recommended.xlsx). The
# folder `tables/xtbml` has it in the format of the Society of Actuaries. All three hold the same
# eight significant digits, and `mortbook table` writes them without a book. The workbook also has
# annuity factors by age, and a calculator for any age, year and interest rate.
#
# - `qx` is the best estimate of the probability that a life aged exactly $x$ on 1 January dies
#   within the year.
# - `qx_low` and `qx_high` are the 90% interval of that one cell. An annuity valued on them is not
#   the annuity’s interval. They are empty where the model is deterministic.
# - `qx_annuity` and `qx_death` are the first-order tables for annuities and for death cover.
# - `improvement_factor` is `qx` over the `qx` of the same age in the year of valuation.
# - `birth_year` picks out a generation table.
# - `source` says whether a rate is the model’s own, the old-age closure’s, or an extension to
#   younger ages; `model` names the model.
#
# [improvements.csv](tables/improvements.csv) is the same projection as an improvement scale, for a
# base table of your own: `improvement` is $1 - q_{x,t} / q_{x,t-1}$, and its first year is taken
# against the model’s fitted rates in the last year of the data.
#
# [liabilities.csv](tables/liabilities.csv) has the liability on every `basis`: the recommended
# table, the references, the scenarios, and the other models and assumptions.
