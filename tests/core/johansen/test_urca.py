"""Against R's urca 1.3-3, on the Danish money demand data that statsmodels ships.

x holds LRM, LRY, IBO and IDE, and dp is c(0, diff(LPY)).
"""

import numpy as np
import pytest
from statsmodels.datasets import danish_data

from core import johansen

DATA = danish_data.load_pandas().data
X = DATA[["lrm", "lry", "ibo", "ide"]].to_numpy()


def statistics(result):
    return [row.statistic for row in result.methods[result.method].table]


@pytest.mark.parametrize(
    ("method", "options", "expected"),
    [
        # ca.jo(x, type = "trace", K = 2, ecdet = "const", season = 4)
        (
            "trace",
            {"lags": 1, "deterministic": "restricted_constant", "seasons": 4},
            [49.144365, 19.056914, 8.694964, 2.352233],
        ),
        # ca.jo(x, type = "trace" or "eigen", K = 3, ecdet = "trend")
        ("trace", {"lags": 2}, [57.676848, 28.072104, 14.351418, 3.361868]),
        ("max_eigenvalue", {"lags": 2}, [29.604744, 13.720686, 10.989551, 3.361868]),
    ],
)
def test_rank_statistics(method, options, expected):
    result = johansen.estimate(X, methods=[method], **options)
    assert statistics(result) == pytest.approx(expected, abs=2e-6)


@pytest.mark.parametrize(
    ("rank", "a", "expected", "df"),
    [
        (1, [[1], [0], [0], [0]], 12.174270, 5),
        (2, [[1, 0, 0], [0, 1, 0], [0, 0, 1], [0, 0, 1]], 10.952295, 6),
    ],
)
def test_restrictions_on_both(rank, a, expected, df):
    # ablrtest(ca.jo(x, K = 2, ecdet = "const", season = 4), H = h, A = a, r = rank)
    # It leaves the constant's row of H out of its degrees of freedom, and so has 4 in both.
    h = [[1, 0, 0], [-1, 0, 0], [0, 1, 0], [0, -1, 0], [0, 0, 1]]
    options = {"lags": 1, "deterministic": "restricted_constant", "seasons": 4, "draws": 0}
    result = johansen.estimate(X, fit_rank=rank, restrictions={"beta": h, "alpha": a}, **options)
    both = result.fit.restrictions["both"]
    assert (both.statistic, both.degrees_of_freedom) == pytest.approx((expected, df), abs=2e-6)


def test_a_regressor_and_restrictions_on_two_relations():
    # ca.jo(x, type = "trace", K = 2, ecdet = "none", season = 4, dumvar = dp)
    h = [[1, 0, 0], [-1, 0, 0], [0, 1, 0], [0, 0, 1]]
    result = johansen.estimate(
        np.column_stack([X, DATA["lpy"].diff().fillna(0)]),
        methods=["trace"],
        lags=1,
        deterministic="constant",
        seasons=4,
        exogenous=["y5"],
        fit_rank=2,
        restrictions={"beta": h},
    )
    assert statistics(result) == pytest.approx(
        [75.018913, 38.587199, 11.718895, 1.558575], abs=2e-6
    )
    # blrtest(., H = h, r = 2) and alrtest(., A = diag(4)[, -2], r = 2)
    tests = result.fit.restrictions["beta"], result.fit.series_tests[1].weak_exogeneity
    assert [test.statistic for test in tests] == pytest.approx([23.134853, 20.659013], abs=2e-6)
