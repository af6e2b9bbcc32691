import numpy as np
import pytest

from core.checks import require_finite, require_independent, require_varying, standardise
from core.errors import InputError

NAMES = ["a", "b", "c", "d"]
UNITS = np.array([1e200, 1e-200, 1e12, 1.0])


@pytest.fixture
def series():
    return np.random.default_rng(0).standard_normal((100, 4))


def test_standardising_forgets_the_units(series):
    expected = (series - series.mean(axis=0)) / series.std(axis=0)
    np.testing.assert_allclose(standardise(series * UNITS), expected, atol=1e-13)


def test_a_combination_is_named_with_its_parts_in_any_units(series):
    require_independent(series * UNITS, NAMES)
    series[:, 3] = 5 + series[:, 0] - 2 * series[:, 2]
    with pytest.raises(InputError, match="'d' is a linear combination of 'a', 'c'"):
        require_independent(series * UNITS, NAMES)


def test_rounding_noise_is_no_variation_but_a_large_level_is_no_constant(series):
    series[:, 0] += 1e12
    require_varying(series, NAMES)
    series[:, 2] = np.where(series[:, 2] > 0, 0.1 + 0.2, 0.3)
    with pytest.raises(InputError, match="'c' is constant"):
        require_varying(series, NAMES)


def test_the_first_hole_is_named(series):
    series[[9, 20], [1, 0]] = np.nan
    with pytest.raises(InputError) as caught:
        require_finite(series, NAMES)
    assert (caught.value.column, caught.value.row) == ("b", 10)
