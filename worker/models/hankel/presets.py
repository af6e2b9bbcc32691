"""Ready studies of the hankel model."""

PRESETS = {
    "hankel-paper": {
        "description": "Tables 1 and 2 of the Hankel rank paper: five procedures on systems of "
        "order 3. Its rows labelled modulus 0.2 are those of modulus 0.6.",
        "options": {
            "methods": ["gaussian_elimination", "bartlett", "aic", "bic", "rule_of_thumb"],
            "min_rank": 1,
        },
        "grid": {
            "noisy": [False, True],
            "blocks": [2, 3, 4],
            "modulus": [0.8, 0.4, 0.6],
            "n_obs": [250, 500, 2000],
        },
        "replications": 2000,
        "seed": 1,
    }
}
