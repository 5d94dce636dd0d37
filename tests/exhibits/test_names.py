import pytest

from analysis.evaluation.names import model_name
from analysis.exhibits.names import capitalised, heading, names_in
from analysis.study.method import Method


@pytest.mark.parametrize(
    ("label", "key", "name"),
    [
        ("rh", "rh", "Renshaw–Haberman"),
        ("lc-svd", "lc-svd", "Lee–Carter (least squares)"),
        ("slow", "ensemble", "the ensemble (“slow”)"),
        ("cbd", "lc-poisson", "Poisson Lee–Carter (“cbd”)"),
        ("not-loaded", "not-loaded", "the model not-loaded"),
    ],
)
def test_a_model_is_called_by_its_name(label, key, name):
    assert model_name(label, key) == name


def test_two_entries_of_one_model_have_two_names():
    names = names_in(Method(models=["cbd", {"name": "cbd", "label": "old", "ages": [70, 95]}]))
    assert (names["cbd"], names["old"]) == ("Cairns–Blake–Dowd", "Cairns–Blake–Dowd (“old”)")


def test_headings():
    assert [heading(sex) for sex in ("female", "total", "unisex")] == [
        "Women",
        "Both sexes",
        "Unisex",
    ]
    assert capitalised("the model Plat") == "The model Plat"
