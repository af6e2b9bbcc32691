"""Many tests at once: which rejections stand, given how many were tried."""

from collections.abc import Sequence

from scipy.stats import false_discovery_control


def q_values(p_values: Sequence[float], untested: int = 0) -> list[float]:
    """Benjamini–Hochberg: the least false discovery rate at which each test rejects.

    Tests that were planned and not made count with p = 1, so finishing them raises no q-value.
    """
    adjusted: list[float] = false_discovery_control([*p_values, *[1.0] * untested]).tolist()
    return adjusted[: len(p_values)]
