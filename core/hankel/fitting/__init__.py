"""The fit at the chosen order.

`system` holds state-space algebra. `subspace` gives starting values, which `predictor` refines by
maximum likelihood on the covariances of `windows`. `validation` tries a driven fit on held-out
data, and `forecast` iterates it. `modes` and `plant_modes` find the physical modes.
"""
