"""Many tests at once: which rejections stand, given how many were tried."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from math import comb

# With two partners, one weak test between them would decide.
_FEWEST_PARTNERS = 3
# Transitory parts make the placebo test's small p-values up to about this many times too small.
# The table `scans` of benchmarks/accuracy/placebo.py measures the outcome.
_PLACEBO_MARGIN = 2


def joint_p_value(rank_test: float, placebo_test: float) -> float:
    """The p-value of a relation that has to pass both tests (an intersection–union test)."""
    return min(1.0, max(rank_test, _PLACEBO_MARGIN * placebo_test))


def q_values(p_values: Sequence[float], untested: int = 0) -> list[float]:
    """For each test, the least false discovery rate at which Benjamini–Hochberg rejects it.

    Tests that were planned and not made count with p = 1, so finishing them raises no q-value.
    """
    from scipy.stats import false_discovery_control  # It is slow to import.

    adjusted: list[float] = false_discovery_control([*p_values, *[1.0] * untested]).tolist()
    return adjusted[: len(p_values)]


def hubs(found: Collection[Sequence[str]], related: Collection[Sequence[str]]) -> list[str]:
    """The series with several `found` partners, of whose own pairs under half are `related`.

    Two series that each share the trend of a third share it with each other, so such a series
    more probably rejects with any partner.
    """
    partners, neighbours = _partners(found), _partners(related)
    return [
        name
        for name, own in partners.items()
        # The sum meets each pair twice.
        if len(own) >= _FEWEST_PARTNERS
        and sum(len(neighbours[one] & own) for one in own) < comb(len(own), 2)
    ]


def _partners(pairs: Collection[Sequence[str]]) -> defaultdict[str, set[str]]:
    partners = defaultdict(set)
    for first, second in pairs:
        partners[first].add(second)
        partners[second].add(first)
    return partners
