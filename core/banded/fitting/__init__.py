"""The coefficients at a given bandwidth, their standard errors, and the forecasts.

The estimators are `likelihood` (with its `prior`), `limited_information` and the published
`yule_walker`. The first two read the local `moments` of a `regression`, and all return a `fitted`
process, to which `drivers` adds the effect of the common `components` by a `ridge`. `trends` holds
the allowances for trending series, and `smoothing` their `forecasts`. `description` reports a fit.
"""
