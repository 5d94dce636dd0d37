import io

import numpy as np
import pandas as pd
import pypandoc

from analysis.exhibits import style
from analysis.exhibits.exhibit import Chart, Table

DATA = pd.DataFrame({"=name": ["=SUM(1)", "a | b"], "value": [-1.23456789, np.nan], "n": [1, 2000]})


def test_the_csv_keeps_the_digits_and_holds_no_formula():
    table = Table(key="t", title="T", caption="", data=DATA, formats={"value": ".1f"})
    read = pd.read_csv(io.BytesIO(table.csv()))
    assert list(read) == ["'=name", "value", "n"]
    assert read.iloc[0].tolist() == ["'=SUM(1)", -1.23456789, 1]


def test_a_table_is_rounded_aligned_and_keeps_its_cells_apart():
    table = Table(key="t", title="T", caption="<b>", data=DATA, formats={"value": ".1f"})
    html = pypandoc.convert_text(table.markdown("tbl-t"), "html", "markdown")
    assert '<td style="text-align: left;">a | b</td>' in html
    assert '<td style="text-align: right;">−1.2</td>' in html
    assert "&lt;b&gt;" in html


def test_a_figure_has_the_same_bytes_each_time_and_shows_dollars_as_text():
    def drawn():
        figure, axes = style.panels()
        axes[0, 0].plot([1, 2], [3, 4])
        axes[0, 0].set_title(r"$\nonsense$")
        return Chart(key="f", title="F", caption="", alt="", data=DATA, figure=figure).svg()

    assert drawn() == drawn()
    assert rb"$\nonsense$" in drawn()


def test_forty_models_have_different_lines():
    styles = style.ModelStyles((*map(str, range(40)), "ensemble", "naive"))
    assert len({repr(styles[label]) for label in styles.labels}) == 42


def test_no_formula_begins_after_a_semicolon_either():
    table = Table(key="t", title="T", caption="", data=pd.DataFrame({"name": ["a;=SUM(1)"]}))
    assert table.csv() == b"name\na;'=SUM(1)\n"


def test_the_csv_is_what_pandas_writes_of_each_kind_of_column():
    data = pd.DataFrame(
        {
            "x": [1 / 3, float("nan"), -float("inf"), 1e-20],
            "n": pd.array([1, None, 3, 4], "Int64"),
            "yes": [True, False, True, True],
            "text": ["nan", None, "a,b", "nan"],
            "kind": pd.Categorical(list("abab")),
            "mixed": [1 / 3, "a", 2, None],
            "whole": [-1, 0, 10**12, 0],
            'say "so", then': ['a "b"', "", "two\nlines", " "],
        },
        index=[3, 3, 1, 0],
    )
    plain = data.drop(columns=["n", "kind"])
    for frame in (data, plain, data[["x"]], data[["x", "x"]], plain.iloc[:0], data[[]]):
        expected = frame.to_csv(index=False, float_format="%.10g", lineterminator="\n")
        assert Table(key="k", title="T", caption="", data=frame).csv() == expected.encode()
