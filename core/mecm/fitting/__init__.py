"""Maximum-likelihood fits of the model at given ranks.

`moments` reduces a sample to what the likelihood needs. `search` maximises the likelihood from many
`starts`, each followed (`trajectories`) by the regressions of `alternation`. `gradient_ascent` is
the paper's own algorithm. `parameters` holds a fit and what follows from it, `standard_errors` its
precision, and `deterministic` the effects of seasons, breaks and regressors.
"""
