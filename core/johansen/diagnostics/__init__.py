"""How far to trust the estimate.

`diagnosis` gathers the residual checks, the sensitivity and the warnings of `notices`. `evidence`
prepares what `support` is judged from, and `recovery` makes the draws behind `confidence`.
"""
