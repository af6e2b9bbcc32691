"""The choice of the lag order and of the row and column ranks.

`procedure` runs the whole choice. `lags` picks the order, and `methods` picks the ranks among the
`candidates`, by an information criterion or by the `pooled_trace` test and its
`null_distributions`. `pruning` skips the pairs of ranks that no method could choose.
"""
