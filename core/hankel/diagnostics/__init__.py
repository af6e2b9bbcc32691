"""How far to trust the order.

`notices` and `input_notices` give the warnings and the sensitivity, `evidence` feeds `support`, and
`recovery` draws the bootstrap samples of `confidence`.
"""
