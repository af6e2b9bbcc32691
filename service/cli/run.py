"""What a command gets from this process or from a server."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from service.presenting.naming import JobNames


@dataclass(frozen=True)
class Run:
    result: dict[str, Any]
    names: JobNames
    draw_report: Callable[[], str]
    # Why a study or a scan stopped early. It is raised once its finished part is delivered.
    stopped_by: BaseException | None = None
