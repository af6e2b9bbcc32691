"""The error correction model and its fit at a given rank.

`specification` defines the regressors, `regression` solves Johansen's eigenvalue problem, and
`likelihood` gives the coefficients at one rank. `reporting` normalises them and adds standard
errors. `restrictions` tests hypotheses on α and β, and `each_relation` fits the
`fixed_coefficients` of single relations. `short_run` gives the errors of Γ and Φ and the Granger
tests, and `dynamics` the forecasts and impulse responses. `final` assembles the result's `fit`.
"""
