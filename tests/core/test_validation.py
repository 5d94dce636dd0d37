import pytest

import analysis
from analysis.core.errors import InputError
from analysis.models.forecast import forecast_settings


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"clipp": 1}, "cbd has no option 'clipp'. Did you mean `clip`?"),
        (
            {"link": "logitt"},
            "option 'link' of cbd: 'logitt' is not allowed. Did you mean `logit`?",
        ),
        ({"clip": True}, "option 'clip' of cbd: a number is needed, not yes or no."),
    ],
)
def test_a_bad_keyword_is_named_with_its_cause(options, message):
    with pytest.raises(InputError) as caught:
        analysis.model("cbd", **options)
    assert str(caught.value) == message


def test_the_other_keywords_of_a_call_are_suggested_too():
    with pytest.raises(InputError, match="Did you mean `horizon`"):
        forecast_settings(10, 0, 1, {"horizn": 5})
