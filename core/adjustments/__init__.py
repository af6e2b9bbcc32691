"""Seasons, outliers, breaks and regressors: how they are found, allowed for and reported.

For all four models, `seasons` chooses the periods and `seasonal_pattern` tests and fits them.

The rest serves johansen and mecm. `options` reads what the user asked for into `terms`, which makes
the regressors. `finding` is the search, and calls `interpolation`, `jumps` and `trend_breaks`.
`effects` measures each term's size, `limits` says how the terms move the null distributions, and
`notices` warns of what was found but not allowed for.
"""
