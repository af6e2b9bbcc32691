"""How firm an answer is: one rule, fed by each model.

A *component* is a state, a relation or a diagonal. A model gives two normal scores (z values): of
the test that found the last component, and of the test for a further one. It also says how strong
a component must be to be detected. A Bayes factor, averaged over components of every plausible
strength, turns each score into odds: that the last component is chance, and that a further one was
missed. Low odds make an answer firm, unless it hinges on a setting or an assumption fails.

benchmarks/accuracy/support.py set the constants, here and in each model's `evidence`, on one set
of designs, and reports on another.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from math import inf
from statistics import NormalDist
from typing import Any, TypeVar

import numpy as np

from core.diagnostics.sensitivity import Variation
from core.result import Level, Result, Support
from core.types import Array, Estimate, Notice

FIRM_ODDS, INCONCLUSIVE_ODDS = 0.1, 0.4
# Plausible strengths are spread evenly in logs, from the faintest to this many times it.
_STRENGTHS = np.geomspace(1, 8, 9)
# The plausible mean scores of a real component that was found, and the prior odds that it is false.
_FOUND_SCORES, _PRIOR_ODDS_OF_CHANCE = np.geomspace(2, 16, 9), 0.5
# The probability that a further component is about as strong as the last, not of any strength.
_SIMILAR_PROBABILITY = 0.9
# A lower score says no more against a further component: a test without power gives those too.
_LOWEST_SCORE = -0.5
# A score this near the critical one is never firm: for a test at 5%, a p-value under 0.1.
_NEAR_MISS = 0.36
# A mean score grows as this power of the likelihood ratio.
_SCORE_EXPONENT = 0.75
# A mean score this far above the critical one is detected 4 times in 5.
_FOUR_IN_FIVE = 0.84
_ResultT = TypeVar("_ResultT", bound=Result[Any, Any, Any])


@dataclass(frozen=True, kw_only=True)
class Evidence:
    """What a model knows of its estimate.

    `last_score` is ∞ if no component was found, and `next_score` is −∞ if there can be no further
    one.
    """

    # What one component of structure is called.
    component: str
    # The estimate that the scores are about.
    choice: Estimate
    last_score: float
    next_score: float
    # The score beyond which the method accepts a component.
    critical_score: float
    # The likelihood ratio of the faintest component worth naming, over that of a detectable one.
    relative_power: float
    # The least score of a component that is like the last, as a share of the last one's.
    similar_share: float
    # What would be seen 4 times in 5, as a sentence.
    power_statement: str
    lower_answers: Sequence[Estimate] = ()
    higher_answers: Sequence[Estimate] = ()
    # What would settle unclear tests; empty if nothing is known to.
    remedy: str = "A longer sample or fewer series would help."
    # Signs of a further component that the scores do not show, as sentences.
    hints: Sequence[str] = ()
    # Signs that the last component is false, as sentences.
    doubts: Sequence[str] = ()
    # Why a firm answer stands against most other methods. It follows "trusted because".
    why_trusted: str = "it comes from the method that was right most often in simulations"
    # Whether the sensitivity and the checks of the model were made.
    checked: bool = True


def normal_score(p_value: float) -> float:
    """The z value whose upper tail is this p-value."""
    return -NormalDist().inv_cdf(min(max(p_value, 1e-300), 1 - 1e-9))


def odds(evidence: Evidence) -> tuple[float, float]:
    """The odds that the last component is chance, and the odds that a further one was missed."""

    def bayes_factor(score: float, means: Array) -> float:
        return float(np.mean(np.exp(np.minimum(means * score - means**2 / 2, 700))))

    next_score, last_score = max(evidence.next_score, _LOWEST_SCORE), evidence.last_score
    faintest = (evidence.critical_score + _FOUR_IN_FIVE) * evidence.relative_power**_SCORE_EXPONENT
    chance, missed = 0.0, bayes_factor(next_score, faintest * _STRENGTHS)
    if last_score < inf:
        chance = _PRIOR_ODDS_OF_CHANCE / max(bayes_factor(last_score, _FOUND_SCORES), 1e-300)
        like_last = bayes_factor(
            next_score, evidence.similar_share * max(last_score, 0) * _STRENGTHS
        )
        missed = _SIMILAR_PROBABILITY * like_last + (1 - _SIMILAR_PROBABILITY) * missed
    if next_score > evidence.critical_score - _NEAR_MISS:
        missed = max(missed, FIRM_ODDS)
    return chance, 0.0 if evidence.next_score == -inf else missed


def supported(
    result: _ResultT,
    evidence: Evidence,
    variations: Sequence[Variation],
    as_notes: Mapping[str, Sequence[str]] | None = None,
) -> _ResultT:
    """The result with its `support`.

    `variations` are the rows of the sensitivity whose tests are valid. A warning whose code is in
    `as_notes` leaves the result's warnings for the `notes` of the methods that are listed there.
    """
    as_notes = as_notes or {}

    def taken_by(method: str) -> list[Notice]:
        return [warning for warning in result.warnings if method in as_notes.get(warning.code, ())]

    methods = {
        name: replace(found, notes=notes) if (notes := taken_by(name)) else found
        for name, found in result.methods.items()
    }
    warnings = [warning for warning in result.warnings if warning.code not in as_notes]
    others = [found.estimate for name, found in methods.items() if name != result.method]
    support = judge(result.estimate, evidence, variations, warnings, others)
    question = _open_question(result.estimate, evidence, support)
    return replace(
        result, methods=methods, warnings=warnings, support=support, open_question=question
    )


def _open_question(estimate: Estimate, evidence: Evidence, support: Support) -> Estimate | None:
    """The estimate, if its last component may be chance, or else the next value up."""
    if evidence.remedy not in support.reasons or evidence.choice != estimate:
        return None
    chance, missed = odds(evidence)
    return estimate if chance > missed else next(iter(evidence.higher_answers), None)


def judge(
    estimate: Estimate,
    evidence: Evidence,
    variations: Sequence[Variation],
    warnings: Sequence[Notice],
    other_methods: Sequence[Estimate] = (),
) -> Support:
    """Decide the level of support, with the reasons and the other answers that stay open.

    `other_methods` holds the estimates of the methods beside the headline.
    """
    chance, missed = odds(evidence)
    differing = [row for row in variations if row.estimate != estimate]
    doubts, others = [], [row.estimate for row in differing]
    if chance > FIRM_ODDS / 2:
        doubts.append(f"The evidence for the last {evidence.component} is slight.")
        others += evidence.lower_answers
    if missed > FIRM_ODDS / 2:
        further = "further " if evidence.last_score < inf else ""
        doubts.append(f"A {further}{evidence.component} could have been missed.")
        others += evidence.higher_answers
    level: Level = "tentative" if chance + missed < INCONCLUSIVE_ODDS else "inconclusive"
    if evidence.choice != estimate:
        level, doubts = "inconclusive", [f"The recommended method gives {evidence.choice}."]
        others.append(evidence.choice)
    elif chance + missed < FIRM_ODDS:
        doubts, others = [], others[: len(differing)]
    if evidence.hints:
        doubts += evidence.hints
        others += evidence.higher_answers
    if evidence.doubts:
        doubts += evidence.doubts
        others += evidence.lower_answers
    if differing:
        settings = ", ".join(f"{row.setting} = {row.value}" for row in differing)
        doubts.append(f"The answer changes with {settings}.")
    if not evidence.checked:
        doubts.append("The model was not checked.")
    serious = serious_warning_doubts(warnings)
    doubts += serious
    seen = [evidence.power_statement] if evidence.next_score > -inf else []
    if not doubts:
        reasons = ["The deciding tests are clear.", *seen]
        if 2 * sum(other != estimate for other in other_methods) > len(other_methods):
            trust = f"this answer is trusted because {evidence.why_trusted}"
            reasons.append(f"Most of the other methods disagree, but {trust}.")
        return Support("firm", reasons, [])
    # More data settle unclear tests, but do not mend a model that is wrong.
    would_help = evidence.remedy and chance + missed >= FIRM_ODDS and not serious
    remedy = [evidence.remedy] if would_help else []
    return Support(level, [*doubts, *seen, *remedy], sorted(set(others) - {estimate}))


def serious_warning_doubts(warnings: Sequence[Notice]) -> list[str]:
    """Return one sentence that names the serious warnings, or none if there are none."""
    codes = dict.fromkeys(warning.code for warning in warnings if warning.severity == "serious")
    return [f"The model may not suit the data: see {', '.join(codes)}."] if codes else []
