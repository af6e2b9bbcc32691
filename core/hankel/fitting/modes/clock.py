"""The units in which people read a frequency and a period."""

import re
from dataclasses import dataclass

# The time between two observations, for each named spacing.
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
    """One observation lasts `step` of `unit`. `rate` is in samples a second, where it is known."""

    step: float = 1.0
    unit: str = "observations"
    rate: float | None = None

    @classmethod
    def of(cls, spacing: str | None, rate: float | None) -> "Clock":
        """From the name of the observations' spacing, such as "monthly" or "every 5 minutes".

        Data sampled at 1 Hz or faster are read in seconds, whatever their spacing is called.
        """
        if not rate or rate < 1:
            if spacing in _STEPS:
                return cls(*_STEPS[spacing], rate)
            if every := re.fullmatch(r"every (\d+) (\w+s)", spacing or ""):
                count, unit = int(every[1]), every[2]
                if unit == "months":
                    return cls(count / 12, "years", rate)
                return cls(count, unit, rate)
        return cls(1 / rate, "seconds", rate) if rate else cls()

    def hertz(self, cycles_per_observation: float) -> float | None:
        return self.rate * cycles_per_observation if self.rate else None
