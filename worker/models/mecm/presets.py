"""Ready studies of the mecm model."""

_PAPER_RANKS = [[1, 1], [3, 1], [1, 4], [3, 4]]

PRESETS = {
    "mecm-paper": {
        "description": "Tables 1 and C.1 of Hecq, Ricardo and Wilms (2024): rank selection "
        "for 3 × 4 series with no lags and with one. Set options.optimizer to "
        "gradient_ascent for their Algorithm 1.",
        "options": {"min_rank": 1},
        "grid": [
            {"lags": [p], "options.lags": [p], "ranks": _PAPER_RANKS, "n_obs": [100, 250]}
            for p in (0, 1)
        ],
        "replications": 1000,
    }
}
