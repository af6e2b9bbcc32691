"""Many estimates from one upload: over combinations of series, windows in time, or groups."""

from worker.scan.request import Group, Groups, Over
from worker.scan.result import ScanResult, ScanRow
from worker.scan.runner import ScanPlan, plan_scan, scan_options

__all__ = [
    "Group",
    "Groups",
    "Over",
    "ScanPlan",
    "ScanResult",
    "ScanRow",
    "plan_scan",
    "scan_options",
]
