"""A firm answer is seldom wrong, for each model, on seeded designs both easy and hard."""

from importlib import import_module

import pytest

QUICK = {"johansen": {"draws": 99}}
SHAPES = [{"wandering_growth": 0.15}, {"slope_change": 0.8}, {"transitory_size": 1.5}]
# The designs, and the samples of each. Some are hard enough that many answers are wrong.
SUITES = {
    "johansen": (
        [
            {"n_series": 2, "rank": 1, "n_obs": 300},
            {"n_series": 3, "rank": 2, "n_obs": 300, "lags": 1},
            {"n_series": 2, "rank": 0, "n_obs": 400},
            {"n_series": 3, "rank": 1, "n_obs": 100, "adjustment": 0.15},
            {"n_series": 4, "rank": 2, "n_obs": 80, "adjustment": 0.3},
            *({"n_series": 2, "rank": 0} | shape for shape in SHAPES),
        ],
        10,
    ),
    "mecm": (
        [
            {"shape": (2, 2), "ranks": (1, 1), "n_obs": 300},
            {"shape": (2, 3), "ranks": (1, 2), "n_obs": 200},
            {"shape": (2, 2), "ranks": (1, 1), "n_obs": 60, "scale": 0.6},
            *({"shape": (2, 2), "ranks": (0, 0)} | shape for shape in SHAPES),
        ],
        6,
    ),
    "hankel": (
        [
            {"n_series": 2, "order": 2, "n_obs": 1_000, "family": "well_separated"},
            {"n_series": 2, "order": 0, "n_obs": 1_000},
            {"n_series": 3, "order": 3, "n_obs": 500, "family": "well_separated"},
            {"n_series": 1, "order": 4, "n_obs": 150, "modulus": 0.6},
        ],
        8,
    ),
    "banded": (
        [
            {"n_series": 20, "bandwidth": 1, "n_obs": 600},
            {"n_series": 20, "bandwidth": 0, "n_obs": 600},
            {"n_series": 20, "bandwidth": 3, "n_obs": 60},
            {"n_series": 20, "bandwidth": 2, "n_obs": 200, "wide_rows": 2, "case": 2},
        ],
        8,
    ),
}


@pytest.mark.parametrize("model", SUITES)
def test_at_most_one_firm_answer_in_ten_is_wrong(model):
    package, study = (import_module(f"core.{model}{part}") for part in ("", ".simulation.study"))
    (designs, samples), firm, others = SUITES[model], [], []
    for design in designs:
        truth = study.truth(study.make_design(design))
        for seed in range(samples):
            series = package.simulate(seed=seed, **design)
            result = package.estimate(series, horizon=0, **QUICK.get(model, {}))
            (firm if result.support.level == "firm" else others).append(result.estimate != truth)
    # The bound would be empty if few answers were firm, or if hardly any were wrong at all.
    assert len(firm) >= 10
    assert sum(others) >= 4
    assert sum(firm) <= len(firm) / 10
