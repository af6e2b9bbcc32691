"""What is chosen from the data: the bandwidth, the lags, the drivers and the order of the columns.

`pooled_score` is the recommended bandwidth, which pools `scores` by a `bayes_factor`, and `ratio`
is the published one. `dynamics` chooses `lags` and `factors` together, and `arrangement` the order.
"""
