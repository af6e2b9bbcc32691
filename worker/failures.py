"""Tell the failures that sound input can run into from faults of our own."""

from core.errors import NumericalError, RankspanError
from core.simulation.replication import NUMERICAL_FAILURES


def explain_failure(error: Exception) -> RankspanError | None:
    """The error as the user should see it; None for a bug."""
    if isinstance(error, RankspanError):
        return error
    if isinstance(error, MemoryError):
        return RankspanError("memory_limit", "The job needed more memory than the machine has.")
    if isinstance(error, NUMERICAL_FAILURES):
        message = f"The computation broke down on these data: {error}"
        return NumericalError("numerical_failure", message)
    return None
