"""The sizes up to which the two costly methods run.

The work of `robust_wald` and `gaussian_elimination` grows with a high power of the number of blocks
and of series. These limits can change a result, so they are stated as sizes and do not depend on
the machine. On one core, a method takes about a quarter of a second at its default limit and about
twenty seconds at its limit on request.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import get_args

from core.hankel.checks import NO_ELIMINATION, min_blocks, observations_for_robust_wald
from core.hankel.options import Options
from core.hankel.selection.analysis import Method, Settings
from core.hankel.selection.horizons import max_blocks
from core.hankel.selection.moments import Blocks
from core.hankel.selection.robust_wald import MIN_BATCHES
from core.types import Notice

METHODS: tuple[Method, ...] = get_args(Method)
# The order that is assumed where blocks must be anticipated before any data are seen.
TYPICAL_ORDER = 4


@dataclass(frozen=True)
class _Limits:
    """For T observations of m series, with k future and p past blocks.

    The Hankel matrix has m²kp elements, of which D = (k + p − 1)m² are distinct.
    """

    wald_elements: float
    """Bounds m²kp."""
    wald_stacked_values: float
    """Bounds Tm(k + p), the size of the stacked future and past."""
    wald_products: float
    """Bounds Tm²kp."""
    elimination_tests: float
    """Bounds D times the number of ranks that are tested."""
    elimination_products: float
    """Bounds TD², the products that are summed for the covariance of the distinct elements."""

    def allow(self, method: Method, n_obs: int, n_series: int, blocks: Blocks) -> bool:
        """Return whether the method is within its limits. The cheap methods have none."""
        if method == "robust_wald":
            elements = n_series**2 * blocks.future * blocks.past
            return (
                elements <= self.wald_elements
                and n_obs * n_series * sum(blocks) <= self.wald_stacked_values
                and n_obs * elements <= self.wald_products
            )
        if method == "gaussian_elimination":
            distinct = blocks.lags * n_series**2
            return (
                distinct * blocks.largest_rank(n_series) <= self.elimination_tests
                and n_obs * distinct**2 <= self.elimination_products
            )
        return True


_BY_DEFAULT = _Limits(
    wald_elements=25_000,
    wald_stacked_values=2e7,
    wald_products=2e9,
    elimination_tests=8_000,
    elimination_products=3e9,
)
_ON_REQUEST = _Limits(
    wald_elements=500_000,
    wald_stacked_values=2e9,
    wald_products=1e11,
    elimination_tests=48_000,
    elimination_products=3e11,
)


def default_methods(n_obs: int, n_series: int, n_inputs: int, blocks: Blocks) -> list[Method]:
    """Return the methods that run when the options name none."""
    unable = set()
    if n_obs < observations_for_robust_wald(blocks):
        unable.add("robust_wald")
    if n_inputs:
        unable.add("gaussian_elimination")
    return [
        method
        for method in METHODS
        if method not in unable and _BY_DEFAULT.allow(method, n_obs, n_series, blocks)
    ]


def with_block_limit(
    settings: Settings, methods: Sequence[Method], n_obs: int, n_series: int
) -> Settings:
    """Bound the automatic choice of blocks, so that each of `methods` stays within its limit."""
    if settings.blocks or not {"robust_wald", "gaussian_elimination"} & set(methods):
        return settings
    limit = max_blocks(n_obs, n_series)
    if "robust_wald" in methods:
        limit = min(limit, (n_obs - 1) // MIN_BATCHES)
    while limit > 2 and not all(
        _ON_REQUEST.allow(method, n_obs, n_series, Blocks(limit, limit)) for method in methods
    ):
        limit -= 1 + limit // 8
    return replace(settings, block_limit=limit)


def expected_blocks(
    n_obs: int, n_series: int, n_inputs: int, settings: Settings, order: int
) -> Blocks:
    """Return the given blocks, or else those that the data usually choose for this order."""
    usual = min(order // n_series + 2, max_blocks(n_obs, n_series), settings.block_limit)
    needed = min_blocks(n_series - n_inputs, settings.min_rank)
    return settings.blocks or max(Blocks(usual, usual), needed)


def plan_methods(
    shape: tuple[int, ...], options: Options, order: int = TYPICAL_ORDER
) -> tuple[Settings, Sequence[Method]]:
    """Fix the settings and the methods before any data are seen, as a study must."""
    (n_obs, n_series), n_inputs, settings = shape, len(options.inputs), options.settings()
    blocks = expected_blocks(n_obs, n_series, n_inputs, settings, max(order, options.order or 0))
    methods = options.methods or default_methods(n_obs, n_series, n_inputs, blocks)
    return with_block_limit(settings, methods, n_obs, n_series), methods


def left_out_notices(methods: Sequence[Method], n_inputs: int) -> list[Notice]:
    """Say which methods the default left out, and why."""
    unable = ["gaussian_elimination"] if n_inputs else []
    too_large = " and ".join(method for method in METHODS if method not in [*methods, *unable])
    reasons = []
    if too_large:
        reasons.append(f"Left out by default at this size: {too_large}. To insist, set methods.")
    if unable:
        reasons.append(NO_ELIMINATION)
    return [Notice("methods_left_out", " ".join(reasons))] if reasons else []
