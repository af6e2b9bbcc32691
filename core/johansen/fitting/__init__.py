"""The error correction model and its fit at a given rank.

`specification` defines the regressors, `regression` solves Johansen's eigenvalue problem, and
`likelihood` gives the coefficients at one rank. `reporting` normalises them and adds standard
errors. `restrictions` tests hypotheses on α and β, `dynamics` gives forecasts and impulse
responses, and `process` runs a model with given coefficients.
"""
