"""How far a fit can be trusted.

`kronecker_check` tests the model's structure, and `notices` words the warnings. `evidence` feeds
the result's `support`, and `recovery` its `confidence`.
"""
