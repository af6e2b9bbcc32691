"""The options that every model has."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated

from core.arguments import build
from core.declarations import Count, Keys, Positive, Probability, ServiceLimit


@dataclass(frozen=True)
class ConfidenceOptions:
    draws: Annotated[Positive, ServiceLimit(ge=19, le=100_000)] = 199
    """Bootstrap samples from each candidate model."""
    level: Annotated[Probability, ServiceLimit(ge=0.5, le=0.999)] = 0.95
    """Nominal coverage of the set of plausible estimates."""

    @classmethod
    def requested(cls, option: bool | Mapping[str, float]) -> "ConfidenceOptions | None":
        """What the option `confidence` asks for; None if it asks for no bootstrap."""
        return None if option is False else build(cls, {} if option is True else option)


@dataclass(frozen=True, kw_only=True)
class SharedOptions:
    """Every model's options. Each model adds `methods`, whose first gives the estimate."""

    horizon: Annotated[Count, ServiceLimit(le=1000)] = 8
    """Steps to forecast; 0 for no forecast."""
    seed: Count = 0
    """Seeds every random step, so that the same request always gets the same answer."""
    confidence: bool | Annotated[Mapping[str, float], Keys(ConfidenceOptions)] = False
    """Bootstrap how often the estimate is recovered, and which others stay plausible."""
