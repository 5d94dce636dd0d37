from analysis.exhibits import assumptions


def test_an_empty_list_is_told_from_a_key_that_is_left_to_the_model():
    usual = {"bootstrap": {"models": None}, "shocks": {"half_life": 1.5, "exclude": []}}
    chosen = {"bootstrap": {"models": []}, "shocks": {"half_life": None, "exclude": []}}
    assert assumptions.settings(chosen, usual).data.to_numpy().tolist() == [
        ["bootstrap.models", "none", False],
        ["shocks.half_life", "–", True],
        ["shocks.exclude", "none", True],
    ]
