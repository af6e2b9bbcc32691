"""The fit at the chosen order.

`system` holds state-space algebra. `subspace` gives starting values, which `predictor` refines by
maximum likelihood on the covariances of `windows`. `description` puts the fit in the data's units,
and `forecast` iterates it. With inputs, `plant` finds the steady state and `validation` tries the
fit on held-out data. `modes` and `plant_modes` find the physical modes. `decay` fits transients.
"""
