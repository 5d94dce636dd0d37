import math

import pypandoc
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from analysis.core.words import listing, number, spans
from analysis.exhibits.text import Markdown, escape, markdown, with_code_lines_broken

AWKWARD = (
    "<script>x</script> # $a$ @b {{< env X >}} =SUM(1) \"é\" 'o' ../ *b* [a](b) | `c` \\ -- ..."
)


def as_read(text):
    return pypandoc.convert_text(text, "plain", "markdown", extra_args=["--wrap=none"]).strip()


def test_pandoc_reads_escaped_text_as_it_was():
    assert as_read(escape(AWKWARD)) == AWKWARD


@settings(max_examples=15, derandomize=True, deadline=None)
@given(st.text(st.characters(min_codepoint=33, max_codepoint=126), min_size=1, max_size=30))
def test_any_printable_word_survives(word):
    assert as_read(escape(word)) == word


def test_a_template_escapes_text_and_keeps_markdown():
    filled = markdown("{a} {b} {c:.1f}", a="*x*", b=Markdown("*y*"), c=-1.25)
    assert filled == r"\*x\* *y* −1.2"


@pytest.mark.parametrize(
    ("value", "spec", "printed"),
    [(-0.001, ".1f", "0.0"), (0.0001, "+.1%", "0.0%"), (-2, "", "−2"), (math.nan, ".1f", "–")],
)
def test_numbers_in_print(value, spec, printed):
    assert number(value, spec) == printed


def test_lists_and_runs():
    assert [listing("abc"[:n]) for n in range(4)] == ["", "a", "a and b", "a, b and c"]
    assert spans([2021, 1918, 2020, 2022]) == "1918 and 2020–2022"


def test_a_long_line_of_code_names_breaks_between_them():
    one, other = "`" + "a" * 50 + "`", "`" + "b" * 50 + "`"
    prose = f"As {one}, {other}.\n\n"
    text = with_code_lines_broken(f"*Code:* {one},\n`c`, {other}.\n\n{prose}")
    assert text == f"*Code:* {one}, `c`,\\\n{other}.\n\n{prose}"
