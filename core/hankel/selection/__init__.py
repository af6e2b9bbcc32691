"""The methods that choose the order.

`moments` whitens the sample and forms its lagged products, and `horizons` chooses the lags and
blocks. `analysis` runs the methods: `likelihood` (recommended), `robust_wald`, and the paper's in
`canonical` and `elimination`. `tables` holds their evidence, and `size_limits` says which run.
`pooled` gives the moments of several runs.

For a transient, `recognition` tells it from a stationary record, and `decay_order` and
`decay_methods` choose its order. `exact_rank` serves a response that has no noise.
"""
