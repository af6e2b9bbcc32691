"""The units in which people read a frequency and a period."""

import re
from dataclasses import dataclass

_STEPS = {
    "annual": (1.0, "years"),
    "semiannual": (1 / 2, "years"),
    "quarterly": (1 / 4, "years"),
    "monthly": (1 / 12, "years"),
    "weekly": (1.0, "weeks"),
    "daily": (1.0, "days"),
    "business daily": (1.0, "business days"),
    "hourly": (1.0, "hours"),
    "every minute": (1.0, "minutes"),
}


@dataclass(frozen=True)
class Clock:
    """One observation lasts `step` of `unit`. `rate` is in samples a second."""

    step: float = 1.0
    unit: str = "observations"
    rate: float | None = None

    @classmethod
    def of(cls, frequency: str | None, rate: float | None) -> "Clock":
        """From the name of the observations' spacing. A rate of 1 Hz or more goes first."""
        if not rate or rate < 1:
            if frequency in _STEPS:
                return cls(*_STEPS[frequency], rate)
            if every := re.fullmatch(r"every (\d+) (\w+s)", frequency or ""):
                count, unit = int(every[1]), every[2]
                return (
                    cls(count / 12, "years", rate) if unit == "months" else cls(count, unit, rate)
                )
        return cls(1 / rate, "seconds", rate) if rate else cls()

    def hertz(self, cycles_per_observation: float) -> float | None:
        return self.rate and self.rate * cycles_per_observation
