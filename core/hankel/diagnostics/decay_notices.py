"""Reasons to doubt the fit of a transient, and how firm its order is."""

from collections.abc import Sequence

from core.checks import short_list
from core.diagnostics.support import serious_warning_doubts
from core.hankel.diagnostics.notices import standardised_realisation
from core.hankel.fitting.decay.fitted import Decay
from core.hankel.fitting.decay.modes import DecayModes
from core.hankel.fitting.decay.noise import is_white
from core.hankel.result import HankelFit
from core.hankel.selection.decay_methods import DecayAnalysis
from core.result import Level, Support
from core.types import Notice

# An order is firm if its last pole passes its test this many times over, and the next stays below
# this share of its critical value. For exact data the first applies to the last singular value.
_CLEAR_PASS, _CLEAR_MISS = 2.0, 0.9
_MOST_NAMED = 4


def not_a_transient(decay: Decay) -> list[Notice]:
    """For a record that was said to be a transient, but that does not look like one."""
    if decay.exact or is_white(decay.fit):
        return []
    message = (
        "The record does not die away as a free response does, and the fit leaves more than white "
        'noise. If the system is excited throughout, set record to "stationary".'
    )
    return [Notice("response_misfit", message)]


def decay_notices(
    analysis: DecayAnalysis, decay: Decay, found: DecayModes, fit: HankelFit
) -> list[Notice]:
    rescaled = standardised_realisation(fit, "scaled to a largest move of about 1")
    # Under a misfit any order would be reached, and that warning already says so.
    notices = _misfit(decay, found, fit) or _at_limit(analysis), rescaled
    return [notice for notice in notices if notice]


def _misfit(decay: Decay, found: DecayModes, fit: HankelFit) -> Notice | None:
    if not found.is_nonlinear:
        return None
    changing = [fit.modes[index].description for index in found.changing] if fit.modes else []
    if changing:
        which = "the mode" if len(changing) == 1 else "the modes"
        finding = (
            f"The damping or frequency changes with the amplitude in {which} "
            f"{short_list(changing, _MOST_NAMED)}. The values given are means over the "
            "decay, and their errors include that change."
        )
    elif decay.has_misfit:
        finding = (
            "A free response leaves more than noise early in the record, as under a second "
            "hit, a clipped sensor or a nonlinear structure."
        )
    else:
        finding = "A peak of the spectrum takes several poles, which are listed as one mode."
    return Notice("response_misfit", f"{finding} The order counts states that only imitate this.")


def _at_limit(analysis: DecayAnalysis) -> Notice | None:
    if analysis.exact or analysis.rank("likelihood") < analysis.search.largest_order - 1:
        return None
    return Notice(
        "rank_at_limit",
        f"No order above {analysis.search.largest_order} is tried on this transient, so the order "
        "may be higher.",
    )


def decay_support(analysis: DecayAnalysis, order: int, warnings: Sequence[Notice]) -> Support:
    """How far the tests of `likelihood` bear `order` out."""
    recommended = analysis.rank("likelihood")
    if order != recommended:
        return Support(
            "inconclusive", [f"The recommended method gives {recommended}."], [recommended]
        )
    codes = {warning.code for warning in warnings}
    if "response_misfit" in codes:
        reason = "No linear system of low order fits to within the noise: see response_misfit."
        return Support("inconclusive", [reason], [])
    doubts, others = (
        _exact_doubts(analysis, order) if analysis.exact else _test_doubts(analysis, order)
    )
    doubts += serious_warning_doubts(warnings)
    floor = "the rounding of the data" if analysis.exact else "the noise"
    limit = f"A state that this record does not excite above {floor} cannot be seen."
    level: Level = "tentative" if doubts else "firm"
    return Support(level, [*(doubts or ["The deciding tests are clear."]), limit], [*others])


def _exact_doubts(analysis: DecayAnalysis, order: int) -> tuple[list[str], list[int]]:
    """Singular values that fall steadily to the rounding may well go on below it."""
    if analysis.exact and order > analysis.exact.system.order:
        return ["min_rank is above the order of the data."], [analysis.exact.system.order]
    if analysis.exact and not analysis.exact.has_clear_gap:
        return ["The singular values fall to the rounding of the data with no clear gap."], [
            order + 1
        ]
    return [], []


def _test_doubts(analysis: DecayAnalysis, order: int) -> tuple[list[str], list[int]]:
    chosen = analysis.decay(order).fit.order
    criteria, tests = analysis.search.criteria(), analysis.search.tests()
    doubts, others = [], []
    if not chosen:
        doubts.append(
            "No response stands out from the noise, or the record is too short to show it."
        )
    below = [each for each in tests if each < chosen]
    # How much worse each lower order is, against what its own next step had to pass.
    slight = [
        each
        for each in below
        if criteria[each][0] - criteria[chosen][0] < (_CLEAR_PASS - 1) * tests[each].critical_value
    ]
    if slight:
        doubts.append("The evidence for the last state is slight.")
        others += slight
    above = [each for each in criteria if each > chosen]
    if not above or tests[chosen].statistic > _CLEAR_MISS * tests[chosen].critical_value:
        doubts.append("A further state could have been missed.")
        others += [order + above[0] - chosen] if above else []
    return doubts, others
