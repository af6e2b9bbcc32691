"""Choosing the cointegration rank.

`preparation` adjusts the series and `lags` chooses the number of lags. `methods` then applies each
method by name: the tests and criteria of `rank_tests`, whose null distributions are in `limits` and
`finite_sample`, or the `bootstrap_tests`, which draw from `bootstrap` and may use the statistics of
`union`. `decision` holds the outcome.
"""
