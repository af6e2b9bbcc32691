"""How a result of hankel was reached, for the methods paragraph."""

from collections.abc import Iterator

from service.presenting.answer import counted
from worker.models.hankel.result import HankelResult

_PAPER = "as in Camba-Méndez and Kapetanios (2001)"
METHODS = {
    "likelihood": "a penalised innovation likelihood, maximised from canonical variate estimates "
    "(rankspan's own method)",
    "robust_wald": "a test of the Hankel matrix's rank that allows for serial correlation and a "
    "changing variance (rankspan's own method)",
    "bartlett": f"Bartlett's test of the canonical correlations of past and future, {_PAPER}",
    "gaussian_elimination": f"Cragg and Donald's test of the Hankel matrix's rank, {_PAPER}",
    "aic": f"Akaike's criterion on the canonical correlations of past and future, {_PAPER}",
    "bic": f"the Bayesian criterion on the canonical correlations of past and future, {_PAPER}",
    "rule_of_thumb": "counting the Hankel matrix's singular values above 1/√T of the largest",
}
_RANK_TESTS = ("robust_wald", "bartlett", "gaussian_elimination")


def sentences(result: HankelResult) -> Iterator[str]:
    options, method = result.options, result.method
    if len(result.data.runs) > 1:
        yield (
            f"The record has {counted(len(result.data.runs), 'run')}, which share the system, "
            "each with an offset of its own."
        )
    if result.fit.step_test:
        yield from _step_sentences(result)
        return
    if result.fit.transient:
        yield from _transient_sentences(result)
        return
    yield (
        "We fitted a linear state-space model in innovation form, starting from an autoregression "
        f"of order {options.lags}."
    )
    if options.inputs:
        yield f"It is driven by {counted(len(options.inputs), 'measured input')}."
    if method == "fixed":
        yield f"The order was fixed at {result.estimate}."
    else:
        yield f"An order of {result.estimate} was chosen by {METHODS[method]}."
    if method not in ("likelihood", "fixed"):
        blocks = options.blocks
        future, past = blocks if isinstance(blocks, list) else (blocks, blocks)
        yield f"The Hankel matrix had {future} × {past} blocks."
    if method in _RANK_TESTS and options.alpha:
        yield f"Orders were tested from {options.min_rank} up, at the {options.alpha:.2%} level."
    if result.fit.modes:
        yield (
            "Physical modes were told from the poles of filters, tones and noise by rankspan's own "
            "search, which also gives their standard errors."
        )


def _transient_sentences(result: HankelResult) -> Iterator[str]:
    exact = result.fit.transient.exact
    refined = "" if exact else ", and refined its poles by least squares"
    yield (
        "We treated the record as a free response, and realised a linear state-space model from "
        f"the Hankel matrix of its samples (the eigensystem realisation algorithm){refined}."
    )
    if result.method == "fixed":
        yield f"The order was fixed at {result.estimate}."
    elif exact:
        yield f"The order, {result.estimate}, is that matrix's rank at the precision of the data."
    elif result.method == "likelihood":
        yield (
            f"An order of {result.estimate} was chosen by testing each further pole against the "
            f"noise at its frequency, at the {result.options.alpha:.2%} level (rankspan's own "
            "method)."
        )
    else:
        yield f"An order of {result.estimate} was chosen by {METHODS[result.method]}."


def _step_sentences(result: HankelResult) -> Iterator[str]:
    start = "from rest" if result.fit.step_test.at_rest else "from a fitted initial state"
    yield (
        "We treated the record as a step test, and fitted the output of a linear state-space "
        f"model, simulated {start}, by maximum likelihood with autoregressive errors."
    )
    if result.method == "fixed":
        yield f"The order was fixed at {result.estimate}."
    else:
        yield (
            f"An order of {result.estimate} was chosen by a Bayesian information criterion that "
            "allows for the signal-to-noise ratio (rankspan's own method)."
        )
    yield (
        "That criterion also decided on a dead time, an immediate effect and an integrator. "
        "Standard errors are by the delta method, and take the chosen model as given."
    )
