"""How far an estimate can be trusted.

`notices` gives the warnings, partly from the tests in `misfit`. `evidence` feeds `support`,
`recovery` draws the samples of `confidence`, and `holdout` scores forecasts out of sample.
"""
