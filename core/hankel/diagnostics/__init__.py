"""How far to trust the order.

`notices` gives the sensitivity and the general warnings, and the other `*_notices` those about
inputs, plants, modes and decays. `evidence` feeds `support`, and `recovery` draws the bootstrap
samples of `confidence`.
"""
