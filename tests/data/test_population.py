"""Selecting from a population."""

import pytest

from analysis import InputError
from tests.simulated import population


def test_select_takes_a_range():
    both = population((60, 70), (2000, 2009))
    men = both.select("male", ages=range(62, 66), years=range(2003, 2004))
    assert (list(men.ages), list(men.years)) == ([62, 63, 64, 65], [2003])
    assert list(men.peers[0].ages) == [62, 63, 64, 65]
    for bad in (range(60, 70, 5), range(65, 65), range(70, 60, -1), [60, 61, 62], 65, "60"):
        with pytest.raises(InputError, match=r"`ages` is .*\(first, last\)"):
            both.select("male", ages=bad)
