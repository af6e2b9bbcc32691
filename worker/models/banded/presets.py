"""Ready studies of the banded model."""

from typing import Any

_TABLES_1_TO_4 = {
    "design.bandwidth": [3],
    "max_bandwidth": [10],
    "case": [1, 2],
    "n_series": [50, 100],
    "n_obs": [500, 1000, 2000],
    "estimator": ["yule_walker"],
    "equations": [1, 2, 3],
}
# The text names n = 500, 1,000 and 2,000 for Table 5, but the table prints n = 50 and 100.
_TABLE_5 = {
    "design.bandwidth": [1],
    "max_bandwidth": [5],
    "case": [2],
    "n_series": [50, 75, 100],
    "n_obs": [50, 100, 500, 1000, 2000],
    "estimator": ["yule_walker", "reduced_equations"],
}

PRESETS: dict[str, dict[str, Any]] = {
    "banded-paper": {
        "description": "Tables 1 to 5 of Xu, Hu and Ai, Banded Spatio-Temporal Autoregressions: "
        "the ratio rule and the published estimators at its bandwidth, beside pooled_score.",
        "options": {"methods": ["ratio", "pooled_score"]},
        "grid": [_TABLES_1_TO_4, _TABLE_5],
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
