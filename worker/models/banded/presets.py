"""Ready studies of the banded model."""

from typing import Any

_TABLES_1_TO_4 = {
    "design.bandwidth": [3],
    "max_bandwidth": [10],
    "case": [1, 2],
    "n_series": [50, 100],
    "n_obs": [500, 1000, 2000],
}
# The text names n = 500, 1,000 and 2,000 for Table 5, but the table prints n = 50 and 100.
_TABLE_5 = {
    "design.bandwidth": [1],
    "max_bandwidth": [5],
    "case": [2],
    "n_series": [50, 75, 100],
    "n_obs": [50, 100, 500, 1000, 2000],
}
_PUBLISHED = {"methods": [["ratio"]]}
_NO_OFFSET = _PUBLISHED | {"ratio_constant": [0.0]}
_OURS = {"methods": [["pooled_score", "ratio"]], "estimator": ["penalised_likelihood"]}

PRESETS: dict[str, dict[str, Any]] = {
    "banded-paper": {
        "description": "Tables 1 to 5 of Xu, Hu and Ai, Banded Spatio-Temporal Autoregressions: "
        "the ratio rule with the published estimators, then our defaults on the same samples, "
        "then the ratio rule with C = 0, under which the published failure appears.",
        "grid": [
            _TABLES_1_TO_4 | _PUBLISHED | {"estimator": ["yule_walker"], "equations": [1, 2, 3]},
            _TABLE_5 | _PUBLISHED | {"estimator": ["yule_walker", "reduced_equations"]},
            _TABLES_1_TO_4 | _OURS,
            _TABLE_5 | _OURS,
            _TABLES_1_TO_4 | _NO_OFFSET | {"estimator": ["yule_walker"], "equations": [1, 2, 3]},
            _TABLE_5 | _NO_OFFSET | {"estimator": ["yule_walker", "reduced_equations"]},
        ],
        "replications": 100,
        "seed": 1,
    },
    "banded-full": {
        "description": "The grid that the banded paper planned, with up to 1,000 locations and "
        "2,000 observations, under the default methods and estimator.",
        "grid": {
            "case": [1, 2],
            "n_series": [100, 300, 500, 800, 1000],
            "n_obs": [500, 1000, 2000],
        },
        "replications": 100,
        "seed": 1,
    },
}
