import numpy as np
import pytest

from analysis.core.errors import InputError
from analysis.lifetables.table import unisex
from tests.lifetables.forecasts import table

MEN, WOMEN = table(), table(level=0.6)


def test_period_and_generation_tables_agree_with_the_measures():
    period = MEN.period(2025).set_index("age")
    assert period["ex"][65] == pytest.approx(MEN.life_expectancy(age=65, year=2025))
    assert period["lx"][51] == pytest.approx(100_000 * (1 - period["qx"][50]))
    born = MEN.generation(1960).set_index("age")
    assert (born.index[0], born["year"][65], born["qx"][130]) == (60, 2025, 1)
    assert born["qx"][70] == MEN.q[20, 10]
    assert born["ex"][65] == pytest.approx(MEN.life_expectancy(age=65, year=2025, basis="cohort"))
    for too_far in (1990, 1850):
        with pytest.raises(InputError, match=f"generation of {too_far}"):
            MEN.generation(too_far)


def test_the_base_table_and_its_factors_give_the_table_back():
    base = MEN.q[:, 2]
    np.testing.assert_allclose(base[:, None] * MEN.improvement_factors(2022), MEN.q)
    np.testing.assert_allclose(base * (1 - MEN.mean_improvement(2022)) ** 30, MEN.q[:, 32])


@pytest.mark.parametrize("share", [0, 0.3, 1])
@pytest.mark.parametrize("year", [2020, 2030])
def test_a_unisex_annuity_is_the_mix_of_both_sexes(share, year):
    mixed, life = unisex(WOMEN, MEN, share, 65), {"age": 65, "year": year}
    expected = share * MEN.annuity(**life) + (1 - share) * WOMEN.annuity(**life)
    assert mixed.annuity(**life) == pytest.approx(expected, rel=1e-12)
    assert (mixed.q >= WOMEN.q - 1e-15).all() and (mixed.q <= MEN.q + 1e-15).all()
    assert (mixed.q[-1] == 1).all()


def test_loadings_keep_the_last_age_certain():
    np.testing.assert_allclose(MEN.shocked(-0.2).q[:-1], 0.8 * MEN.q[:-1])
    for changed in (MEN.shocked(-0.2), MEN.shocked(0.5), MEN.scaled(0.01), MEN.scaled(50)):
        assert np.isfinite(changed.rates).all() and (changed.q[-1] == 1).all()
