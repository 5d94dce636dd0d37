"""A book of made-up chapters that uses every feature of the renderers."""

import json
import string
from functools import cache

import numpy as np
import pandas as pd
from matplotlib import rc_context
from matplotlib.figure import Figure

from analysis.book.render import Book, Page
from analysis.exhibits.exhibit import Chart, Table
from analysis.exhibits.text import escape

AWKWARD = (
    '<script>alert(1)</script> #x $1$ @fig-a {{< meta title >}} "Côte" d\'Or ../up a--b *c* \\d '
    "&lt; {#tbl-x}"
)
PUNCTUATION = f"1. {string.punctuation} // /* ... -? &amp; <b> [a](b) x^2^ ~y~ :::"
REASON = "The fit stopped before it converged, because the cohort term and the period term compete."
PROSE = (
    "The figures of this chapter are simulated. They show how rates fall over the years, and how "
    "far the models part from each other once they leave the data behind. "
) * 2


def notebook(*blocks):
    """The first block is the title, which is computed; the others alternate in kind."""

    def code(*outputs):
        cell = {"cell_type": "code", "execution_count": 1, "source": "hidden_code()"}
        return cell | {"metadata": {}, "outputs": list(outputs)}

    cells = [code({"output_type": "stream", "name": "stderr", "text": "a hidden warning"})]
    for position, text in enumerate(blocks):
        shown = {"output_type": "display_data", "metadata": {}, "data": {"text/markdown": text}}
        words = {"cell_type": "markdown", "metadata": {}, "source": text}
        cells.append(words if position % 2 else code(shown))
    return json.dumps({"cells": cells, "metadata": {}, "nbformat": 4, "nbformat_minor": 4}).encode()


@cache
@rc_context({"svg.fonttype": "none", "svg.hashsalt": "1", "font.family": "DejaVu Sans"})
def picture(height):
    figure = Figure(figsize=(6.5, height), layout="constrained")
    left, right = figure.subplots(1, 2)
    rng = np.random.default_rng(1)
    left.plot(rng.normal(size=(60, 6)).cumsum(axis=0))
    left.set(xlabel="Calendar year", ylabel="Index κ")
    right.imshow(rng.normal(size=(96, 39)), aspect="auto", cmap="RdBu_r", interpolation="none")
    chart = Chart(key="", title="", caption="", data=pd.DataFrame(), figure=figure, alt="")
    return chart.svg()


class Exhibits:
    """Markdown for figures and tables, and the files that go with them."""

    def __init__(self):
        self.files = {"tables/recommended.xlsx": b"workbook"}

    def figure(self, label, height=3.0, caption="Look at the slope."):
        self.files[f"figures/{label}.svg"] = picture(height)
        self.files[f"exhibits/{label}.csv"] = b"x\n1\n"
        alt = "Six falling lines beside a heatmap"
        return f'![**Rates.** {escape(caption)}](figures/{label}.svg){{#{label} fig-alt="{alt}"}}'

    def table(self, label, columns, caption="Lower is better."):
        table = Table(key="", title="Values", caption=caption, data=pd.DataFrame(columns))
        self.files[f"exhibits/{label}.csv"] = table.csv()
        return table.markdown(label)


def life_table(ages, years):
    """Every cell is different, so that a test can look for each of them."""
    columns = {str(2020 + j): [f"0.{i:03}{j:02}7" for i in range(ages)] for j in range(years)}
    return {"Age": range(ages), **columns}


def league(rows=8):
    return {
        "Model": [f"Poisson Lee–Carter {i}" for i in range(rows)],
        "Root mean squared error": np.linspace(0.1, 0.2, rows),
        "Coverage": ["85.1 to 91.3"] * rows,
        "Verdict": [REASON if i % 3 == 0 else "Passes" for i in range(rows)],
    }


def book():
    show = Exhibits()
    index = notebook(
        "# Summary {#sec-index .unnumbered}",
        f"{PROSE} See @fig-north-rates, @tbl-north-life, @sec-north, @sec-north-fit, @eq-rate, "
        "@sec-methods and @sec-odd; the table is in a [workbook](tables/recommended.xlsx).",
        '::: {.callout-warning title="Shock years"}\nTwo years are exceptional.\n:::',
        show.table("tbl-index-league", league()),
        '::: {.content-visible when-format="html"}\nOnly on screen.\n:::',
        '::: {.content-visible when-format="pdf"}\nOnly on paper.\n:::',
    )
    north = notebook(
        "# Rates in the north {#sec-north}",
        f"{PROSE} The model is that of @lee1992, with $\\kappa_t$ a random walk.",
        show.figure("fig-north-rates"),
        f"## The fit {{#sec-north-fit}}\n\n{PROSE}",
        show.figure("fig-north-fit", height=4.5),
        f"### Details\n\n{PROSE}\n\n- One point\n- Another, with `code`",
        "## A note {.unnumbered}\n\n::: {.callout-note}\nNothing is fitted twice.\n:::",
        "## The table",
        show.table("tbl-north-life", life_table(130, 11)),
    )
    odd = notebook(
        f"# Title {escape(AWKWARD)} {{#sec-odd}}",
        f"## Heading {escape(AWKWARD)}\n\n{escape(PUNCTUATION)}",
        show.figure("fig-odd-rates", caption=f"Caption {AWKWARD}"),
        show.table(
            "tbl-odd",
            {f"Head {AWKWARD}": [f"Cell {AWKWARD}", PUNCTUATION], "n": [1, 2]},
            caption=f"Legend {AWKWARD}",
        ),
        f"## Aside {escape(AWKWARD)} {{.unnumbered}}\n\nBack to @sec-index and @sec-odd.",
    )
    methods = (
        "# Methods {#sec-methods}\n\n## Rates\n\nRates follow [@cairns2006, sec. 2], as in "
        "@fig-odd-rates:\n\n$$\n\\log m_{x,t} = \\alpha_x + \\sum_{i=1}^{n} \\beta_x^{(i)} "
        "\\kappa_t^{(i)} + \\frac{\\gamma_{t-x}}{2}\n$$ {#eq-rate}\n\nand\n\n$$"
        + " + ".join(f"\\theta_{{{i}}} x^{{{i}}}" for i in range(18))
        + "$$\n"
    )
    pages = [
        Page("index", ".ipynb", index),
        Page("north", ".ipynb", north, part="North"),
        Page("odd", ".ipynb", odd, part=f"Part {AWKWARD}"),
        Page("methods", ".qmd", methods.encode(), appendix=True),
    ]
    return Book(f"Book {AWKWARD}", f"Subtitle {AWKWARD}", "trial-2012-0a1b2c3d", pages, show.files)


def large_book(countries, chapters=16):
    """For each country about as much as the default study has: 50 figures and 70 tables."""
    show = Exhibits()
    pages = [Page("index", ".qmd", b"# Summary {.unnumbered}\n\nAfter @lee1992.\n")]
    for country in range(countries):
        for chapter in range(chapters):
            name = f"c{country}-{chapter}"
            blocks = [f"# Chapter {name} {{#sec-{name}}}", f"{PROSE} See @tbl-c0-0-0."]
            for i in range(4):
                blocks += [f"## Section {i}", PROSE]
                if i < 3:
                    height = (2.6, 3.4, 4.6, 3.0, 5.6)[(chapter + i) % 5]
                    blocks.append(show.figure(f"fig-{name}-{i}", height))
                blocks.append(show.table(f"tbl-{name}-{i}", league(4 + (3 * i + chapter) % 12)))
            if chapter % 4 == 1:
                blocks.append(show.table(f"tbl-{name}-life", life_table(120, 11)))
            pages.append(Page(name, ".ipynb", notebook(*blocks), part=f"Country {country}"))
    return Book("Pensioner mortality", "Simulated data", "large-2012-0a1b2c3d", pages, show.files)
