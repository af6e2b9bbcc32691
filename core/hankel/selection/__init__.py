"""The methods that choose the order.

`moments` whitens the sample and forms its lagged products, and `horizons` chooses the lags and
blocks. `analysis` runs the methods: `likelihood` (recommended), `robust_wald`, and the paper's in
`canonical` and `elimination`. `tables` holds their evidence, and `size_limits` says which run.
"""
