"""The schemas of modes and tones."""

from worker.deriving import Record
from worker.schema import Vector


class HankelMode(Record):
    frequency: float
    """Undamped, in cycles per observation."""
    frequency_se: float
    frequency_hz: float | None
    frequency_hz_se: float | None
    period: float
    period_unit: str
    """Such as "seconds", "years" or "observations"."""
    damping_ratio: float
    damping_ratio_se: float
    shape: Vector
    """The amplitude in each output, in its units and with a sign; the largest is 1."""
    phase: Vector
    """In degrees, from −90 to 90. Near 0 where all the points move together."""


class HankelTone(Record):
    frequency: float
    frequency_hz: float | None
    amplitude: Vector
