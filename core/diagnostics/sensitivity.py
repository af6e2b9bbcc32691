"""How an estimate moves when one setting is changed to a neighbouring value."""

from collections.abc import Sequence
from dataclasses import dataclass

from core.types import Estimate, Notice


@dataclass(frozen=True)
class Variation:
    """The headline method's estimate with the option `setting` at `value`."""

    setting: str
    value: int | str
    estimate: Estimate


def is_admitted(variation: Variation, lags: int) -> bool:
    """For an error correction model. With too few lags, or no adjustments, the tests are wrong."""
    return (variation.setting, variation.value) not in (("lags", lags - 1), ("adjustments", "none"))


def sensitivity_notices(estimate: Estimate, variations: Sequence[Variation]) -> list[Notice]:
    """One warning for each setting on which the estimate hinges."""
    changes: dict[str, list[str]] = {}
    for variation in variations:
        if variation.estimate != estimate:
            changes.setdefault(variation.setting, []).append(
                f"{variation.estimate} with {variation.setting} = {variation.value}"
            )
    return [
        Notice(
            "sensitive_to_setting",
            f"The estimate {estimate} hinges on {setting}: it is {', '.join(found)}.",
        )
        for setting, found in changes.items()
    ]
