"""Step tests: records whose inputs change only a few times.

Such a record is no stationary series, and to a one-step predictor a slow plant looks like a drift.
So the simulated output is fitted to the measured one, which is the output-error method.

`experiment` recognises and scales the record. `model` simulates a plant, `noise` describes what
that leaves, and `regression` fits the two together. `search` chooses the order, `description` and
`diagnostics` report on the fit, and `procedure` puts these steps in order.
"""

from core.hankel.steps.procedure import analyse, applies, check, recover, suggestions

__all__ = ["analyse", "applies", "check", "recover", "suggestions"]
